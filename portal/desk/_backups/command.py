"""What the commands of backups share."""

import os
import signal
import sys
import threading
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import CommandParser
from django.utils.translation import gettext as _

from portal import commands
from portal.desk._backups import keys


class Command(commands.Command):
    """Clears its working folders also when it is stopped, since they hold the data unencrypted."""

    def run_from_argv(self, argv: list[str]) -> None:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGTERM, signal.SIGHUP):
                if signal.getsignal(number) is signal.SIG_DFL:  # not under nohup
                    signal.signal(number, lambda received, _frame: sys.exit(128 + received))
        super().run_from_argv(argv)

    def say_if_the_folder_is_the_default(self) -> None:
        """It is right on a desktop. On a server it means that the services' settings were not read."""
        if not os.environ.get("ATR_DATA_DIR"):
            self.stderr.write(
                _("ATR_DATA_DIR is not set, so this uses the default data folder, %(folder)s.")
                % {"folder": settings.DATA_DIR}
            )


class ReadingCommand(Command):
    """Takes a backup, and what opens it."""

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--identity", type=Path, metavar="FILE", help="the file of the secret key")
        parser.add_argument(
            "--passphrase-file", type=Path, metavar="FILE", help="its first line is the passphrase"
        )

    def keys(self, options: dict[str, Any]) -> keys.Keys:
        identity = options["identity"]
        passphrase = options["passphrase_file"]
        return keys.Keys(
            identities=keys.identities_in(identity) if identity else (),
            passphrase=keys.passphrase_in(passphrase) if passphrase else "",
        )
