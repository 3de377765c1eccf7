from datetime import timedelta
from typing import Any

from django.utils.translation import gettext as _

from portal import commands
from portal.exchange import rounds, tasks
from portal.exchange.intake import Intake
from portal.phrases import say
from portal.supplies.rulebook import Rulebook


class Command(commands.Command):
    help = "One SFTP round with every distributor, now."

    def handle(self, *args: Any, **options: Any) -> None:
        rules = Rulebook.current()
        rules.require_set_up()
        Intake(rules).sweep(idle=timedelta(0))
        polls = [(distributor, True) for distributor in tasks.over_sftp()]
        for outcome in rounds.exchange_with_all(polls, hurry=True):
            self._report(outcome)

    def _report(self, outcome: rounds.Outcome) -> None:
        values = {"name": outcome.distributor, "sent": outcome.sent, "fetched": outcome.fetched}
        if outcome.busy:
            self.stdout.write(_("Another worker is exchanging files with %(name)s right now.") % values)
        else:
            self.stdout.write(_("%(name)s: %(sent)s sent, %(fetched)s fetched.") % values)
        for cause in outcome.errors:
            self.complain(f"{outcome.distributor.name}: {say(cause)}")
        for file_name, cause in outcome.refused:
            self.complain(f"{file_name}: {say(cause)}")
