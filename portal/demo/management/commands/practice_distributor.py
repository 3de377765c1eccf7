import asyncio
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError, CommandParser
from django.utils import timezone
from django.utils.translation import gettext as _

from portal import commands
from portal.demo import sftp_server, studio
from portal.demo.practice import Practice
from portal.exchange import sending, tasks
from portal.supplies.models import Distributor


@tasks.task
def play(practice: Practice) -> None:
    """A real distributor would wait for our next poll; a trainee should not have to."""
    senders = practice.tick(timezone.now())
    sending.exchange_now(Distributor.objects.filter(codes__code__in=senders))


class Command(commands.Command):
    """The practice distributor's SFTP server, and its loop."""

    help = "Run the practice distributor on loopback. The demo starts it."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("port", type=int)

    def handle(self, *args: Any, **options: Any) -> None:
        if not settings.DEMO:
            raise CommandError(
                _("Start the demo with “atr-portal demo”, which keeps it away from real data.")
            )
        asyncio.run(self.serve(Practice(), options["port"]))

    async def serve(self, practice: Practice, port: int) -> None:
        key = sftp_server.host_key(practice.root / "host_key")
        async with await sftp_server.listen(practice.folder("sftp"), port, key=key, password=studio.PASSWORD):
            while True:
                await asyncio.to_thread(play, practice)
                await asyncio.sleep(1)
