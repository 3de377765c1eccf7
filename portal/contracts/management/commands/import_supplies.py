from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils.translation import gettext as _

from portal import commands
from portal.contracts.importing import import_supplies
from portal.phrases import say


class Command(commands.Command):
    help = "Create or update customers and supply points from a CSV, XLSX, XLS or ODS file."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument(
            "--dry-run", action="store_true", help="say what would change, and change nothing"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        with self.open(options["file"]) as file:
            result = import_supplies(file, progress=self.progress, dry_run=options["dry_run"])
        for row, cause in result.bad_rows:
            self.complain(_("Row %(row)s: %(cause)s") % {"row": row.number, "cause": say(cause)})
        if result.stopped:
            self.complain(say(result.stopped))
        for change in result.changes if result.dry_run else ():
            texts = " ".join(map(say, change.texts))
            place = _("%(cups)s (row %(row)s)") % {"cups": change.cups, "row": change.row_number}
            self.stdout.write(f"{place}: {texts}")
        for line in [*result.notes, result.summary]:
            self.stdout.write(say(line))
