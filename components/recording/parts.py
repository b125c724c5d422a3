"""The parts of the page that a change can alter, and what each is made from.

The page holds a digest of what it shows of each part, and is sent only those that differ. That is
what makes it quick, and it keeps a late reply from resetting checkboxes that the user has just changed.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import NotRequired, TypeAlias, TypedDict

from qtlag.lag.analysis import Analysis
from qtlag.report.stages import shown_stages
from qtlag.report.views import stages_s
from qtlag.workspace.files import beats_file
from qtlag.workspace.saved import Saved

from ..figures.ramps import ramps_scene
from ..figures.scenes import Scene
from ..figures.series import law_patch
from . import controls, ecg_view, leads, presets, trend
from .answer import answer
from .ids import Ecg, Id, Leads, Trend
from .results import analysis_of, basis_inputs, digest
from .stages import stages_table

Digests: TypeAlias = dict[str, str]
_LAW, _REVIEW = "law", "review"


class PageUpdate(TypedDict):
    """Scenes and properties are listed by the id of their element, and controls by their name."""

    scenes: dict[str, Scene]
    props: dict[str, dict[str, object]]
    drawn: NotRequired[Digests]
    values: NotRequired[controls.Values]
    disabled: NotRequired[list[str]]
    position: NotRequired[dict[str, float]]
    gone: NotRequired[str]
    """Why the recording cannot be found."""
    fault: NotRequired[str]
    """Why a change could not be stored. The page keeps it, and sends it again."""


@dataclass(frozen=True)
class Part:
    id: str
    prop: str
    made_from: Callable[[Saved, Analysis], object]
    """All that it depends on. Its digest tells whether the page has the part already."""
    draw: Callable[[Saved, Analysis], object]


def _basis(saved: Saved, _: Analysis) -> object:
    """For a part that changes with the beats and the memory fit, and not with the ramp method."""
    return basis_inputs(saved.review)


def _plain(id: str, prop: str, value: Callable[[Saved], object]) -> Part:
    """A part that shows one value as it is."""
    return Part(id, prop, lambda saved, _: value(saved), lambda saved, _: value(saved))


_PARTS = (
    Part(Id.FIGURES, "children", _basis, lambda s, a: answer(a, with_ecg=s.has_ecg)),
    Part(
        Id.STAGES,
        "children",
        lambda s, a: (_basis(s, a), shown_stages(a)),
        lambda s, a: stages_table(a, with_ecg=s.has_ecg),
    ),
    Part(Id.CORRECTIONS, "children", _basis, lambda s, _: controls.corrections(s.review)),
    Part(Ecg.PLACES, "children", lambda _, a: list(stages_s(a)), lambda _, a: ecg_view.places(a)),
    Part(Trend.PLOT, "figure", _basis, trend.figure),
    Part(
        Leads.BODY,
        "children",
        lambda saved, _: saved.has_ecg and beats_file(saved.review),
        lambda saved, _: leads.choices(saved) if saved.has_ecg else None,
    ),
    _plain(Id.NAME, "children", lambda saved: saved.name),
    _plain(Id.FILE, "children", leads.file_summary),
    _plain(Id.UNDO, "disabled", lambda saved: saved.revision == 0),
    _plain(Id.REDO, "disabled", lambda saved: not saved.can_redo),
    _plain(Leads.OFFER, "hidden", lambda saved: not saved.measured_by_older_method),
)


def initial_state(saved: Saved, analysis: Analysis) -> PageUpdate:
    """What a page that has just been laid out still needs to know."""
    drawn = {part.id: digest(part.made_from(saved, analysis)) for part in _PARTS}
    law = zlib.crc32(analysis.course.memoryless_qt_s.tobytes())
    scene = dict(ramps_scene(analysis, with_ecg=saved.has_ecg)) | {
        "presets": presets.in_force(saved)
    }
    return {
        "scenes": {Trend.RAMPS: scene},
        "props": {},
        "drawn": drawn | {_LAW: str(law), _REVIEW: digest(saved.review)},
        "values": controls.values(saved, analysis),
        "disabled": sorted(controls.unavailable(analysis)),
    }


def update_for(saved: Saved, drawn: Digests) -> PageUpdate:
    """What brings a page that shows `drawn` up to date."""
    analysis = analysis_of(saved.id, saved.review)
    reply = initial_state(saved, analysis)
    stale = {name for name, now in reply["drawn"].items() if drawn.get(name) != now}
    reply["props"] = {p.id: {p.prop: p.draw(saved, analysis)} for p in _PARTS if p.id in stale}
    if not saved.has_ecg:
        reply["props"].pop(Ecg.PLACES, None)
    if _LAW in stale:
        reply["props"].setdefault(Trend.PLOT, {"figure": law_patch(analysis)})
    return reply
