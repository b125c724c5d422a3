"""A table of finished text, as HTML that pastes into a word processor, and as Markdown."""

import re
from dataclasses import dataclass
from html import escape

import pandas as pd

from qtlag.report.markdown import markdown

# Styles stand on the elements, because a word processor drops a style sheet on pasting.
_RULE = "1px solid black"
_CELL = "padding:3px 10px;vertical-align:top"


@dataclass(frozen=True)
class ManuscriptTable:
    """The first column names the rows."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    note: str = ""

    def html(self) -> str:
        """With a journal's three rules: above and below the headings, and at the foot."""

        def line(tag: str, cells: list[str], style: str) -> str:
            aligned = zip(["left", *["right"] * len(cells)], cells, strict=False)
            inner = "".join(
                f'<{tag} style="{_CELL};text-align:{side};{style}">{escape(cell)}</{tag}>'
                for side, cell in aligned
            )
            return f"<tr>{inner}</tr>\n"

        head = line("th", self.headings, f"border-top:{_RULE};border-bottom:{_RULE}")
        body = "".join(
            line("td", row, f"border-bottom:{_RULE}" * (row is self.rows[-1])) for row in self.rows
        )
        note = f"<p><small>{escape(self.note)}</small></p>\n" * bool(self.note)
        return (
            f'<p><b>{escape(self.title)}</b></p>\n<table style="border-collapse:collapse">\n'
            f"<thead>\n{head}</thead>\n<tbody>\n{body}</tbody>\n</table>\n{note}"
        )

    def markdown(self) -> str:
        cells = [list(map(_as_text, row)) for row in self.rows]
        table = markdown(pd.DataFrame(cells, columns=list(map(_as_text, self.headings))))
        parts = f"**{_as_text(self.title)}**", table, _as_text(self.note)
        return "\n\n".join(filter(None, parts)) + "\n"


def _as_text(text: str) -> str:
    """So that Markdown takes nothing in a group's name or a reason for markup."""
    return re.sub(r"[\\`*_\[\]|&~$]|<(?!\d)", r"\\\g<0>", " ".join(text.split()))


def html_page(title: str, body: str) -> str:
    return (
        f'<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n<title>{escape(title)}</title>\n'
        f'<body style="font-family:serif;max-width:50em;margin:2em auto">\n{body}</body>\n</html>\n'
    )
