"""The sign-ins that are in force. A cookie counts only while its token is among them."""

import hashlib
import secrets
import time
from contextlib import suppress
from pathlib import Path

from qtlag.formats.writers.disk import sync_folder


class Sessions:
    """Each is an empty file, named by its token's digest, so that it outlasts a restart."""

    def __init__(self, folder: Path, lifetime_s: float) -> None:
        self._folder, self._lifetime_s = folder, lifetime_s
        self._begun = {path.name: path.stat().st_mtime for path in folder.glob("*")}

    def __contains__(self, token: str) -> bool:
        return _digest(token) in self._begun

    def begin(self) -> str:
        """On a full or read-only disk one can still sign in, until the next restart."""
        token, now = secrets.token_hex(32), time.time()
        self._begun[_digest(token)] = now
        with suppress(OSError):
            self._folder.mkdir(mode=0o700, exist_ok=True)
            (self._folder / _digest(token)).touch()
            for digest, begun in self._begun.copy().items():
                if begun < now - self._lifetime_s:
                    self._forget(digest)
        return token

    def end(self, token: str) -> None:
        """It ends at once. An OSError means that a restart would bring it back."""
        self._forget(_digest(token))

    def _forget(self, digest: str) -> None:
        self._begun.pop(digest, None)
        if (path := self._folder / digest).exists():
            path.unlink(missing_ok=True)
            sync_folder(self._folder)


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
