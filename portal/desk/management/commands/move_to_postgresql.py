from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import CommandParser
from django.utils.translation import gettext as _

from portal import commands
from portal.desk._moving import moving


class Command(commands.Command):
    """The target is the portal's own database, so that its password is on no command line."""

    help = "Copy the SQLite database into the empty PostgreSQL one of DATABASE_URL. Stop the portal first."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "file", type=Path, nargs="?", metavar="FILE", help="the data folder's portal.sqlite3 by default"
        )
        parser.add_argument(
            "--replace-nul",
            action="store_true",
            help="write U+FFFD for what PostgreSQL cannot hold in a text",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        source = options["file"] or settings.DATA_DIR / "portal.sqlite3"
        tables = moving.move(source, replace_nul=options["replace_nul"])
        for table in tables:
            self.stdout.write(f"{table.name}: {table.rows}")
            for place in table.replaced:
                self.stderr.write(_("A character was replaced in %(place)s.") % {"place": place})
        self.stdout.write(_("Moved and checked. %(path)s is no longer used.") % {"path": source})
