from datetime import date
from typing import IO, Any

from django.core.management.base import CommandError, CommandParser
from django.utils.translation import gettext as _

from portal.desk import _supply_exports
from portal.desk._exporting_command import ExportCommand
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook


class Command(ExportCommand):
    help = "Export every supply point, as JSON to standard output by default."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--on", metavar="YYYY-MM-DD", help="as they stood on that day, or will")

    def _write(self, kind: str, target: IO[bytes], options: dict[str, Any]) -> None:
        on = _day(str(options["on"])) if options["on"] else None
        supplies = SupplyPoint.objects.all()
        holder_ids = _supply_exports.write(
            supplies, kind, target, rules=Rulebook.current(), on=on, progress=self.progress
        )
        self._note(holder_ids, where="supplies")


def _day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError as error:
        raise CommandError(
            _("--on: “%(text)s” is not a date. Write it as YYYY-MM-DD.") % {"text": text}
        ) from error
    # The record takes the last day that there is for "never".
    return min(day, date(9998, 12, 31))
