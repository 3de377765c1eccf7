"""Plain words for the faults of the machine: a full disk, a locked or absent database."""

import errno

from django.db import DatabaseError
from django.utils.translation import gettext as _


def explain(error: Exception) -> str:
    text = str(error).lower()
    if getattr(error, "errno", None) in (errno.ENOSPC, errno.EFBIG) or any(
        sign in text for sign in ("disk is full", "no space left", "disk i/o error")
    ):
        return _("The disk is full or cannot be written. Free some space; nothing was lost.")
    if not isinstance(error, DatabaseError):
        return str(error)
    if any(sign in text for sign in ("is locked", "lock timeout", "deadlock")):
        return _("The database is locked by another program. Try again in a moment; nothing was lost.")
    if "no such table" in text or ("relation" in text and "does not exist" in text):
        return _("The database is not set up. Run “atr-portal init” or “atr-portal serve” first.")
    return _("The database did not answer (%(kind)s). Nothing was lost.") % {"kind": type(error).__name__}
