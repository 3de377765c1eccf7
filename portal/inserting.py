"""Writing many rows. Django's own ways spend most of their time preparing values that need nothing."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import TypeVar, cast

from django.db import DEFAULT_DB_ALIAS, connections, models, transaction
from django.db.backends.base.base import BaseDatabaseWrapper

M = TypeVar("M", bound=models.Model)
# Values of these fields go to the database as they are.
PLAIN = (models.CharField, models.BooleanField, models.IntegerField, models.ForeignKey)
PARAMETERS = 30_000


def insert(rows: Sequence[M]) -> Sequence[M]:
    """Stores new rows of one table and sets their ids. Like `bulk_create`, it sends no signals."""
    if not rows:
        return rows
    columns = [column for column in rows[0]._meta.concrete_fields if not column.primary_key]
    ids = _insert_columns(type(rows[0]), {column.name: _values(column, rows) for column in columns})
    for row, pk in zip(rows, ids, strict=True):
        row.pk = pk
        row._state.adding = False
        row._state.db = DEFAULT_DB_ALIAS
    return rows


def _insert_columns(model: type[models.Model], values: Mapping[str, Sequence[object]]) -> list[int]:
    """The same for rows that need no object: each field's values, all in one order. Returns their ids."""
    connection = connections["default"]
    columns = [cast(models.Field, model._meta.get_field(name)) for name in values]
    names = ", ".join(connection.ops.quote_name(str(column.column)) for column in columns)
    marks_of_a_row = "(" + ", ".join(["%s"] * len(columns)) + ")"
    by_column = [_prepared(column, values[column.name], connection) for column in columns]
    by_row = list(zip(*by_column, strict=True))
    rows_per_statement = PARAMETERS // len(columns)
    ids = []
    with transaction.atomic(savepoint=False), connection.cursor() as cursor:
        for start in range(0, len(by_row), rows_per_statement):
            chunk = by_row[start : start + rows_per_statement]
            marks = ", ".join([marks_of_a_row] * len(chunk))
            statement = f"INSERT INTO {model._meta.db_table} ({names}) VALUES {marks} RETURNING id"
            cursor.execute(statement, list(chain.from_iterable(chunk)))
            # Ids rise in the order of the rows, but SQLite does not promise to return them in it.
            ids += sorted(pk for (pk,) in cursor.fetchall())
    return ids


def _update(rows: Sequence[models.Model], names: Sequence[str]) -> None:
    """Writes these fields of stored rows of one table. Like `bulk_update`, it sends no signals."""
    if not rows:
        return
    connection = connections["default"]
    meta = rows[0]._meta
    columns = [cast(models.Field, meta.get_field(name)) for name in names]
    assignments = ", ".join(f"{connection.ops.quote_name(str(column.column))} = %s" for column in columns)
    by_column = [_prepared(column, _values(column, rows), connection) for column in columns]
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


def _values(column: models.Field, rows: Sequence[models.Model]) -> list[object]:
    name = column.attname
    values = [vars(row)[name] for row in rows]
    if isinstance(column, models.ForeignKey):  # its row may have been stored after it was assigned
        for position, row in enumerate(rows):
            if values[position] is not None:
                continue
            if related := column.get_cached_value(row, default=None):
                values[position] = related.pk
                setattr(row, column.name, related)
    return values


def _prepared(
    column: models.Field, values: Sequence[object], connection: BaseDatabaseWrapper
) -> Sequence[object]:
    """As the database takes them. A column at a time is much faster than a row."""
    if isinstance(column, PLAIN):
        return values
    if isinstance(column, models.DateField):  # a batch has few distinct days and moments
        prepared = {value: column.get_db_prep_save(value, connection) for value in set(values)}
        return [prepared[value] for value in values]
    if isinstance(column, models.JSONField):
        adapt = connection.ops.adapt_json_value
        return [
            None if value is None else adapt(column.get_prep_value(value), column.encoder) for value in values
        ]
    return [None if value is None else column.get_db_prep_save(value, connection) for value in values]
