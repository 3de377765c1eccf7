"""Plain words for the faults of the machine: a full disk, a locked or absent database."""

import errno

from django.db import DatabaseError
from django.utils.translation import gettext as _

# What SQLite and PostgreSQL say, in lower case.
_SIGNS_OF_A_FULL_DISK = ("disk is full", "no space left", "disk i/o error")
_SIGNS_OF_A_LOCK = ("is locked", "lock timeout", "deadlock")
# PostgreSQL's code for it, which is the same in every language.
_INSUFFICIENT_PRIVILEGE = "42501"


def _passes_by_itself(error: Exception) -> bool:
    """Whether it is a full disk or a lock, which say nothing about the work that met them."""
    text = str(error).lower()
    is_out_of_space = getattr(error, "errno", None) in (errno.ENOSPC, errno.EFBIG)
    return is_out_of_space or any(sign in text for sign in (*_SIGNS_OF_A_FULL_DISK, *_SIGNS_OF_A_LOCK))


def explain(error: Exception) -> str:
    """A sentence for the operator. It never quotes the database, whose text may hold personal data."""
    text = str(error).lower()
    is_out_of_space = getattr(error, "errno", None) in (errno.ENOSPC, errno.EFBIG)
    if is_out_of_space or any(sign in text for sign in _SIGNS_OF_A_FULL_DISK):
        return _("The disk is full or cannot be written. Free some space; nothing was lost.")
    if not isinstance(error, DatabaseError):
        return str(error)
    if any(sign in text for sign in _SIGNS_OF_A_LOCK):
        return _("The database is locked by another program. Try again in a moment; nothing was lost.")
    if getattr(error.__cause__, "sqlstate", None) == _INSUFFICIENT_PRIVILEGE:
        return _("The database's user lacks a permission, which PostgreSQL's log names. Nothing was lost.")
    lacks_a_table = "no such table" in text or ("relation" in text and "does not exist" in text)
    if lacks_a_table:
        return _("The database is not set up. Run “atr-portal init” or “atr-portal serve” first.")
    return _("The database did not answer (%(kind)s). Nothing was lost.") % {"kind": type(error).__name__}
