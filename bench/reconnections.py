"""The time from a payment to its reconnection in the distributor's folder, with a real worker and server."""

import random
import socket
import subprocess
import sys
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from django.core.management import call_command
from django.utils import timezone

from bench import data
from bench.bulk import RECONNECTIONS
from portal.cases.models import Case, Message
from portal.cases.moves import move
from portal.exchange import sending
from portal.exchange.models import IncomingFile
from portal.supplies import secrets
from portal.supplies.models import Distributor
from portal.supplies.rulebook import Rulebook

PORTAL = [sys.executable, "-m", "portal"]
PASSWORD = "invented"
TRIALS = 5
DOWNLOAD_MEGABYTES = 40
# The server's line, which makes that download last twenty seconds.
BYTES_PER_SECOND = 2_000_000
PATIENCE_SECONDS = 600

_SERVER = """
import asyncio, pathlib, sys, time, asyncssh
from portal.demo import sftp_server

read = asyncssh.SFTPServer.read

def slowly(self, file, offset, size):
    block = read(self, file, offset, size)
    time.sleep(len(block) / int(sys.argv[4]))
    return block

async def main(root):
    key = sftp_server.host_key(root / "key")
    await sftp_server.listen(root, int(sys.argv[2]), key=key, password=sys.argv[3])
    print("listening", flush=True)
    await asyncio.Event().wait()

asyncssh.SFTPServer.read = slowly
asyncio.run(main(pathlib.Path(sys.argv[1])))
"""


def waits(sheet: str, notices: str) -> dict[str, list[float]]:
    """The seconds of each trial, by what the portal was busy with."""
    root = Path(sheet).with_name("sftp")
    received, offered = root / "atr" / "in", root / "atr" / "out"
    for folder in (received, offered):
        folder.mkdir(parents=True)
    cuts = _cut_some(Path(sheet))

    def trials(is_busy: Callable[[], bool]) -> list[float]:
        _until(is_busy)
        seconds: list[float] = []
        while len(seconds) < TRIALS and is_busy():
            seconds.append(_reconnect(next(cuts), received))
            time.sleep(0.5)
        return seconds

    queued = Message.objects.filter(waiting=True)
    files = IncomingFile.objects.filter(source="sftp")
    found = {}
    with _server(root), _running(*PORTAL, "qcluster"):
        time.sleep(5)
        with _running(*PORTAL, "import_requests", "B1", sheet, "--submit") as importer:
            found["while cuts are being filed"] = trials(lambda: queued.exists() and importer.poll() is None)
            importer.wait()
        found[f"behind {queued.count():,} cuts"] = trials(queued.exists)
        _until(lambda: not queued.exists())

        _zip(Path(notices), offered / "lote.zip")
        sending.exchange_with_all_now()
        time.sleep(2)
        found["during a large download"] = trials(lambda: not files.exists())
        found["while its zip is read"] = trials(files.filter(status="pending").exists)
    return found


def _cut_some(sheet: Path) -> Iterator[Case]:
    """The list's first rows become homes that are cut off, and the rest stay in it."""
    header, *rows = sheet.read_text().splitlines(keepends=True)
    first = sheet.with_name("first.csv")
    first.write_text("".join([header, *rows[:RECONNECTIONS]]))
    sheet.write_text("".join([header, *rows[RECONNECTIONS:]]))
    quiet = {"stdout": sys.stderr}
    call_command("import_requests", "B1", first, "--submit", **quiet)
    call_command("export_xml", sheet.with_name("sent"), **quiet)
    data.answers(str(sheet.with_name("answers")))
    call_command("import_xml", sheet.with_name("answers"), **quiet)
    return iter(list(Case.objects.filter(state="suspended")))


def _zip(notices: Path, target: Path) -> None:
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("anexo.pdf", random.Random(1).randbytes(DOWNLOAD_MEGABYTES * 2**20))
        for path in sorted(notices.iterdir()):
            archive.write(path, path.name)


def _reconnect(cut: Case, received: Path) -> float:
    start = time.perf_counter()
    move(cut, "reconnect", rules=Rulebook.current(), paid_at=timezone.now())
    _until((received / cut.messages.get(step="03").file_name).exists)
    return time.perf_counter() - start


def _until(condition: Callable[[], bool]) -> None:
    limit = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < limit
        time.sleep(0.02)


@contextmanager
def _server(root: Path) -> Iterator[None]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    arguments = map(str, (root, port, PASSWORD, BYTES_PER_SECOND))
    with _running(sys.executable, "-W", "ignore", "-c", _SERVER, *arguments) as server:
        assert server.stdout and server.stdout.readline()
        login = {"username": "atr", "encrypted_password": secrets.encrypt(PASSWORD)}
        Distributor.objects.update(channel="sftp", host="127.0.0.1", port=port, settle_seconds=0, **login)
        yield


@contextmanager
def _running(*command: str) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.terminate()
