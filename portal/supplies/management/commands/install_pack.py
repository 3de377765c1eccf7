from datetime import date
from itertools import chain
from pathlib import Path
from typing import Any

from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management.base import CommandError, CommandParser
from django.utils.datastructures import MultiValueDict
from django.utils.translation import gettext as _

from portal import commands, limits
from portal.supplies.forms import SchemaPackForm


class Command(commands.Command):
    help = "Install a zip of the CNMC's schemas, in force from a date."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="ZIP")
        parser.add_argument("--start", type=date.fromisoformat, required=True, metavar="YYYY-MM-DD")
        parser.add_argument("--name", help="by default, the file's name")

    def handle(self, *args: Any, **options: Any) -> None:
        with self.open(options["file"]) as file:
            upload = SimpleUploadedFile("pack.zip", file.read(limits.XML_BYTES))
        name = options["name"] or options["file"].stem
        form = SchemaPackForm(
            data={"name": name, "start_date": options["start"]}, files=MultiValueDict({"file": [upload]})
        )
        if not form.is_valid():
            errors = chain.from_iterable(form.errors.values())
            raise CommandError(" ".join(map(str, errors)))
        pack = form.save()
        self.stdout.write(_("Installed: %(name)s.") % {"name": pack})
