"""A4 pages that are filled from the top down. Places are in points from the top left corner."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from qtlag.report import palette
from qtlag.report.fonts import families_for

WIDTH, HEIGHT = 595.0, 842.0
LEFT, RIGHT, TOP, BOTTOM = 46.0, 556.0, 38.0, 802.0
_POINTS_PER_INCH = 72
_LEADING = 1.38
_SPACE_EM = 0.32  # in DejaVu Sans
_TITLE_COLUMN = 92.0
_PLOT_INDENT, _PLOT_GAP = 30, 46  # room for the labels of a vertical axis


@dataclass(frozen=True)
class Style:
    size: float = 8.0
    weight: str = "normal"
    colour: str = palette.INK

    @property
    def line(self) -> float:
        return _LEADING * self.size

    def coloured(self, colour: str) -> "Style":
        return replace(self, colour=colour)


BODY, STRONG = Style(), Style(weight="bold")
SMALL = Style(7.0, colour=palette.MUTED)


class Pages:
    """`y` is where the next thing goes. Paragraphs run on to a new page, so none is cut off."""

    def __init__(self, heading: Sequence[tuple[str, Style]]) -> None:
        self._heading = heading
        self.figures: list[Figure] = []
        self.turn()

    def turn(self) -> None:
        self.figures.append(Figure((WIDTH / _POINTS_PER_INCH, HEIGHT / _POINTS_PER_INCH)))
        self.y = TOP
        for text, style in self._heading:
            self.paragraph(text, style, most_lines=2)
        self.y += 8

    def need(self, height: float) -> None:
        if self.y + height > BOTTOM:
            self.turn()

    def put(self, text: str, style: Style = BODY, x: float = LEFT, align: str = "left") -> None:
        """At `y`, without moving on to the next line."""
        self.figures[-1].text(
            x / WIDTH,
            1 - (self.y + style.size) / HEIGHT,
            text,
            size=style.size,
            weight=style.weight,
            color=style.colour,
            ha=align,
        )

    def paragraph(
        self, text: str, style: Style = BODY, x: float = LEFT, most_lines: int | None = None
    ) -> None:
        lines = wrapped(text, style, RIGHT - x)
        if most_lines and len(lines) > most_lines:
            lines = [*lines[: most_lines - 1], f"{lines[most_lines - 1][:-2]} …"]
        for line in lines:
            self.need(style.line)
            self.put(line, style, x)
            self.y += style.line

    def facts(self, rows: dict[str, str]) -> None:
        for title, text in rows.items():
            self.need(BODY.line)
            self.put(title, STRONG)
            self.paragraph(text, x=LEFT + _TITLE_COLUMN)
            self.y += 2

    def table(
        self, headings: Sequence[str], rows: Sequence[Sequence[str]], widths: Sequence[float]
    ) -> None:
        """The first column is set left, and the others right. `widths` are in proportion."""
        self.need((len(rows) + 1) * BODY.line + 3)
        edges = [LEFT + (RIGHT - LEFT) * upto / sum(widths) for upto in accumulate(widths)]
        for cells in (headings, *rows):
            style = STRONG if cells is headings else BODY
            self.put(cells[0], style)
            for cell, edge in zip(cells[1:], edges[1:], strict=True):
                self.put(cell, style, edge, "right")
            self.y += style.line
            if cells is headings:
                self.rule(LEFT, RIGHT)
                self.y += 2

    def rule(self, start: float, end: float) -> None:
        across, level = [start / WIDTH, end / WIDTH], [1 - self.y / HEIGHT] * 2
        self.figures[-1].add_artist(Line2D(across, level, color=palette.MUTED, lw=0.4))

    def axes(self, height: float, count: int = 1) -> list[Axes]:
        """A row of plots across the page, below `y`."""
        width = (RIGHT - LEFT - _PLOT_INDENT - _PLOT_GAP * (count - 1)) / count
        self.y += height
        lefts = (LEFT + _PLOT_INDENT + i * (width + _PLOT_GAP) for i in range(count))
        return [self.axes_at(left, width, height) for left in lefts]

    def axes_at(self, left: float, width: float, height: float) -> Axes:
        """With their lower edge at `y`."""
        place = (left / WIDTH, 1 - self.y / HEIGHT, width / WIDTH, height / HEIGHT)
        return self.figures[-1].add_axes(place)

    def with_footer(self, text: str) -> list[Figure]:
        for number, figure in enumerate(self.figures, 1):
            footer = f"{text}   Page {number} of {len(self.figures)}"
            figure.text(LEFT / WIDTH, 0.025, footer, color=SMALL.colour, size=SMALL.size)
        return self.figures


def wrapped(text: str, style: Style, room: float = RIGHT - LEFT) -> list[str]:
    """Lines that fit, broken at spaces. A word too long for one, as in Chinese, breaks anywhere."""
    lines, used = [""], 0.0
    for word in text.split():
        pieces = [word] if _width(word, style) <= room else list(word)
        for i, piece in enumerate(pieces):
            space = " " if lines[-1] and i == 0 else ""
            width = _width(piece, style)
            used += len(space) * _SPACE_EM * style.size + width
            if used > room:
                lines.append(piece)
                used = width
            else:
                lines[-1] += space + piece
    return lines


@lru_cache(maxsize=4096)
def _width(word: str, style: Style) -> float:
    font = FontProperties(family=families_for(word), weight=style.weight, size=style.size)
    return float(text_to_path.get_text_width_height_descent(word, font, ismath=False)[0])
