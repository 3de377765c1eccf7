from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from portal import commands
from portal.desk._backups import keys


class Command(commands.Command):
    """Does what age-keygen does, for a machine that lacks it."""

    help = "Write a new secret key for encrypted backups to FILE, and print its public key."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def handle(self, *args: Any, **options: Any) -> None:
        self.stdout.write(keys.create_identity(options["file"]))
