from typing import Any

from django.core.management.base import CommandParser
from django.utils.translation import gettext as _

from portal.desk import backups
from portal.desk._backups import command
from portal.phrases import say


class Command(command.ReadingCommand):
    """Puts a backup in place, and migrates it to this release."""

    help = "Bring back a backup. Stop the portal first."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--replace", action="store_true", help="overwrite the data that this portal holds"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        self.say_if_the_folder_is_the_default()
        for gap in backups.restore(options["file"], replace=options["replace"], keys=self.keys(options)):
            self.stderr.write(say(gap))
        self.stdout.write(
            _("Restored. Check the outbox before you start: it may hold messages that left after the backup.")
        )
