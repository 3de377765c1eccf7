"""The database inside a backup, read where it lies and with no server."""

import os
import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Protocol

from portal.desk._backups import postgres
from portal.phrases import Problem, phrase

Row = dict[str, str]

_COPY_ESCAPES = {"b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v", "N": ""}


class Snapshot(Protocol):
    def check(self) -> None:
        """Read all of it, and raise if it is damaged."""

    def rows(self, table: str, columns: Sequence[str]) -> Iterator[Row]:
        """As text, with null as blank. An older backup may lack the table or a column: it is left out."""


def at(path: Path, vendor: str) -> Snapshot:
    return _SqliteFile(path) if vendor == "sqlite" else _PostgresDump(path)


def damaged() -> Problem:
    return Problem(phrase("The database in this backup is damaged. Nothing was changed."))


class _SqliteFile:
    def __init__(self, path: Path) -> None:
        self.path = path

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(f"{self.path.as_uri()}?immutable=1", uri=True)) as database:
                yield database
        except sqlite3.DatabaseError as error:
            raise damaged() from error

    def check(self) -> None:
        with self._opened() as database:
            if database.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
                raise damaged()

    def rows(self, table: str, columns: Sequence[str]) -> Iterator[Row]:
        with self._opened() as database:
            stored = database.execute("SELECT name FROM pragma_table_info(?)", [table])
            present = [name for (name,) in stored if name in columns]
            if not present:
                return
            listed = ", ".join(f'"{name}"' for name in present)
            for values in database.execute(f'SELECT {listed} FROM "{table}"'):
                texts = ("" if value is None else str(value) for value in values)
                yield dict(zip(present, texts, strict=True))


class _PostgresDump:
    def __init__(self, path: Path) -> None:
        self.path = path

    def check(self) -> None:
        postgres.run("pg_restore", f"--file={os.devnull}", str(self.path))

    def rows(self, table: str, columns: Sequence[str]) -> Iterator[Row]:
        script = self.path.with_name(f"{table}.sql")
        postgres.run("pg_restore", "--data-only", f"--table={table}", f"--file={script}", str(self.path))
        with script.open(encoding="utf-8", errors="replace", newline="\n") as lines:
            heading = next((line for line in lines if line.startswith("COPY ")), "")
            names = re.findall(r"\w+", heading.partition("(")[2].rpartition(")")[0])
            for line in lines:
                if line == "\\.\n":
                    break
                values = zip(names, line.removesuffix("\n").split("\t"), strict=True)
                yield {name: _unescaped(value) for name, value in values if name in columns}
        script.unlink()


def _unescaped(value: str) -> str:
    return re.sub(r"\\(.)", lambda found: _COPY_ESCAPES.get(found[1], found[1]), value)
