"""The words of a report, for the tests that need not pay for embedding its fonts in a file."""

from unittest.mock import patch

from qtlag.report import paper, pdf


def page_texts(case):
    """Of each page of the report, on one line, without the labels of its plots."""

    def laid_out(draw):
        with paper.styled():
            return draw()

    with patch.object(pdf, "as_pdf", laid_out):
        pages = pdf.report_pdf(case)
    return [" ".join(w for text in page.texts for w in text.get_text().split()) for page in pages]
