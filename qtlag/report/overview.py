"""The figure of `Analysis.plot`: the trend of the PDF report, under its answer."""

import io
import textwrap

from matplotlib.figure import Figure

from qtlag.lag.analysis import Analysis
from qtlag.report import paper, plots

_SIZE_IN = (8.0, 4.6)
_TITLE_CHARACTERS = 115


class NotebookFigure(Figure):
    """It shows in a notebook although pyplot, which would keep it for ever, does not know it."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def overview_figure(analysis: Analysis) -> Figure:
    with paper.styled():
        figure = NotebookFigure(_SIZE_IN, layout="constrained")
        figure.suptitle(textwrap.fill(analysis.sentence, _TITLE_CHARACTERS), size=9)
        qt, rate = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        plots.draw_qt(qt, analysis)
        plots.draw_heart_rate(rate, analysis)
        plots.set_time_axis([qt, rate], analysis)
    return figure
