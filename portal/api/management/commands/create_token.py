from datetime import date
from typing import Any

from django.core.management.base import CommandParser

from portal import commands
from portal.api import _tokens
from portal.api.models import Token
from portal.supplies.rulebook import Rulebook


class Command(commands.Command):
    help = "Create a token for the API, and print it. It cannot be shown again."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", help="what the timelines call it")
        parser.add_argument("--role", required=True, choices=Token.Role.values)
        parser.add_argument(
            "--until", type=date.fromisoformat, metavar="YYYY-MM-DD", help="its last valid day"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        _token, secret = _tokens.create(
            options["name"], role=options["role"], end_date=options["until"], rules=Rulebook.current()
        )
        self.stdout.write(secret)
