"""How the dashboard is served: who may come in, where data are kept, and under which path."""

import ipaddress
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from qtlag import InputError
from qtlag.formats.limits import Limits
from qtlag.workspace.store import default_root

from . import visitors

OPEN_UP = "To serve other machines, set QTLAG_PASSWORD, or use --public-demo (QTLAG_PUBLIC_DEMO=1)."


@dataclass(frozen=True)
class Deployment:
    data_dir: Path
    password: str = field(default="", repr=False)
    public_demo: bool = False
    prefix: str = "/"
    """The path under which the browser sees the dashboard, with a slash at both ends."""

    def __post_init__(self) -> None:
        if self.password and self.public_demo:
            raise InputError(
                "A public demo has no password. Unset QTLAG_PASSWORD, or leave out --public-demo."
            )
        if not re.fullmatch(r"/([\w~-][\w.~-]*/)*", self.prefix, re.ASCII):
            raise InputError(
                f"The path prefix {self.prefix!r} cannot be used. Give one such as /qtlag."
            )

    @property
    def local_only(self) -> bool:
        return not (self.password or self.public_demo)

    @property
    def limits(self) -> Limits:
        return visitors.LIMITS if self.public_demo else Limits()

    @classmethod
    def from_environment(
        cls, data_dir: Path | None = None, *, public_demo: bool = False, prefix: str = ""
    ) -> "Deployment":
        """What is given here goes before the QTLAG_ variables."""
        path = (prefix or os.environ.get("QTLAG_URL_PREFIX", "")).strip("/")
        return cls(
            data_dir=data_dir or Path(os.environ.get("QTLAG_DATA_DIR") or default_root()),
            password=os.environ.get("QTLAG_PASSWORD", ""),
            public_demo=public_demo
            or os.environ.get("QTLAG_PUBLIC_DEMO", "").lower() in ("1", "true", "yes"),
            prefix=f"/{path}/" if path else "/",
        )


def is_loopback(host: str | None) -> bool:
    """By the text alone. Looking a name up would let a foreign one point here."""
    try:
        address = ipaddress.ip_address((host or "").strip("[] "))
    except ValueError:
        return (host or "").lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback
