from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils.translation import gettext as _

from portal import commands
from portal.cases.models import Message
from portal.exchange import _exporting, outbox
from portal.exchange.leases import Busy
from portal.phrases import say
from portal.supplies.models import Distributor


class Command(commands.Command):
    help = "Write each queued message to a folder as an XML file, and mark it sent."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("folder", type=Path, metavar="DIR")

    def handle(self, *args: Any, **options: Any) -> None:
        self._prepare_for_bulk()
        self.written = 0
        folder = options["folder"]
        folder.mkdir(parents=True, exist_ok=True)
        waiting = Message.objects.filter(waiting=True)
        for distributor in Distributor.objects.filter(pk__in=waiting.values("distributor")):
            try:
                self.export(distributor, folder)
            except Busy as error:
                self.complain(str(error))
        for message in waiting.filter(delivery=Message.Delivery.HELD):
            self.complain(_("%(message)s was stopped by a check. Open its case.") % {"message": message})
        self.stdout.write(_("Files written: %(count)s.") % {"count": self.written})

    def export(self, distributor: Distributor, folder: Path) -> None:
        """Write one distributor's queue. A message counts as sent only once its file is on the disk."""
        for count in _exporting.export(distributor, folder):
            self.written += count
            self.progress(self.written)
        for message in outbox.ready(distributor, now=None).filter(delivery=Message.Delivery.FAILED):
            self.complain(f"{message}: {say(message.last_error)}")
