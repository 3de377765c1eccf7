from datetime import date
from pathlib import Path
from typing import Any

from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management.base import CommandError
from django.utils.datastructures import MultiValueDict
from django.utils.translation import gettext as _

from portal import commands, limits
from portal.supplies.forms import SchemaPackForm


class Command(commands.Command):
    help = "Install a zip of the CNMC's schemas, in force from a date."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("file", type=Path, metavar="ZIP")
        parser.add_argument("--start", type=date.fromisoformat, required=True, metavar="YYYY-MM-DD")
        parser.add_argument("--name", help="by default, the file's name")

    def handle(self, *args: Any, **options: Any) -> None:
        with self.open(options["file"]) as file:
            upload = SimpleUploadedFile("pack.zip", file.read(limits.XML_BYTES))
        form = SchemaPackForm(
            {"name": options["name"] or options["file"].stem, "start_date": options["start"]},
            MultiValueDict({"file": [upload]}),
        )
        if not form.is_valid():
            raise CommandError(" ".join(str(error) for errors in form.errors.values() for error in errors))
        self.stdout.write(_("Installed: %(name)s.") % {"name": form.save()})
