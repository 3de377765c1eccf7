from typing import IO, Any

from portal.cases import _holders
from portal.cases.models import Case
from portal.desk import exports
from portal.desk._exporting_command import ExportCommand


class Command(ExportCommand):
    help = "Export all cases, as JSON to standard output by default."

    def _write(self, kind: str, target: IO[bytes], options: dict[str, Any]) -> None:
        exports.write(Case.objects.all(), kind, target, self.progress)
        self._note(_holders.of_cases(Case.objects.all()), where="cases")
