"""Writing many rows. Django's own ways spend most of their time preparing values that need nothing."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, TypeVar, cast

from django.db import connections, models, transaction
from django.db.backends.base.base import BaseDatabaseWrapper

M = TypeVar("M", bound=models.Model)
# Values of these fields go to the database as they are.
PLAIN = (models.CharField, models.BooleanField, models.IntegerField, models.ForeignKey)
PARAMETERS = 30_000


def insert(rows: Sequence[M]) -> Sequence[M]:
    """Stores new rows of one table and sets their ids. Like `bulk_create`, it sends no signals."""
    if not rows:
        return rows
    connection = connections["default"]
    meta = rows[0]._meta
    columns = [column for column in meta.concrete_fields if not column.primary_key]
    names = ", ".join(connection.ops.quote_name(str(column.column)) for column in columns)
    marks_of_a_row = "(" + ", ".join(["%s"] * len(columns)) + ")"
    rows_per_statement = PARAMETERS // len(columns)
    with transaction.atomic(savepoint=False), connection.cursor() as cursor:
        for start in range(0, len(rows), rows_per_statement):
            chunk = rows[start : start + rows_per_statement]
            marks = ", ".join([marks_of_a_row] * len(chunk))
            statement = f"INSERT INTO {meta.db_table} ({names}) VALUES {marks} RETURNING id"
            cursor.execute(statement, _parameters(columns, chunk, connection))
            # Ids rise in the order of the rows, but SQLite does not promise to return them in it.
            for row, (pk,) in zip(chunk, sorted(cursor.fetchall()), strict=True):
                row.pk = pk
                row._state.adding = False
                row._state.db = connection.alias
    return rows


def _update(rows: Sequence[models.Model], names: Sequence[str]) -> None:
    """Writes these fields of stored rows of one table. Like `bulk_update`, it sends no signals."""
    if not rows:
        return
    connection = connections["default"]
    meta = rows[0]._meta
    columns = [cast(models.Field, meta.get_field(name)) for name in names]
    assignments = ", ".join(f"{connection.ops.quote_name(str(column.column))} = %s" for column in columns)
    by_column = [_values(column, rows, connection) for column in columns]
    by_row = list(zip(*by_column, [row.pk for row in rows], strict=True))
    with transaction.atomic(savepoint=False), connection.cursor() as cursor:
        cursor.executemany(f"UPDATE {meta.db_table} SET {assignments} WHERE id = %s", by_row)


def _update_each(changes: Iterable[tuple[models.Model, Iterable[str]]]) -> None:
    """The same, where each row names its own fields."""
    alike = defaultdict(list)
    for row, names in changes:
        alike[tuple(names)].append(row)
    for names, rows in alike.items():
        if names:
            _update(rows, names)


def _parameters(
    columns: Sequence[models.Field], rows: Sequence[models.Model], connection: BaseDatabaseWrapper
) -> list[Any]:
    """Prepared column by column, which is faster, and returned row by row."""
    by_column = [_values(column, rows, connection) for column in columns]
    by_row = zip(*by_column, strict=True)
    return list(chain.from_iterable(by_row))


def _values(
    column: models.Field, rows: Sequence[models.Model], connection: BaseDatabaseWrapper
) -> list[object]:
    name = column.attname
    values = [vars(row)[name] for row in rows]
    if isinstance(column, models.ForeignKey):  # its row may have been stored after it was assigned
        for position, row in enumerate(rows):
            if values[position] is not None:
                continue
            if related := column.get_cached_value(row, default=None):
                values[position] = related.pk
                setattr(row, column.name, related)
    if isinstance(column, PLAIN):
        return values
    if isinstance(column, models.DateField):  # a batch has few distinct days and moments
        prepared = {value: column.get_db_prep_save(value, connection) for value in set(values)}
        return [prepared[value] for value in values]
    return [None if value is None else column.get_db_prep_save(value, connection) for value in values]
