"""A sortable table whose cells can be edited. Every cell is drawn as plain text."""

from collections.abc import Mapping, Sequence

from dash.development.base_component import Component
from dash_ag_grid import AgGrid

Column = dict[str, object]
UNSEARCHED: Column = {"getQuickFilterText": {"function": "''"}}


def grid(
    id: str,
    columns: list[Column],
    rows: Sequence[Mapping[str, object]],
    *,
    page_size: int = 15,
    **options: object,
) -> Component:
    settings = {
        "domLayout": "autoHeight",
        "pagination": True,
        "paginationPageSize": page_size,
        "paginationPageSizeSelector": False,
        "singleClickEdit": True,
        "stopEditingWhenCellsLoseFocus": True,
        "animateRows": False,
        "rowHeight": 36,
        "headerHeight": 36,
    }
    made: Component = AgGrid(
        id=id,
        columnDefs=columns,
        rowData=rows,
        getRowId="params.data.key",
        defaultColDef={"flex": 1, "minWidth": 60, "suppressMovable": True},
        dashGridOptions=settings | options,
        style={"height": None},
    )
    return made


def text_column(field: str, title: str, *, editable: bool = False, flex: float = 1) -> Column:
    column: Column = {"field": field, "headerName": title, "flex": flex, "cellDataType": "text"}
    return column | ({"editable": True, "cellClass": "editable"} if editable else {})


def lag_column(field: str, title: str) -> Column:
    number = {"type": "rightAligned", "cellDataType": "number", "flex": 0.6}
    return {
        "field": field,
        "headerName": title,
        "valueFormatter": {"function": "lag(params.value)"},
        **number,
    }


def day_column(field: str, title: str) -> Column:
    """It holds ISO instants, and shows the day of each where the user is."""
    day: Column = {"valueFormatter": {"function": "localDay(params.value)"}}
    return text_column(field, title) | day | UNSEARCHED


def drawn_column(field: str, title: str, renderer: str, width: int) -> Column:
    """`renderer` is one of those in assets/grid-cells.js."""
    return {
        "field": field,
        "headerName": title,
        "cellRenderer": renderer,
        "flex": 0,
        "width": width,
    }


def remove_column(store: str, verb: str, warning: str) -> Column:
    """A button in each row that, once confirmed, puts the row's key in a store."""
    told = {"store": store, "verb": verb, "warning": warning}
    return drawn_column("remove", verb, "Remove", 100) | {
        "sortable": False,
        "cellRendererParams": told,
    }
