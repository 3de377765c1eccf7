"""The base of the portal's commands."""

import gc
import sys
from pathlib import Path
from typing import IO, Any

from django.core.management.base import BaseCommand, CommandError
from django.utils.translation import gettext as _

from portal.phrases import Problem

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class Command(BaseCommand):
    """Reports a `Problem` as a sentence, and exits with 1 if it complained of anything."""

    requires_system_checks = []

    def execute(self, *args: Any, **options: Any) -> None:
        self.bad = 0
        try:
            super().execute(*args, **options)
        except Problem as error:
            raise CommandError(str(error)) from error
        if self.bad:
            sys.exit(1)

    def complain(self, text: str) -> None:
        """Name one bad row or file. The command goes on, and then exits with 1."""
        self.bad += 1
        over_the_progress = "\r" if self.stderr.isatty() else ""
        self.stderr.write(over_the_progress + text)

    def progress(self, done: int) -> None:
        """Show a running count, on a terminal only."""
        if self.stderr.isatty() and done:
            self.stderr.write(f"{done}…\r", style_func=str, ending="")

    def _prepare_for_bulk(self) -> None:
        """Else the garbage collector keeps going over all of Django's objects, and each batch's."""
        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)

    def open(self, path: Path) -> IO[bytes]:
        """Open a file that the user named, or stop and say why it cannot be read."""
        try:
            return path.open("rb")
        except OSError as error:
            raise CommandError(
                _("%(path)s cannot be read: %(cause)s.") % {"path": path, "cause": error.strerror}
            ) from error
