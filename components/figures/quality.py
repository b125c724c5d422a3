"""The quality of each lead over time."""

import pandas as pd

from qtlag.arrays import running_mean
from qtlag.beats import column, delineation_of
from qtlag.report import palette

from .style import MARGIN, Figure, Part, axis, clock_axis, figure, instants, plain

_COLUMNS = 300  # about this many, each a mean over beats


def quality_figure(beats: pd.DataFrame, *, simulated: bool) -> Figure:
    names = [name for name in beats if str(name).startswith("quality_")]
    r_s = column(beats, "r_s")
    step = max(len(beats) // _COLUMNS, 1)
    quality = running_mean(beats[names].fillna(0).to_numpy(dtype=float), step // 2)[::step]
    titles = delineation_of(beats).leads
    ends = {"tickvals": [0, 1], "ticktext": ["dropped", "clean"]}
    heat: Part = {
        "type": "heatmap",
        "x": instants(r_s[::step]),
        "z": quality.T.round(2).tolist(),
        "zmin": 0,
        "zmax": 1,
        "ygap": 2,
        "colorscale": list(zip((0, 0.45, 1), palette.LEAD_QUALITY, strict=True)),
        "colorbar": {"thickness": 10, "outlinewidth": 0, **ends},
        "hovertemplate": "%{x}: %{z:.2f}<extra></extra>",
    }
    rows = {"tickvals": list(range(len(names))), "ticktext": list(map(plain, titles))}
    return figure(
        [heat],
        simulated=simulated,
        xaxis=clock_axis((r_s[0], r_s[-1])),
        yaxis=axis("", **rows, autorange="reversed", showgrid=False),
        margin=MARGIN | {"t": 8},
    )
