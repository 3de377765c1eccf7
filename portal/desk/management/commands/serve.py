import os
from typing import Any

from django.conf import settings
from django.core.management.base import CommandParser
from django.db import connections
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from portal import commands
from portal.desk import processes, setting_up, tasks
from portal.exchange import health


def _host_to_visit(bind: str) -> str:
    host, _colon, _port = bind.rpartition(":")
    is_every_address = host in ("0.0.0.0", "[::]")
    return "127.0.0.1" if is_every_address else host


class Command(commands.Command):
    """The whole portal in one command. The demo extends it through `prepare` and `announce`."""

    help = "Migrate, then run the web server and the worker until Ctrl-C."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--bind", default="127.0.0.1:8000", metavar="HOST:PORT")
        parser.add_argument(
            "--only", choices=["web", "worker"], help="run one of the two, for separate services"
        )
        parser.add_argument("--web-workers", type=int, default=2, metavar="N")

    def handle(self, *args: Any, **options: Any) -> None:
        # The worker would refuse to start, and the web server would run with a guard switched off.
        self.check(tags=["processes"])
        runs_web = options["only"] != "worker"
        runs_worker = options["only"] != "web"
        listener = processes.listen(options["bind"]) if runs_web else None
        setting_up.migrate()
        children = self.prepare()
        health._await_the_worker(timezone.now())
        if runs_worker:
            children["worker"] = processes.WORKER_COMMAND
        if listener:
            children["web"] = processes.web_command(listener, max(options["web_workers"], 1))
            host = _host_to_visit(options["bind"])
            os.environ["ATR_ALLOWED_HOSTS"] = ",".join([*settings.ALLOWED_HOSTS, host])
            self.announce(f"http://{host}:{listener.getsockname()[1]}")
        self.stdout.flush()
        connections.close_all()
        keep_open = [listener.fileno()] if listener else []
        processes.supervise(children, keep_open=keep_open, every_minute=tasks.watch_the_worker)

    def prepare(self) -> dict[str, list[str]]:
        """Runs once the database is ready. Returns any other children to keep running."""
        return {}

    def announce(self, address: str) -> None:
        """Tell whoever started the portal where to find it."""
        self.stdout.write(_("Portal ATR is at %(address)s. Ctrl-C stops it.") % {"address": f"{address}/"})
        if token := setting_up.token():
            is_public = settings.HTTPS and settings.PUBLIC_URL
            site = settings.PUBLIC_URL if is_public else address
            link = site + reverse("set_up", args=[token])
            self.stdout.write(_("Set it up with this link, which works once: %(link)s") % {"link": link})
