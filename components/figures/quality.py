"""The quality of each lead over time."""

import pandas as pd

from qtlag.arrays import running_mean
from qtlag.beats import column, delineation_of
from qtlag.report import palette

from .style import Figure, Part, axis, clock_axis, figure, instants, plain

_COLUMNS = 300


def quality_figure(beats: pd.DataFrame, *, simulated: bool) -> Figure:
    names = [name for name in beats if str(name).startswith("quality_")]
    r_s = column(beats, "r_s")
    step = max(len(beats) // _COLUMNS, 1)
    quality = running_mean(beats[names].fillna(0).to_numpy(dtype=float), step // 2)[::step]
    titles = delineation_of(beats).leads
    heat: Part = {
        "type": "heatmap",
        "x": instants(r_s[::step]),
        "z": quality.T.round(2).tolist(),
        "zmin": 0,
        "zmax": 1,
        "ygap": 2,
        "colorscale": list(zip((0, 0.45, 1), palette.LEAD_QUALITY, strict=True)),
        "colorbar": {
            "thickness": 10,
            "tickvals": [0, 1],
            "ticktext": ["dropped", "clean"],
            "outlinewidth": 0,
        },
        "hovertemplate": "%{x}: %{z:.2f}<extra></extra>",
    }
    rows = {
        "tickvals": list(range(len(names))),
        "ticktext": list(map(plain, titles)),
        "autorange": "reversed",
    }
    return figure(
        [heat],
        simulated=simulated,
        xaxis=clock_axis((r_s[0], r_s[-1])),
        yaxis=axis("", **rows, showgrid=False),
        margin={"l": 60, "r": 16, "t": 8, "b": 48},
    )
