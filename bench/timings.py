"""What is timed inside one process."""

import math
import sys
import time
from datetime import timedelta
from importlib import import_module
from pathlib import Path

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

# As many as the peer reads.
FILES_READ = 2000


def signed_in(user: User) -> Client:
    client = Client(headers={"Host": "localhost"})
    client.force_login(user, backend="django.contrib.auth.backends.ModelBackend")
    return client


def reading() -> None:
    """For each folder on standard input, prints the seconds that reading its files takes, and their number.

    It is the same work as the peer's, on the same files. The first time includes compiling the schema.
    """
    for line in sys.stdin:
        paths = sorted(Path(line.strip()).iterdir())[:FILES_READ]
        contents = [path.read_bytes() for path in paths]
        start = time.perf_counter()
        for content in contents:
            [record] = reader.read(content)
            schema = validation.schema_for(record, packs.BUNDLED)
            assert not validation.deviations(record, schema, packs.BUNDLED)
            assert record.cups and record.root.text("MotivoCambioATRDesdeDistribuidora") == "04"
        print(time.perf_counter() - start, len(contents), flush=True)


def visiting() -> None:
    """For each address on standard input, prints the seconds that its page takes and its queries."""
    client = signed_in(User.objects.get(username="gestor"))
    case = Case.objects.filter(kind="B1").earliest("pk")
    values = _to_look_for(case)
    for line in sys.stdin:
        reset_queries()
        start = time.perf_counter()
        with CaptureQueriesContext(connection) as queries:
            assert client.get(line.strip().format(**values), follow=True).status_code == 200
        print(time.perf_counter() - start, len(queries), flush=True)


def _to_look_for(case: Case) -> dict[str, object]:
    """What the addresses' templates may name. It is the same at any size."""
    assert case.supply
    cuts = Case.objects.filter(kind="B1", topic="03").order_by("pk")[:20]
    return {
        "case": case,
        "invoice": next(filter(None, (cut.data.get("values", {}).get("debt") for cut in cuts)), ""),
        "cau": Case.objects.filter(kind="D1", group__gt="").earliest("pk").group,
        "end_of_cups": case.cups20[-8:],
        "end_of_nif": case.supply.customer.nif[-5:],
        "month_ago": timezone.localdate() - timedelta(days=30),
    }


def watching() -> None:
    """For each count on standard input, prints the seconds of a pass with that many notices due."""
    rules = Rulebook.current()
    first = 1
    watch.watch(rules)
    for count in map(int, sys.stdin):
        Intake(rules).take(data.notices(range(first, first + count), rules.now - timedelta(days=20)))
        first += count
        start = time.perf_counter()
        acted = watch.watch(rules)
        print(time.perf_counter() - start, acted, flush=True)


def refreshing() -> float:
    start = time.perf_counter()
    figures.refresh(timezone.now())
    return time.perf_counter() - start


def _indexing() -> float:
    """The worker's seconds for all the search keys that wait, as after an upgrade. No release can run it."""
    start = time.perf_counter()
    import_module("portal.cases._search.indexing").catch_up(seconds=math.inf)
    return time.perf_counter() - start
