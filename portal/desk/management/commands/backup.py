from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils.translation import gettext as _

from portal import commands
from portal.desk import backups
from portal.supplies.rulebook import Rulebook


class Command(commands.Command):
    """Writes a backup, in the format that `backups` describes."""

    help = "Write a consistent copy of everything to one file. The portal may be running."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def handle(self, *args: Any, **options: Any) -> None:
        Rulebook.current().require_set_up()
        backups.back_up(options["file"])
        self.stdout.write(_("Written. It holds personal data and the distributors' logins, so keep it safe."))
