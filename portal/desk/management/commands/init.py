from typing import Any

from django.core.management.base import CommandParser
from django.utils.translation import gettext as _

from portal import commands
from portal.desk import setting_up


class Command(commands.Command):
    """The set-up page's counterpart for scripts. It creates no user."""

    help = "Unattended set-up: migrations, roles, schedules and the retailer. Safe to run again."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--name", required=True)
        parser.add_argument("--electricity-code", metavar="C")
        parser.add_argument("--gas-code", metavar="C")

    def handle(self, *args: Any, **options: Any) -> None:
        setting_up.migrate()
        retailer = setting_up.save_retailer(
            name=options["name"], electricity_code=options["electricity_code"], gas_code=options["gas_code"]
        )
        self.stdout.write(_("%(name)s is set up.") % {"name": retailer})
