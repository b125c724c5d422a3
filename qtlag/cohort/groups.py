"""The order of groups. The papers' four come first, as in their figures."""

import re
from collections.abc import Iterable, Sequence

from qtlag.errors import InputError

MOST_GROUPS = 12
PAPER_GROUPS = ("ECG-LR", "COR-LR", "COR-MR", "COR-HR")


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
