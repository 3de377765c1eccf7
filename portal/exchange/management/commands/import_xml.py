import gc
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from portal import commands, limits
from portal.exchange.archives import too_large
from portal.exchange.intake import Entry, Intake
from portal.phrases import phrase, say
from portal.supplies.rulebook import Rulebook


class Command(commands.Command):
    help = "Take files, folders and zips through the same intake as SFTP."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("paths", nargs="+", type=Path, metavar="PATH")
        parser.add_argument("--json", action="store_true", help="print the counts and problems as JSON")

    def handle(self, *args: Any, **options: Any) -> None:
        rules = Rulebook.current()
        rules.require_set_up()
        gc.freeze()  # or the collector goes over all of Django's objects again every few batches
        self.intake = intake = Intake(rules, progress=self.progress)
        intake.take(entry for path in options["paths"] for entry in self.entries(path))
        for name, cause in intake.problems:
            self.complain(f"{name}: {say(cause)}")
        if options["json"]:
            problems = [{"file": name, "reason": say(cause)} for name, cause in intake.problems]
            self.stdout.write(json.dumps(intake.totals | {"problems": problems}))
        else:
            text = _(
                "Applied: %(applied)s. Duplicates: %(duplicate)s. Other processes: %(other)s. "
                "Refused: %(refused)s."
            )
            self.stdout.write(text % intake.totals)

    def entries(self, path: Path, inside: tuple[Path, ...] = ()) -> Iterator[Entry]:
        try:
            if not path.is_dir():
                yield str(path), too_large() if path.stat().st_size > limits.FILE_BYTES else path.read_bytes()
            elif (real := path.resolve()) not in inside:
                for name in sorted(child.name for child in path.iterdir()):
                    if not name.startswith("."):
                        yield from self.entries(path / name, (*inside, real))
        except OSError as error:
            self.intake.totals["refused"] += 1
            self.intake.problems.append(
                (str(path), phrase("It cannot be read: %(cause)s.", cause=error.strerror))
            )
