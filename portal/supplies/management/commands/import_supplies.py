from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils.translation import gettext as _

from portal import commands
from portal.phrases import say
from portal.supplies.importing import import_supplies


class Command(commands.Command):
    help = "Create or update customers and supply points from a CSV or XLSX file."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def handle(self, *args: Any, **options: Any) -> None:
        with self.open(options["file"]) as file:
            result = import_supplies(file, progress=self.progress)
        for row, cause in result.bad_rows:
            self.complain(_("Row %(row)s: %(cause)s") % {"row": row.number, "cause": say(cause)})
        if result.stopped:
            self.complain(say(result.stopped))
        for line in [*result.notes, result.summary]:
            self.stdout.write(say(line))
