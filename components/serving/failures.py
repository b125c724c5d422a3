"""Any failure, as a sentence for the page."""

import errno
import logging
import sqlite3

from qtlag.cohort.workers import trace_without_messages
from qtlag.errors import InputError, NotInWorkspaceError
from qtlag.workspace.database import DISK_FULL

from . import visitors

_log = logging.getLogger("qtlag")


def is_storage_fault(error: BaseException) -> bool:
    """The disk or the database failed, so the same request may succeed later."""
    return any(isinstance(each, OSError | sqlite3.Error) for each in (error, error.__cause__))


def explain(error: BaseException) -> str:
    if isinstance(error, NotInWorkspaceError) and visitors.had_an_earlier_hour():
        return f"{error} {visitors.HOUR_OVER}"
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return DISK_FULL
    if isinstance(error, MemoryError):
        return "The server ran out of memory. Choose fewer leads, or export a shorter stretch."
    _log.error("qtlag failed on a request:\n%s", trace_without_messages(error))
    return "Something went wrong in qtlag. What was saved is safe. The server's log shows where."
