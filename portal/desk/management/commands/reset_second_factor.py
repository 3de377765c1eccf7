from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils.translation import gettext as _

from portal import commands
from portal.cases import roles
from portal.desk._signing_in import resetting


class Command(commands.Command):
    """For when no other supervisor can do it in the admin."""

    help = "Remove a user's second factor and recovery codes, end their sessions, and unlock them."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("username", metavar="USER")

    def handle(self, *args: Any, **options: Any) -> None:
        named = {"name": options["username"]}
        user = roles._people().filter(username=options["username"]).first()
        if not user:
            raise CommandError(_("There is no user named %(name)s.") % named)
        if resetting.reset_second_factor(user, by=None):
            self.stdout.write(_("The second factor of %(name)s has been reset.") % named)
        else:
            self.stdout.write(_("%(name)s has no second factor.") % named)
