from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils.translation import gettext as _

from portal import commands
from portal.phrases import say
from portal.requests.payment_lists import PaymentImport, Result
from portal.supplies.rulebook import Rulebook


class Command(commands.Command):
    help = "Record one payment per row of a spreadsheet, and stop or undo the cuts that each settles."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--dry-run", action="store_true", help="say what would follow, and do nothing")

    def handle(self, *args: Any, **options: Any) -> None:
        Rulebook.current().require_set_up()
        with self.open(options["file"]) as file:
            job = PaymentImport(file)
            for note in job.sheet.notes:
                self.stdout.write(say(note))
            for result in job.run(dry_run=options["dry_run"]):
                self.progress(result.row.number)
                self._report(result)
        if options["dry_run"]:
            self.stdout.write(_("Nothing was recorded. This is what would happen."))
        self.stdout.write(say(job.summary))

    def _report(self, result: Result) -> None:
        causes = " ".join(map(say, result.texts))
        line = _("Row %(row)s: %(cause)s") % {"row": result.row.number, "cause": causes}
        if not result.receipt:
            self.complain(line)
        elif result.receipt.effects or result.receipt.warning:
            self.stdout.write(line)
