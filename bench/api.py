"""The probe that reads the API. No release can run it."""

import sys
import time

from django.contrib.auth.models import User
from django.db import connection, reset_queries
from django.test import Client
from django.test.utils import CaptureQueriesContext

from bench.timings import signed_in
from portal.api import _paging, _tokens
from portal.api.models import FeedEvent
from portal.cases.models import Case
from portal.supplies.rulebook import Rulebook


def calling() -> None:
    """For each address on standard input, prints the seconds that its answer takes and its queries.

    `{cursor}` and `{after}` stand for the middle of the cases and of the feed, from which each call goes on
    as a reader would. An address outside the API is visited by a clerk.
    """
    _token, secret = _tokens.create("bench", role="clerk", rules=Rulebook.current())
    program = Client(headers={"Host": "localhost", "Authorization": f"Bearer {secret}"})
    clerk = signed_in(User.objects.get(username="gestor"))
    middle = {
        "cursor": _paging.cursor_at(Case.objects.order_by("pk")[Case.objects.count() // 2], ["id"]),
        "after": FeedEvent.objects.order_by("pk")[FeedEvent.objects.count() // 2].number,
    }
    following: dict[str, str] = {}
    for line in sys.stdin:
        address = following.get(line) or line.strip().format(**middle)
        is_api = line.startswith("/api/")
        reset_queries()
        start = time.perf_counter()
        with CaptureQueriesContext(connection) as queries:
            response = (program if is_api else clerk).get(address)
        seconds = time.perf_counter() - start
        assert response.status_code == 200
        if is_api:
            assert response.json()["results"]
            following[line] = response.json()["next"]
        print(seconds, len(queries), flush=True)
