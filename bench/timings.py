"""What is timed inside one process."""

import sys
import time
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.db import connection, reset_queries
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from bench import data
from portal.cases import watch
from portal.cases.models import Case
from portal.cnmc import packs, reader, validation
from portal.desk import figures
from portal.exchange.intake import Intake
from portal.supplies.rulebook import Rulebook


def seconds(work: Callable[..., Any], *arguments: Any) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def signed_in(user: User) -> Client:
    client = Client(headers={"Host": "localhost"})
    client.force_login(user, backend="django.contrib.auth.backends.ModelBackend")
    return client


def reading(folder: str) -> float:
    """The same work as the peer's, on the same files. Compiling the schema is included."""

    def read_all() -> None:
        for content in contents:
            [record] = reader.read(content)
            assert not validation.deviations(
                record, validation.schema_for(record, packs.BUNDLED), packs.BUNDLED
            )
            assert record.cups and record.root.text("MotivoCambioATRDesdeDistribuidora") == "04"

    contents = [path.read_bytes() for path in sorted(Path(folder).iterdir())[:2000]]
    return seconds(read_all) / len(contents)


def visiting() -> None:
    """For each address on standard input, prints the seconds that its page takes and its queries."""
    client, case = (
        signed_in(User.objects.get(username="gestor")),
        Case.objects.filter(kind="B1").earliest("pk"),
    )
    for line in sys.stdin:
        reset_queries()
        start = time.perf_counter()
        with CaptureQueriesContext(connection) as queries:
            assert client.get(line.strip().format(case=case), follow=True).status_code == 200
        print(time.perf_counter() - start, len(queries), flush=True)


def watching() -> None:
    """For each count on standard input, prints the seconds of a pass with that many notices due."""
    rules, first = Rulebook.current(), 1
    watch.watch(rules)
    for count in map(int, sys.stdin):
        Intake(rules).take(data.notices(range(first, first + count), rules.now - timedelta(days=20)))
        first += count
        start = time.perf_counter()
        acted = watch.watch(rules)
        print(time.perf_counter() - start, acted, flush=True)


def refreshing() -> float:
    return seconds(figures.refresh, timezone.now())
