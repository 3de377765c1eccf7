"""Running the web server and the worker as children, and stopping them all together."""

import ctypes
import logging
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from itertools import chain

from django.core.management.base import CommandError
from django.db import connections
from django.utils.translation import gettext as _

logger = logging.getLogger(__name__)

GRACE_SECONDS = 8
PR_SET_PDEATHSIG = 1


def listen(bind: str) -> socket.socket:
    """Bound here, so that a busy port is said at once and port 0 can be told to the user."""
    host, _colon, port = bind.rpartition(":")
    is_port = port.isdecimal() and int(port) < 65536
    if not (host and is_port):
        raise CommandError(_("Write the address as HOST:PORT, such as 127.0.0.1:8000."))
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host.strip("[]"), int(port)), family=family, backlog=256)
    except OSError as error:
        raise CommandError(
            _("Cannot listen on %(address)s: %(cause)s.") % {"address": bind, "cause": error.strerror}
        ) from error


def web_command(listener: socket.socket, workers: int) -> list[str]:
    """The command line of gunicorn, on a socket that is already open."""
    options = {
        "--bind": f"fd://{listener.fileno()}",
        "--workers": str(workers),
        "--threads": "4",
        "--timeout": "120",
        "--graceful-timeout": "3",
        "--log-level": "warning",
    }
    return [sys.executable, "-m", "gunicorn", "portal.wsgi", *chain.from_iterable(options.items())]


WORKER_COMMAND = [sys.executable, "-m", "portal", "qcluster"]


def _end_with_parent() -> None:
    """Even if we are killed outright."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)


def _signal(child: subprocess.Popen[bytes], number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(child.pid, number)


def _stop_all(children: Collection[subprocess.Popen[bytes]]) -> None:
    """Ask them to end, and after the grace kill whatever is left of each one's group."""
    for child in children:
        child.terminate()
    deadline = time.monotonic() + GRACE_SECONDS
    for child in children:
        with suppress(subprocess.TimeoutExpired):
            child.wait(max(deadline - time.monotonic(), 0))
        _signal(child, signal.SIGKILL)


def supervise(
    commands: Mapping[str, Sequence[str]], *, keep_open: Sequence[int], every_minute: Callable[[], None]
) -> None:
    """Returns after Ctrl-C, SIGTERM or a hang-up. A child that dies is started again."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stop.set())

    def start(name: str) -> subprocess.Popen[bytes]:
        shared = keep_open if name == "web" else ()
        return subprocess.Popen(
            commands[name], pass_fds=shared, start_new_session=True, preexec_fn=_end_with_parent
        )

    children = {name: start(name) for name in commands}
    looked_at = time.monotonic()
    try:
        while not stop.wait(2):
            for name, child in children.items():
                if child.poll() is not None:
                    logger.error(
                        "The %s process ended with code %s, and is started again", name, child.returncode
                    )
                    _signal(child, signal.SIGKILL)
                    children[name] = start(name)
            if time.monotonic() - looked_at > 60:
                looked_at = time.monotonic()
                every_minute()
                connections.close_all()
    finally:
        _stop_all(children.values())
