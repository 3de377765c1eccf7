from datetime import timedelta
from typing import Any

from django.utils.translation import gettext as _

from portal import commands
from portal.exchange import tasks


class Command(commands.Command):
    help = "One pass over the deadlines, now, after taking in any waiting messages."

    def handle(self, *args: Any, **options: Any) -> None:
        count = tasks.settle_deadlines(idle=timedelta(0))
        self.stdout.write(_("Deadlines acted on: %(count)s.") % {"count": count})
