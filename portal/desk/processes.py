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
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from django.core.management.base import CommandError
from django.db import connections
from django.utils.translation import gettext as _

logger = logging.getLogger(__name__)

GRACE_SECONDS = 8
PR_SET_PDEATHSIG = 1


def listen(bind: str) -> socket.socket:
    """Bound here, so that a busy port is said at once and port 0 can be told to the user."""
    host, _colon, port = bind.rpartition(":")
    if not (host and port.isdecimal() and int(port) < 65536):
        raise CommandError(_("Write the address as HOST:PORT, such as 127.0.0.1:8000."))
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host.strip("[]"), int(port)), family=family, backlog=256)
    except OSError as error:
        raise CommandError(
            _("Cannot listen on %(address)s: %(cause)s.") % {"address": bind, "cause": error.strerror}
        ) from error


def web_command(listener: socket.socket, workers: int) -> list[str]:
    options = [
        "--bind",
        f"fd://{listener.fileno()}",
        "--workers",
        str(workers),
        "--threads",
        "4",
        "--timeout",
        "120",
    ]
    return [
        sys.executable,
        "-m",
        "gunicorn",
        "portal.wsgi",
        *options,
        "--graceful-timeout",
        "3",
        "--log-level",
        "warning",
    ]


WORKER_COMMAND = [sys.executable, "-m", "portal", "qcluster"]


def _end_with_parent() -> None:
    """Even if we are killed outright."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)


def _signal(child: subprocess.Popen[bytes], number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(child.pid, number)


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

    children, looked_at = {name: start(name) for name in commands}, time.monotonic()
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
        for child in children.values():
            child.terminate()
        deadline = time.monotonic() + GRACE_SECONDS
        for child in children.values():
            with suppress(subprocess.TimeoutExpired):
                child.wait(max(deadline - time.monotonic(), 0))
            _signal(child, signal.SIGKILL)
