"""The map of how well each pair of thresholds separates a cohort's groups."""

from qtlag.cohort.profile import THRESHOLDS
from qtlag.cohort.tuning import Tuning
from qtlag.report import palette

from .style import Figure, axis, figure, points


def tuning_figure(tuning: Tuning, current: tuple[int, int], *, simulated: bool) -> Figure:
    title = {"text": "Separation (Kruskal-Wallis H)", "side": "right", "font": {"size": 13}}
    heat = {
        "type": "heatmap",
        "x": THRESHOLDS,
        "y": THRESHOLDS,
        "z": tuning.separation.T.round(2).tolist(),
        "colorscale": list(enumerate(palette.SEPARATION)),
        "colorbar": {"title": title, "thickness": 12, "outlinewidth": 0},
        "hovertemplate": "Exercise %{x}, recovery %{y}: H = %{z}<br>Click to apply<extra></extra>",
    }
    marked = (
        ("Default", tuning.published, "circle-open", 15),
        ("Best", tuning.best, "star", 14),
        ("In use", current, "square-open", 23),
    )
    marks = [
        points(
            {"symbol": symbol, "size": size, "color": palette.INK, "line": {"width": 1.5}},
            name=name,
            x=[THRESHOLDS[steps[0]]],
            y=[THRESHOLDS[steps[1]]],
            hoverinfo="skip",
        )
        for name, steps, symbol, size in marked
    ]
    limits = [THRESHOLDS[0] - 0.025, THRESHOLDS[-1] + 0.025]
    fixed = {"range": limits, "fixedrange": True, "showgrid": False}
    return figure(
        [heat, *marks],
        simulated=simulated,
        xaxis=axis("Exercise threshold", **fixed),
        yaxis=axis("Recovery threshold", **fixed),
    )
