from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils.translation import gettext as _

from portal import commands
from portal.desk import backups


class Command(commands.Command):
    """Puts a backup in place, and migrates it to this release."""

    help = "Bring back a backup. Stop the portal first."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument(
            "--replace", action="store_true", help="overwrite the data that this portal holds"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        backups.restore(options["file"], replace=options["replace"])
        self.stdout.write(
            _("Restored. Check the outbox before you start: it may hold messages that left after the backup.")
        )
