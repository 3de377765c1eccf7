"""Twenty clerks on a real server, each with no pause, while `import_xml` runs."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from statistics import quantiles
from typing import NamedTuple
from urllib.parse import urlencode

from django.contrib.auth.models import Group, User
from django.db import connections

from bench.timings import signed_in
from portal.supplies.models import SupplyPoint

CLERKS = 20
CSRF = "a" * 32
PORTAL = [sys.executable, "-m", "portal"]


class Visit(NamedTuple):
    succeeded: bool
    seconds: float


class Outcome(NamedTuple):
    errors: int
    requests: int
    p95: float


def clerks(folder: str) -> Outcome:
    sessions = []
    for number in range(CLERKS):
        user = User.objects.create(username=f"gestor{number}")
        user.groups.add(Group.objects.get(name="clerk"))
        sessions.append(signed_in(user).cookies["atr_session"].value)
    supplies = list(SupplyPoint.objects.values_list("pk", flat=True))
    connections.close_all()
    visits: list[Visit] = []

    def visit(session: str, path: str, expected: int, **form: str) -> str:
        start = time.perf_counter()
        web = HTTPConnection("127.0.0.1", port, timeout=120)
        headers = {
            "Cookie": f"atr_session={session}; csrftoken={CSRF}",
            "X-CSRFToken": CSRF,
            "Content-Type": "application/x-www-form-urlencoded",
        }
        web.request("POST" if form else "GET", path, urlencode(form) or None, headers)
        response = web.getresponse()
        response.read()
        web.close()
        visits.append(Visit(response.status == expected, time.perf_counter() - start))
        return response.getheader("Location", "/")

    def work(number: int) -> None:
        session = sessions[number]
        for supply in supplies[number::CLERKS]:
            visit(session, "/", 200)
            case = visit(session, f"/new/B1/?supply={supply}", 302, motive="02")
            visit(session, f"{case}note/", 302, text="Llamado.")
            visit(session, case, 200)
            if importer.poll() is not None:
                return

    with subprocess.Popen(
        [*PORTAL, "serve", "--bind", "127.0.0.1:0"], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            assert server.stdout
            port = int(server.stdout.readline().partition("127.0.0.1:")[2].partition("/")[0])
            visit(sessions[0], "/", 200)
            importer = subprocess.Popen([*PORTAL, "import_xml", folder], stdout=subprocess.DEVNULL)
            with ThreadPoolExecutor(CLERKS) as pool:
                list(pool.map(work, range(CLERKS)))
            errors = bool(importer.wait()) + sum(not each.succeeded for each in visits)
        finally:
            server.terminate()
    p95 = quantiles([each.seconds for each in visits], n=20)[-1]
    return Outcome(errors, len(visits), p95)
