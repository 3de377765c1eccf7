"""The base of the commands that export."""

import io
import shutil
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

from django.core.management.base import CommandError, CommandParser
from django.utils import timezone
from django.utils.translation import gettext as _

from portal import commands
from portal.supplies import _viewings


class ExportCommand(commands.Command):
    """Writes to a temporary file first, so that a failure leaves no half export."""

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--format", choices=["json", "csv", "xlsx"])
        parser.add_argument("--output", type=Path, metavar="FILE")

    def _write(self, kind: str, target: IO[bytes], options: dict[str, Any]) -> None:
        raise NotImplementedError

    def _note(self, customer_ids: Iterable[int | None], *, where: str) -> None:
        _viewings.note(None, customer_ids, how=_viewings.EXPORTED, where=where, now=timezone.now())

    def handle(self, *args: Any, **options: Any) -> None:
        output = options["output"] and Path(options["output"])
        kind = options["format"] or _format_of(output)
        if kind == "xlsx" and not output and self.stdout.isatty():
            raise CommandError(_("A workbook needs --output FILE."))
        with tempfile.TemporaryFile() as draft:
            self._write(kind, draft, options)
            draft.seek(0)
            if output:
                with output.open("wb") as file:
                    shutil.copyfileobj(draft, file)
            elif options.get("stdout"):
                shutil.copyfileobj(io.TextIOWrapper(draft, "utf-8", newline=""), options["stdout"])
            else:
                shutil.copyfileobj(draft, sys.stdout.buffer)


def _format_of(output: Path | None) -> str:
    ending = output.suffix.lower().removeprefix(".") if output else ""
    return ending if ending in ("csv", "xlsx") else "json"
