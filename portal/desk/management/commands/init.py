from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import CommandError
from django.utils.translation import gettext as _

from portal import commands
from portal.desk import setting_up
from portal.supplies.models import Retailer


class Command(commands.Command):
    help = "Unattended set-up: migrations, roles, schedules and the retailer. Safe to run again."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("--name", required=True)
        parser.add_argument("--electricity-code", metavar="C")
        parser.add_argument("--gas-code", metavar="C")

    def handle(self, *args: Any, **options: Any) -> None:
        setting_up.migrate()
        retailer = Retailer.objects.first() or Retailer()
        for name in ("name", "electricity_code", "gas_code"):
            if options[name] is not None:
                setattr(retailer, name, options[name].strip())
        try:
            retailer.full_clean()
        except ValidationError as error:
            raise CommandError(" ".join(error.messages)) from error
        retailer.save()
        self.stdout.write(_("%(name)s is set up.") % {"name": retailer})
