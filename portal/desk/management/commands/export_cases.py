import io
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError
from django.utils.translation import gettext as _

from portal import commands
from portal.cases.models import Case
from portal.desk import exports


class Command(commands.Command):
    help = "Export all cases, as JSON to standard output by default."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("--format", choices=["json", "csv", "xlsx"])
        parser.add_argument("--output", type=Path, metavar="FILE")

    def handle(self, *args: Any, **options: Any) -> None:
        output = options["output"]
        by_name = output.suffix.lower()[1:] if output else ""
        kind = options["format"] or (by_name if by_name in ("csv", "xlsx") else "json")
        if kind == "xlsx" and not output and self.stdout.isatty():
            raise CommandError(_("A workbook needs --output FILE."))
        with tempfile.TemporaryFile() as draft:
            exports.write(Case.objects.all(), kind, draft, self.progress)
            draft.seek(0)
            if output:
                with output.open("wb") as file:
                    shutil.copyfileobj(draft, file)
            elif options.get("stdout"):
                shutil.copyfileobj(io.TextIOWrapper(draft, "utf-8", newline=""), options["stdout"])
            else:
                shutil.copyfileobj(draft, sys.stdout.buffer)
