"""The order and the colours of groups. The papers' four come first, as in their figures."""

import re
from collections.abc import Iterable, Sequence
from itertools import cycle

from qtlag.errors import InputError

MOST_GROUPS = 12
PAPER_GROUPS = {"ECG-LR": "#2f6fc1", "COR-LR": "#3d8b4f", "COR-MR": "#d4a90f", "COR-HR": "#c7372f"}
_OTHER_COLOURS = (
    "#0b6670",
    "#d9822b",
    "#7b3fa0",
    "#6b7686",
    "#c2529b",
    "#8a5a2b",
    "#3aa6b9",
    "#7a8b1c",
)


def ordered(groups: Iterable[str], first: Sequence[str] = ()) -> list[str]:
    """Those of `first`, then the papers', then by name, with "stage 2" before "stage 10"."""

    def place(group: str) -> tuple[int, int, list[str], str]:
        parts = re.split(r"(\d+)", group.casefold())
        return (
            [*first, group].index(group),
            [*PAPER_GROUPS, group.upper()].index(group.upper()),
            [part.zfill(12) if part.isdigit() else part for part in parts],
            group,
        )

    return sorted(set(groups) - {""}, key=place)


def check_groups(groups: list[str]) -> list[str]:
    if len(groups) > MOST_GROUPS:
        raise InputError(
            f"There are {len(groups)} groups, and the limit is {MOST_GROUPS}. "
            "Check that the column holds groups and not ids."
        )
    return groups


def colours(groups: list[str]) -> list[str]:
    """A group keeps its colour when it is moved."""
    others = cycle(_OTHER_COLOURS)
    by_group = {group: PAPER_GROUPS.get(group.upper()) or next(others) for group in ordered(groups)}
    return [by_group[group] for group in groups]


def spelling_warnings(groups: Iterable[str], kind: str = "groups") -> list[str]:
    """Groups are the user's own and are never merged, but two that differ only in case are suspect."""
    spellings: dict[str, list[str]] = {}
    for group in ordered(groups):
        spellings.setdefault(group.casefold(), []).append(group)
    return [
        f"{' and '.join(alike)} count as different {kind}. If they are one, spell them alike."
        for alike in spellings.values()
        if len(alike) > 1
    ]
