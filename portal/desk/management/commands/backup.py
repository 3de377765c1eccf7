from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils import timezone
from django.utils.translation import gettext as _

from portal.desk import backups
from portal.desk._backups import command, keys
from portal.supplies.rulebook import Rulebook


class Command(command.Command):
    """Writes a backup, in the format that `backups` describes."""

    help = "Write a consistent copy of everything to one file. The portal may be running."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="or a folder, for a name with the time")
        encryption = parser.add_mutually_exclusive_group()
        encryption.add_argument(
            "--recipient", action="append", metavar="KEY", help="encrypt to this public key; may be repeated"
        )
        encryption.add_argument(
            "--recipients-file", type=Path, metavar="FILE", help="encrypt to its public keys, one a line"
        )
        encryption.add_argument(
            "--passphrase-file", type=Path, metavar="FILE", help="encrypt with its first line"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        self.say_if_the_folder_is_the_default()
        Rulebook.current().require_set_up()
        chosen = _chosen_keys(options)
        target = options["file"]
        if target.is_dir():
            suffix = ".zip.age" if chosen.encrypts else ".zip"
            target /= f"atr-portal-{timezone.localtime():%Y%m%d-%H%M%S}{suffix}"
        backups.back_up(target, keys=chosen)
        if chosen.encrypts:
            self.stdout.write(_("Written, encrypted, to %(path)s.") % {"path": target})
        else:
            self.stdout.write(
                _("Written. It holds personal data and the distributors' logins, so keep it safe.")
            )


def _chosen_keys(options: dict[str, Any]) -> keys.Keys:
    if path := options["passphrase_file"]:
        return keys.Keys(passphrase=keys.passphrase_in(path))
    if path := options["recipients_file"]:
        return keys.Keys(recipients=keys.recipients_in(path))
    return keys.Keys(recipients=[keys.recipient(text) for text in options["recipient"] or ()])
