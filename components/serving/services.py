"""What a request can reach: its own workspace, the cache and the pool of jobs."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar, cast

from dash import set_props
from flask import current_app, g

from qtlag.cohort.workers import Workers
from qtlag.workspace.cohort_profiles import SimulatedProfiles
from qtlag.workspace.cohorts import Cohorts
from qtlag.workspace.store import Workspace

from ..ids import Shell
from . import visitors
from .cache import LruCache
from .deployment import Deployment
from .jobs import Jobs

T = TypeVar("T")


@dataclass(frozen=True)
class Services:
    deployment: Deployment
    jobs: Jobs
    workers: Workers
    simulated_profiles: SimulatedProfiles = field(default_factory=SimulatedProfiles)
    cache: LruCache = field(default_factory=lambda: LruCache(most=96, most_bytes=192 * 2**20))
    quick_cache: LruCache = field(default_factory=lambda: LruCache(most=16, most_bytes=64 * 2**20))

    def clear_caches(self) -> None:
        self.cache.clear()
        self.quick_cache.clear()

    def close(self) -> None:
        self.jobs.close()
        self.workers.close()


def services() -> Services:
    return cast(Services, current_app.extensions["qtlag"])


def workspace() -> Workspace:
    return cast(Workspace, g.workspace())


def cohorts() -> Cohorts:
    return Cohorts(workspace())


def check_room(more_bytes: int = 0) -> None:
    """Only a public demo has a quota."""
    if services().deployment.public_demo:
        visitors.check_room(workspace(), more_bytes)


def url(path: str = "") -> str:
    return services().deployment.prefix + path


def go_to(path: str) -> None:
    """Call from any callback."""
    set_props(Shell.LOCATION, {"href": url(path)})


def _key(inputs: tuple[object, ...]) -> str:
    """It holds the workspace, so no two workspaces share an entry."""
    return hashlib.sha256(repr((workspace().root, inputs)).encode()).hexdigest()


def is_cached(*inputs: object) -> bool:
    return _key(inputs) in services().cache


def cached_briefly(make: Callable[[], T], *inputs: object) -> T:
    """As `cached`, for what is quick to make and made often, so that it displaces nothing slow."""
    return services().quick_cache.get(_key(inputs), make)


def cached(make: Callable[[], T], *inputs: object) -> T:
    """`make()`, remembered by its inputs. The value is shared, and must not be changed."""
    return services().cache.get(_key(inputs), make)
