"""Ids of recordings, cohorts and uploads. They name folders, and stand in addresses."""

import re
import secrets

from qtlag.errors import InputError


def new_id() -> str:
    return secrets.token_hex(8)


def checked_id(identifier: str) -> str:
    if not isinstance(identifier, str) or not re.fullmatch(r"[0-9a-f]{16}", identifier):
        raise InputError("There is nothing at this address. Choose a recording from the list.")
    return identifier
