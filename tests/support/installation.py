"""The product as real processes, on the test's clock."""

import os
import re
import resource
import secrets
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import time_machine
from django.conf import settings
from django.db import connection

ROOT = Path(__file__).parents[2]
POSTGRES = os.environ.get("ATR_TEST_DATABASE_URL")
# Only a broken product waits this long.
PATIENCE = 180


def until(condition, pause=0.1):
    limit = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < limit, "It never happened."
        time.sleep(pause)
    return result


def free_port():
    """A port for a server that has yet to start, which Linux gives to no other test for a minute.

    A connection is made and closed from the port's side, which leaves it in TIME_WAIT. A server that asks
    for that port by its number still gets it.
    """
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
        with socket.create_connection(address):
            accepted, _caller = probe.accept()
            accepted.close()
    return address[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _database_url(name):
    return urlsplit(POSTGRES)._replace(path=f"/{name}").geturl() if POSTGRES else f"sqlite:///{name}"


class Process(subprocess.Popen):
    def __init__(self, command, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        super().__init__(command, start_new_session=True, **pipes, **options)
        self.log = ""
        self.reader = threading.Thread(target=self._read, daemon=True)
        self.reader.start()

    def _read(self):
        with self.stdout:
            for line in self.stdout:
                self.log += line

    def says(self, pattern):
        until(lambda: re.search(pattern, self.log) or self.poll() is not None)
        # Once it has ended, its last lines may still be in the pipe.
        until(lambda: re.search(pattern, self.log) or not self.reader.is_alive())
        assert (found := re.search(pattern, self.log)), self.log
        return found[0]

    def family(self):
        """Its id and those of all its descendants."""
        listing = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid="], text=True)
        parents = dict(map(int, line.split()) for line in listing.splitlines())
        found = [self.pid]
        for pid in found:
            found += [child for child, parent in parents.items() if parent == pid]
        return found

    def limit_files(self, size):
        """From now on, none of its family can write a file past that size.

        The family changes meanwhile. A member may end: importing asyncssh runs ldconfig and gcc for a
        moment. One may also be born with its parent's former limit, so we look again until none has it.
        """
        wanted = (size, resource.RLIM_INFINITY)
        is_settled = False
        while not is_settled:
            is_settled = True
            for pid in self.family():
                with suppress(ProcessLookupError):
                    former = resource.prlimit(pid, resource.RLIMIT_FSIZE, wanted)
                    if former != wanted:
                        is_settled = False

    def crash(self):
        if self.poll() is None:
            family = self.family()
            with suppress(ProcessLookupError):
                os.killpg(self.pid, signal.SIGKILL)
            for pid in family:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            self.wait()


class Installation:
    def __init__(self, folder, **environment):
        self.folder, self.processes = folder, []
        folder.mkdir(exist_ok=True)
        self.environment = {name: value for name, value in os.environ.items() if name != "DATABASE_URL"} | {
            "DJANGO_SETTINGS_MODULE": "portal.settings",
            "ATR_DATA_DIR": str(folder),
            "ATR_WORKERS": "2",
            "PYTHONPATH": os.pathsep.join([str(Path(__file__).parent / "clock"), str(ROOT)]),
            **environment,
        }

    @classmethod
    @contextmanager
    def sharing(cls, folder):
        keys = {"ATR_SECRET_KEY": settings.SECRET_KEY, "ATR_ENCRYPTION_KEY": settings.ENCRYPTION_KEY}
        with cls(folder, DATABASE_URL=_database_url(connection.settings_dict["NAME"]), **keys) as made:
            yield made

    @classmethod
    @contextmanager
    def empty(cls, folder):
        if not POSTGRES:
            with cls(folder) as made:
                yield made
            return
        name = f"atr_{secrets.token_hex(6)}"
        with psycopg.connect(POSTGRES, autocommit=True) as server:
            server.execute(f"CREATE DATABASE {name}")
            try:
                with cls(folder, DATABASE_URL=_database_url(name)) as made:
                    yield made
            finally:
                server.execute(f"DROP DATABASE {name} WITH (FORCE)")

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        for process in self.processes:
            process.crash()
            print(process.log)  # pytest shows it if the test failed

    def _options(self, environment):
        offset = str(time.time() - time_machine.escape_hatch.time.time())
        return {"cwd": self.folder, "env": self.environment | {"ATR_TEST_CLOCK_OFFSET": offset} | environment}

    def run(self, *arguments, code=0, memory=None, **environment):
        """A command, to its end. `memory` caps its address space."""
        cap = memory and (lambda: resource.setrlimit(resource.RLIMIT_AS, (memory, memory)))
        command = [sys.executable, "-m", "portal", *map(str, arguments)]
        result = subprocess.run(
            command, capture_output=True, text=True, preexec_fn=cap, **self._options(environment)
        )
        assert result.returncode == code and "Traceback" not in result.stderr, result.stderr[-3000:]
        return result

    def start(self, *arguments, module="portal", **environment):
        command = [sys.executable, "-m", module, *map(str, arguments)]
        self.processes.append(Process(command, **self._options(environment)))
        return self.processes[-1]

    def serve(self, *arguments, command="serve", **environment):
        port = free_port()
        address = f"http://127.0.0.1:{port}"
        options = ["--bind", f"127.0.0.1:{port}", "--web-workers", 1, *arguments]
        process = self.start(command, *options, ATR_PUBLIC_URL=address, **environment)
        process.address = process.says(re.escape(address))
        return process
