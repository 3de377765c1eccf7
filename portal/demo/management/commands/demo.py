import socket
import sys
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError, CommandParser
from django.utils import timezone
from django.utils.translation import gettext as _

from portal.cases.options import PUBLIC_ADDRESS
from portal.demo import sftp_server, studio
from portal.demo.practice import Practice
from portal.desk import figures
from portal.desk.management.commands import serve
from portal.supplies import secrets
from portal.supplies.models import Distributor, Retailer, Setting


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def _connect_distributors(practice: Practice, port: int) -> None:
    """Point every invented distributor but the manual one at the practice server."""
    key = sftp_server.host_key(practice.root / "host_key")
    login = {
        "host": "127.0.0.1",
        "port": port,
        "host_key": key.export_public_key().decode().strip(),
        "encrypted_password": secrets.encrypt(studio.PASSWORD),
    }
    for code in studio.DISTRIBUTORS.keys() - {studio.MANUAL}:
        for side in ("in", "out"):
            practice.folder("sftp", code, side)
        Distributor.objects.filter(codes__code=code).update(
            channel=Distributor.Channel.SFTP, username=code, **login
        )


class Command(serve.Command):
    """`serve`, with an invented desk and the practice distributor as one more child."""

    help = "Run the portal in a data folder of its own, with invented cases and the practice distributor."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--rounds", type=int, default=6, metavar="N", help="how much to invent at the first start"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        if not settings.DEMO:
            raise CommandError(
                _("Start the demo with “atr-portal demo”, which keeps it away from real data.")
            )
        self.rounds = options["rounds"]
        super().handle(*args, **options)

    def prepare(self) -> dict[str, list[str]]:
        if not Retailer.objects.exists():
            self.stdout.write(_("Inventing the demo's cases…"))
            studio.build(timezone.now(), rounds=self.rounds)
        figures.refresh(timezone.now())
        port = _free_port()
        _connect_distributors(Practice(), port)
        return {"practice": [sys.executable, "-m", "portal", "practice_distributor", str(port)]}

    def announce(self, address: str) -> None:
        Setting.objects.filter(key=PUBLIC_ADDRESS.key).update(value=address)
        super().announce(address)
        self.stdout.write(
            _("Users: %(names)s. The password is “%(password)s”.")
            % {"names": ", ".join(studio.USERS), "password": studio.PASSWORD}
        )
        self.stdout.write(_("To start afresh, delete %(folder)s.") % {"folder": settings.DATA_DIR})
