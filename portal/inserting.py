"""`bulk_create` for the intake, which would spend a third of its time preparing values that need nothing."""

from collections.abc import Sequence
from typing import Any, TypeVar

from django.db import connections, models, transaction

M = TypeVar("M", bound=models.Model)
# Values of these fields go to the database as they are.
PLAIN = (models.CharField, models.BooleanField, models.IntegerField, models.ForeignKey)
PARAMETERS = 30_000


def insert(rows: Sequence[M]) -> Sequence[M]:
    """Stores new rows of one table and sets their ids. Like `bulk_create`, it sends no signals."""
    if not rows:
        return rows
    connection, meta = connections["default"], rows[0]._meta
    columns = [column for column in meta.concrete_fields if not column.primary_key]
    names = ", ".join(connection.ops.quote_name(str(column.column)) for column in columns)
    marks, size = f"({', '.join(['%s'] * len(columns))})", PARAMETERS // len(columns)
    with transaction.atomic(savepoint=False), connection.cursor() as cursor:
        for start in range(0, len(rows), size):
            chunk = rows[start : start + size]
            values = zip(*(_values(column, chunk, connection) for column in columns), strict=True)
            statement = f"INSERT INTO {meta.db_table} ({names}) VALUES {', '.join([marks] * len(chunk))}"
            cursor.execute(f"{statement} RETURNING id", [value for row in values for value in row])
            # Ids rise in the order of the rows, but SQLite does not promise to return them in it.
            for row, (pk,) in zip(chunk, sorted(cursor.fetchall()), strict=True):
                row.pk, row._state.adding, row._state.db = pk, False, connection.alias
    return rows


def _values(column: Any, rows: Sequence[models.Model], connection: Any) -> list[Any]:
    values = [getattr(row, column.attname) for row in rows]
    if isinstance(column, models.ForeignKey):  # its row may have been stored after it was assigned
        for position, row in enumerate(rows):
            if values[position] is None and (related := column.get_cached_value(row, None)):
                values[position] = related.pk
                setattr(row, column.name, related)
    if isinstance(column, PLAIN):
        return values
    return [None if value is None else column.get_db_prep_save(value, connection) for value in values]
