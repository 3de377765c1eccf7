import json
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import IO, Any

from django.core.management.base import CommandParser
from django.utils.translation import gettext as _

from portal import commands
from portal.exchange import _storing
from portal.exchange.intake import Intake
from portal.phrases import Phrase, phrase, say
from portal.supplies.rulebook import Rulebook

_Entry = tuple[str, bytes | IO[bytes] | Phrase]


class Command(commands.Command):
    help = "Take files, folders and zips through the same intake as SFTP."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("paths", nargs="+", type=Path, metavar="PATH")
        parser.add_argument("--json", action="store_true", help="print the counts and problems as JSON")

    def handle(self, *args: Any, **options: Any) -> None:
        rules = Rulebook.current()
        rules.require_set_up()
        self._prepare_for_bulk()
        self.intake = Intake(rules, progress=self.progress)
        self.intake.take(chain.from_iterable(self.entries(path) for path in options["paths"]))
        for name, cause in self.intake.problems:
            self.complain(f"{name}: {say(cause)}")
        self.stdout.write(self._as_json() if options["json"] else self._as_sentence())

    def _as_json(self) -> str:
        problems = [{"file": name, "reason": say(cause)} for name, cause in self.intake.problems]
        return json.dumps(self.intake.totals | {"problems": problems})

    def _as_sentence(self) -> str:
        text = _(
            "Applied: %(applied)s. Duplicates: %(duplicate)s. Other processes: %(other)s. "
            "Refused: %(refused)s."
        )
        return text % self.intake.totals

    def entries(self, path: Path, inside: tuple[Path, ...] = ()) -> Iterator[_Entry]:
        """The files at or below `path`. `inside` holds the folders above it, so that links cannot loop."""
        try:
            if path.is_dir():
                yield from self._folder_entries(path, inside)
            elif path.is_file() and path.stat().st_size > _storing.LARGEST_IN_A_ROW:
                with path.open("rb") as file:
                    yield str(path), file
            else:
                yield str(path), path.read_bytes()
        except OSError as error:
            cause = phrase("It cannot be read: %(cause)s.", cause=error.strerror)
            self.intake.totals["refused"] += 1
            self.intake.problems.append((str(path), cause))

    def _folder_entries(self, folder: Path, inside: tuple[Path, ...]) -> Iterator[_Entry]:
        real = folder.resolve()
        if real in inside:
            return
        for name in sorted(child.name for child in folder.iterdir()):
            if not name.startswith("."):
                yield from self.entries(folder / name, inside=(*inside, real))
