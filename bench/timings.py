"""What is timed inside one process."""

import sys
import time
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.db import connection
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
        start = time.perf_counter()
        with CaptureQueriesContext(connection) as queries:
            assert client.get(line.strip().format(case=case), follow=True).status_code == 200
        print(time.perf_counter() - start, len(queries), flush=True)


def watching() -> dict[str, float]:
    """The time of a pass with 100 notices due and with 1,000, and of refreshing the dashboard."""
    found, rules = {}, Rulebook.current()
    watch.watch(rules)
    for count in (100, 1000):
        notices = data.notices(range(count * 10, count * 11), timezone.now() - timedelta(days=20))
        Intake(rules).take(notices)
        found[str(count)] = seconds(watch.watch, rules)
    return found | {"figures": seconds(figures.refresh, timezone.now())}
