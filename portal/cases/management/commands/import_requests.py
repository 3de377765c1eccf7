from collections import Counter
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from portal import commands
from portal.cases import bulk, registry
from portal.phrases import say
from portal.supplies.rulebook import Rulebook


class Command(commands.Command):
    help = "Create one draft request per row of a CSV or XLSX file."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument(
            "process", choices=[key for key, form in registry.request_forms().items() if form.columns]
        )
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument(
            "--submit", action="store_true", help="also queue each that passes its checks unaided"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        rules, outcomes = Rulebook.current(), Counter[str]()
        rules.require_set_up()
        with self.open(options["file"]) as file:
            job = bulk.RequestImport(registry.request_forms()[options["process"]], file, rules=rules)
            for note in job.sheet.notes:
                self.stdout.write(say(note))
            for verdict in job.run(submit=options["submit"]):
                outcomes[verdict.outcome] += 1
                self.progress(verdict.row.number)
                line = _("Row %(row)s: %(cause)s") % {
                    "row": verdict.row.number,
                    "cause": " ".join(map(say, verdict.causes)),
                }
                if verdict.outcome in (bulk.BAD, bulk.REFUSED) or (
                    verdict.outcome == bulk.CONFIRM and options["submit"]
                ):
                    self.complain(line)
                elif verdict.causes:
                    self.stdout.write(line)
        self.stdout.write(say(bulk.summary(outcomes)))
