from typing import Any

from django.core.management.base import CommandParser

from portal import commands
from portal.desk._personal_data import erasing
from portal.phrases import say
from portal.supplies import _viewings
from portal.supplies.rulebook import Rulebook


class Command(commands.Command):
    help = "Erase the personal data of the contracts that ended longer ago than the retention setting."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--dry-run", action="store_true", help="say who would be erased, and erase nobody"
        )
        parser.add_argument(
            "--compact", action="store_true", help="then rewrite SQLite's file, however large; writers wait"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        rules = Rulebook.current()
        rules.require_set_up()
        if options["dry_run"]:
            self._preview(rules)
            return
        outcome = erasing.erase(rules=rules, by=None, compact=options["compact"], progress=self.progress)
        for text in outcome.summary:
            self.stdout.write(say(text))

    def _preview(self, rules: Rulebook) -> None:
        due: list[int] = []
        kept: list[int] = []
        for assessment in erasing.preview(rules, self.progress):
            customer = assessment.person.customer
            (kept if assessment.obstacles else due).append(customer.pk)
            self.stdout.write(
                f"{customer.nif} {customer}: {' '.join(map(say, erasing.describe(assessment)))}"
            )
        _viewings.note(None, [*due, *kept], how=_viewings.VIEWED, where="erasure", now=rules.now)
        for text in erasing.preview_summary(due=len(due), kept=len(kept), rules=rules):
            self.stdout.write(say(text))
