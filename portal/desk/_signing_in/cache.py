"""The table in which every process sees the same wrong codes, and the codes already used."""

from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.db import DEFAULT_DB_ALIAS


def table() -> str:
    caches: dict[str, Any] = settings.CACHES
    return str(caches["default"].get("LOCATION", ""))


def create_table(using: str = DEFAULT_DB_ALIAS, **details: object) -> None:
    """Receives `post_migrate`: Django's cache table has no migration."""
    call_command("createcachetable", database=using, verbosity=0)
