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
from typing import Any


@dataclass
class Run:
    output: str
    seconds: float
    megabytes: int


class Installation:
    def __init__(self, folder: Path, **environment: str) -> None:
        self.folder = folder
        own = {"ATR_DATA_DIR": str(folder), "DJANGO_SETTINGS_MODULE": "portal.settings"}
        self.environment = os.environ | {"DATABASE_URL": "", "EMAIL_URL": ""} | own | environment

    def run(self, *arguments: Any, module: str = "portal") -> Run:
        command, start = [sys.executable, "-m", module, *map(str, arguments)], time.perf_counter()
        with subprocess.Popen(command, env=self.environment, stdout=subprocess.PIPE, text=True) as process:
            assert process.stdout
            output = process.stdout.read()
            _pid, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"{arguments} failed")
        return Run(
            output, time.perf_counter() - start, usage.ru_maxrss >> (20 if sys.platform == "darwin" else 10)
        )

    def measure(self, probe: str, *arguments: Any) -> Any:
        return json.loads(self.run(probe, *arguments, module="bench.probes").output)

    @contextmanager
    def asking(self, probe: str) -> Iterator[Callable[[str], tuple[float, int]]]:
        """A function that gives a running probe one line, and returns its seconds and its count."""
        command, pipe = [sys.executable, "-m", "bench.probes", probe], subprocess.PIPE
        with subprocess.Popen(command, env=self.environment, stdin=pipe, stdout=pipe, text=True) as process:

            def ask(line: str) -> tuple[float, int]:
                assert process.stdout
                print(line, file=process.stdin, flush=True)
                seconds, count = process.stdout.readline().split()
                return float(seconds), int(count)

            yield ask
            process.communicate()

    def with_notices(self, count: int) -> Path:
        """Sets up `count` supply points, and returns a folder with a D1 for each."""
        self.run("init", "--name", "Comercializadora de Ejemplo", "--electricity-code", "4321")
        self.measure("corpus", self.folder, count)
        self.run("import_supplies", self.folder / "supplies.csv")
        return self.folder / "notices"

    def copy(self, other: "Installation") -> None:
        shutil.copytree(other.folder, self.folder)
