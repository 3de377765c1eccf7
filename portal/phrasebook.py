"""How phrases are stored: by a key that never changes, so that rewording one changes no row.

Each `locale` folder has a `phrases.toml` that gives the English text of each key. `make messages` adds
the new phrases to it and never removes one, since stored history may need it for ever. A phrase
without a key, such as one from an app with no such file, is stored as its text.
"""

import json
import tomllib
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from django.apps import apps
from django.conf import settings
from django.db import connections, migrations, models

_FILE_NAME = "phrases.toml"
_KEY = "$phrase"
_ROWS_AT_ONCE = 2000


class _Book(NamedTuple):
    # Today's text of each key.
    texts: dict[str, str]
    # The key of each text, today's or a former one.
    keys: dict[str, str]


def _wordings(path: Path) -> dict[str, list[str]]:
    """By key: today's text, and then the former ones."""
    if not path.exists():
        return {}
    entries = tomllib.loads(path.read_text("utf-8"))
    return {key: [value] if isinstance(value, str) else value for key, value in entries.items()}


def _paths() -> list[Path]:
    folders = [
        *map(Path, settings.LOCALE_PATHS),
        *(Path(app.path, "locale") for app in apps.get_app_configs()),
    ]
    return [folder / _FILE_NAME for folder in folders]


@cache
def _book() -> _Book:
    book = _Book({}, {})
    for path in _paths():
        for key, wordings in _wordings(path).items():
            book.texts[key] = wordings[0]
            for text in wordings:
                book.keys.setdefault(text, key)
    return book


def _packed(value: Any, keys: dict[str, str]) -> Any:
    """The JSON value with each phrase's text replaced by its key."""
    if isinstance(value, dict):
        if len(value) == 2 and "values" in value:
            text = value.get("text")
            if isinstance(text, str) and text in keys:
                return {_KEY: keys[text], "values": _packed(value["values"], keys)}
        return {name: item if type(item) is str else _packed(item, keys) for name, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [item if type(item) is str else _packed(item, keys) for item in value]
    return value


def _unpacked(stored: dict[str, Any]) -> dict[str, Any]:
    if _KEY not in stored:
        return stored
    key = stored[_KEY]
    if text := _book().texts.get(key):
        return {"text": text, "values": stored["values"]}
    # Its app is not installed. It reads as its key, and keeps that if it is stored again.
    return stored | {"text": key}


_DECODER = json.JSONDecoder(object_hook=_unpacked)


class PhrasesField(models.JSONField):
    """JSON that may hold phrases at any depth. They are stored by key, and read back with today's text."""

    def get_prep_value(self, value: Any) -> Any:
        return _packed(value, _book().keys)

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Any:
        if isinstance(value, str) and f'"{_KEY}"' in value and value.startswith(("{", "[")):
            return _DECODER.decode(value)
        return super().from_db_value(value, expression, connection)


def store_by_key(app_label: str, columns: dict[str, Sequence[str]]) -> migrations.RunPython:
    """The migration of rows whose phrases are stored as text. `columns` are by model, and `PhrasesField`s."""

    def rewrite(prepare: Callable[[Any], Any]) -> Callable[..., None]:
        def run(old_apps: Any, editor: Any) -> None:
            for model_name, names in columns.items():
                _rewrite(old_apps.get_model(app_label, model_name), names, prepare, editor.connection.alias)

        return run

    return migrations.RunPython(
        code=rewrite(lambda value: _packed(value, _book().keys)),
        reverse_code=rewrite(lambda value: value),
    )


def _rewrite(
    model: type[models.Model], names: Sequence[str], prepare: Callable[[Any], Any], alias: str
) -> None:
    """With one plain statement a row, since a large desk has millions."""
    connection = connections[alias]
    quote = connection.ops.quote_name
    assignments = ", ".join(f"{quote(name)} = %s" for name in names)
    table = quote(model._meta.db_table)
    id_column = quote(str(model._meta.pk.column))
    statement = f"UPDATE {table} SET {assignments} WHERE {id_column} = %s"

    def for_database(value: Any) -> Any:
        return None if value is None else connection.ops.adapt_json_value(prepare(value), None)

    for rows in _chunks(model._base_manager.using(alias).order_by("pk").values_list("pk", *names)):
        with connection.cursor() as cursor:
            cursor.executemany(statement, [[*map(for_database, values), pk] for pk, *values in rows])


def _chunks(rows: models.QuerySet) -> Iterator[list[Any]]:
    chunk = list(rows[:_ROWS_AT_ONCE])
    while chunk:
        yield chunk
        last_pk = chunk[-1][0]
        chunk = list(rows.filter(pk__gt=last_pk)[:_ROWS_AT_ONCE])
