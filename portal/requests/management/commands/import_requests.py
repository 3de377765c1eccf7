from collections import Counter
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils.translation import gettext as _

from portal import commands
from portal.cases import _foresight
from portal.phrases import say
from portal.requests import bulk
from portal.requests.forms import _forms_with_columns
from portal.supplies.rulebook import Rulebook


class Command(commands.Command):
    help = "Create or update one draft request per row of a spreadsheet."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("process", choices=sorted(_forms_with_columns()))
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument(
            "--submit", action="store_true", help="also queue each that passes its checks unaided"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        rules = Rulebook.current()
        rules.require_set_up()
        self._prepare_for_bulk()
        outcomes = Counter[str]()
        with self.open(options["file"]) as file, _foresight.counting():
            job = bulk.RequestImport(_forms_with_columns()[options["process"]], file, rules=rules)
            for note in job.sheet.notes:
                self.stdout.write(say(note))
            for verdict in job.run(submit=options["submit"], in_batches=True):
                outcomes[verdict.tally] += 1
                self.progress(verdict.row.number)
                self._report(verdict, submit=options["submit"])
        self.stdout.write(say(bulk.summary(outcomes)))

    def _report(self, verdict: bulk.Verdict, *, submit: bool) -> None:
        causes = " ".join(map(say, verdict.causes))
        line = _("Row %(row)s: %(cause)s") % {"row": verdict.row.number, "cause": causes}
        was_left_unsent = submit and verdict.outcome == bulk.CONFIRM
        if verdict.outcome in (bulk.BAD, bulk.REFUSED) or was_left_unsent:
            self.complain(line)
        elif verdict.causes:
            self.stdout.write(line)
