"""A throwaway portal, driven from outside so that start-up and memory are measured too."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from bench.releases import CHECKOUT

Argument = str | int | Path
# As a script, so that a release runs today's probes and not those of its own bench folder.
PROBES = Path(__file__).with_name("probes.py")
# The unit of ru_maxrss is a byte on macOS and a kilobyte elsewhere.
RSS_PER_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10


@dataclass
class Run:
    output: str
    seconds: float
    megabytes: int


@dataclass
class Sample:
    seconds: float
    # Of whatever the probe counts: messages, queries or deadlines.
    count: int


class Installation:
    def __init__(self, folder: Path, *, code: Path = CHECKOUT, database_url: str = "") -> None:
        """`code` is the source tree that it runs."""
        self.folder = folder
        self.code = code
        self.environment = os.environ | {
            "ATR_DATA_DIR": str(folder),
            "DATABASE_URL": database_url,
            "DJANGO_SETTINGS_MODULE": "portal.settings",
            "EMAIL_URL": "",
            "PYTHONPATH": str(code),
            # Else a tree that happens to have its bytecode would start sooner than one just unpacked.
            "PYTHONDONTWRITEBYTECODE": "",
        }
        folder.mkdir(parents=True, exist_ok=True)

    def run(self, *arguments: Argument) -> Run:
        """One of the portal's commands."""
        return self._python("-m", "portal", *arguments)

    def probe(self, name: str, *arguments: Argument) -> str:
        """Runs a probe to its end, and returns its result as JSON."""
        return self._python(PROBES, self.code, name, *arguments).output

    def _python(self, *arguments: Argument) -> Run:
        start = time.perf_counter()
        with self._start(*arguments) as process:
            assert process.stdout
            output = process.stdout.read()
            _pid, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"{arguments} failed")
        return Run(output, time.perf_counter() - start, usage.ru_maxrss // RSS_PER_MEGABYTE)

    def _start(self, *arguments: Argument) -> subprocess.Popen[str]:
        return subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=self.folder,  # `-m` looks in the working folder first, so it must hold no code
            env=self.environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    @contextmanager
    def asking(self, probe: str) -> Iterator[Callable[[str], Sample]]:
        """A function that gives a running probe one line, and returns what it measured."""
        with self._start(PROBES, self.code, probe) as process:

            def ask(line: str) -> Sample:
                assert process.stdout
                print(line, file=process.stdin, flush=True)
                answer = process.stdout.readline()
                if not answer:
                    sys.exit(f"The probe {probe} failed on {line}")
                seconds, count = answer.split()
                return Sample(float(seconds), int(count))

            yield ask
            process.communicate()

    def set_up(self) -> None:
        self.run("init", "--name", "Comercializadora de Ejemplo", "--electricity-code", "4321")

    def with_notices(self, count: int) -> Path:
        """Sets up `count` supply points, and returns a folder with a D1 for each."""
        self.set_up()
        self.probe("corpus", self.folder, count)
        self.run("import_supplies", self.folder / "supplies.csv")
        return self.folder / "notices"

    def import_notices(self, files: Path, count: int) -> Run:
        run = self.run("import_xml", files, "--json")
        assert json.loads(run.output)["applied"] == count
        return run

    def copied_to(self, folder: Path, *, code: Path | None = None) -> "Installation":
        shutil.copytree(self.folder, folder)
        return Installation(folder, code=code or self.code)
