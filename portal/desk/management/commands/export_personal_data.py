import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils.translation import gettext as _

from portal import commands
from portal.cnmc import identifiers
from portal.desk._personal_data import exporting
from portal.supplies.models import Customer
from portal.supplies.rulebook import Rulebook


class Command(commands.Command):
    help = "Write a zip with everything that is held about one person."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("nif", metavar="NIF")
        parser.add_argument("--output", type=Path, metavar="FILE", help="by default, in the present folder")

    def handle(self, *args: Any, **options: Any) -> None:
        rules = Rulebook.current()
        rules.require_set_up()
        customer = Customer.objects.filter(nif=identifiers.clean_nif(options["nif"])).first()
        if not customer:
            raise CommandError(_("No customer has this NIF."))
        output = Path(options["output"] or ".")
        if output.is_dir():
            output /= exporting.file_name(customer)
        with tempfile.TemporaryFile() as draft:
            exporting.export(customer, draft, rules=rules, by=None)
            draft.seek(0)
            try:
                with open(output, "wb", opener=_for_its_owner_alone) as file:
                    shutil.copyfileobj(draft, file)
            except OSError as error:
                cause = {"path": output, "cause": error.strerror}
                raise CommandError(_("%(path)s cannot be written: %(cause)s.") % cause) from error
        self.stdout.write(_("Written to %(path)s.") % {"path": output})


def _for_its_owner_alone(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)
