from typing import Any

from django.utils.translation import gettext as _

from portal.desk._backups import command, verifying
from portal.phrases import say


class Command(command.ReadingCommand):
    """Exits with 1 if the backup would not restore, or would lack something."""

    help = "Check a backup and try its restore apart. The portal may be running."

    def handle(self, *args: Any, **options: Any) -> None:
        verdict = verifying.verify(options["file"], keys=self.keys(options))
        for gap in verdict.gaps:
            self.complain(say(gap))
        if not verdict.was_rehearsed:
            self.stderr.write(
                _("No restore was tried: that needs a PostgreSQL user who may create databases (CREATEDB).")
            )
        if verdict.gaps:
            return
        if verdict.was_rehearsed:
            self.stdout.write(_("The backup is whole, and a trial restore of it worked."))
        else:
            self.stdout.write(_("The backup is whole."))
