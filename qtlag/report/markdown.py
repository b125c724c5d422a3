"""A data frame as a Markdown table, which reads well in a terminal and pastes into docs."""

import pandas as pd

from qtlag import phrases


def markdown(table: pd.DataFrame, digits: int = 1) -> str:
    def text(cell: object) -> str:
        return (
            phrases.number(cell, digits) if cell is None or isinstance(cell, float) else str(cell)
        )

    rows = [
        list(map(str, table.columns)),
        *([text(c) for c in row] for row in table.itertuples(index=False)),
    ]
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows)
