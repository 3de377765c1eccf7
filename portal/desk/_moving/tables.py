"""One table's way from SQLite to PostgreSQL."""

import sqlite3
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import psycopg
from django.db import connection, models

from portal.desk._moving import values
from portal.phrases import Phrase, Problem, phrase, say

# libpq holds in memory whatever the server has not yet taken of a COPY.
_BYTES_AT_ONCE = 16 * 1024 * 1024


def _kind(field: Any) -> str:
    return _kind(field.target_field) if field.is_relation else field.get_internal_type()


class Table:
    def __init__(self, model: type[models.Model], source: sqlite3.Connection, *, replace_nul: bool) -> None:
        self.model = model
        self.source = source
        self.replace_nul = replace_nul
        self.name = model._meta.db_table
        stored = model._meta.local_concrete_fields
        self.fields = [field for field in stored if not getattr(field, "generated", False)]
        self.kinds = [_kind(field) for field in self.fields]
        self.quoted = connection.ops.quote_name(self.name)
        self.columns = ", ".join(connection.ops.quote_name(str(field.column)) for field in self.fields)
        self.rows = 0
        self.fingerprint = 0
        # The places whose text had to change.
        self.replaced: list[str] = []

    def copy(self) -> None:
        rows = self._read()
        statement = f"COPY {self.quoted} ({self.columns}) FROM STDIN"
        try:
            for first in rows:
                with connection.connection.cursor() as cursor, cursor.copy(statement) as stream:
                    _write_some(chain([first], rows), stream)
        except (psycopg.DataError, psycopg.IntegrityError, psycopg.errors.ProgramLimitExceeded) as error:
            raise Problem(
                phrase(
                    "PostgreSQL refused a row of %(table)s (%(kind)s). Nothing was changed.",
                    table=self.name,
                    kind=type(error).__name__,
                )
            ) from error

    def _read(self) -> Iterator[list[object]]:
        key = self.fields.index(self.model._meta.pk)
        for raw in self.source.execute(f"SELECT {self.columns} FROM {self.quoted}"):
            cells = zip(self.fields, self.kinds, raw, strict=True)
            row = [self._value(field, kind, value, pk=raw[key]) for field, kind, value in cells]
            self.rows += 1
            self.fingerprint += values.fingerprint(self.kinds, row)
            yield row

    def _value(self, field: models.Field, kind: str, raw: object, *, pk: object) -> object:
        try:
            value = values.from_sqlite(kind, raw)
        except (TypeError, ValueError) as error:
            raise Problem(
                phrase(
                    "The value in %(place)s is not of its type. Nothing was changed.",
                    place=self._place(field, pk),
                )
            ) from error
        if not isinstance(value, str):
            return value
        # SQLite does not enforce a length.
        if kind != "TextField" and field.max_length and len(value) > field.max_length:
            raise Problem(
                phrase(
                    "The text in %(place)s is longer than its limit of %(limit)s. "
                    "Shorten it. Nothing was changed.",
                    place=self._place(field, pk),
                    limit=field.max_length,
                )
            )
        storable = values.storable(kind, value)
        if storable != value:
            if not self.replace_nul:
                raise Problem(
                    phrase(
                        "The text in %(place)s has a NUL or a broken character, which PostgreSQL cannot "
                        "hold. Add --replace-nul to write U+FFFD for those. Nothing was changed.",
                        place=self._place(field, pk),
                    )
                )
            self.replaced.append(say(self._place(field, pk)))
        return storable

    def _place(self, field: models.Field, pk: object) -> Phrase:
        return phrase("%(table)s.%(column)s, row %(row)s", table=self.name, column=field.column, row=pk)

    def continue_sequence(self) -> None:
        """From the last id ever given, so that a deleted row's is not given again."""
        field = self.model._meta.auto_field
        if not field:
            return
        highest = f'SELECT max("{field.column}") FROM {self.quoted}'
        query = (
            f"SELECT max(last) FROM (SELECT seq AS last FROM sqlite_sequence WHERE name = ? UNION {highest})"
        )
        (last,) = self.source.execute(query, [self.name]).fetchone()
        if last:
            with connection.cursor() as cursor:
                cursor.execute(
                    "SELECT setval(pg_get_serial_sequence(%s, %s), %s)", [self.quoted, field.column, last]
                )

    def check(self) -> None:
        """Reads back every value."""
        with psycopg.Cursor(connection.connection) as cursor:
            rows = cursor.stream(f"SELECT {self.columns} FROM {self.quoted}", binary=False)
            fingerprint = sum(values.fingerprint(self.kinds, row) for row in rows)
        if fingerprint != self.fingerprint:
            raise Problem(
                phrase(
                    "The copy of %(table)s differs from the original. Nothing was changed.", table=self.name
                )
            )


def _write_some(rows: Iterator[Sequence[object]], stream: psycopg.Copy) -> None:
    written = 0
    for row in rows:
        stream.write_row(row)
        written += sum(len(value) if isinstance(value, str | bytes) else 8 for value in row)
        if written > _BYTES_AT_ONCE:
            return
