"""The API and its webhooks, with a real web server and worker."""

import json
import os
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from django.db import connection, connections, transaction
from playwright.sync_api import expect

from portal.api.models import Delivery
from portal.cases.models import Case
from portal.contracts.models import Payment
from tests.live.test_browser import sign_in
from tests.live.test_commands import set_up
from tests.support.api import Program, Reader
from tests.support.debts import cut_off, pay
from tests.support.desk import cups
from tests.support.http import fetch
from tests.support.installation import ROOT, Installation, until
from tests.support.receiver import Receiver
from tests.support.replies import CLAIM, R1_ACCEPTED, d1, r1_asking


def serving(portal, *arguments, **environment):
    address = portal.serve(*arguments, **environment).address
    until(lambda: fetch(f"{address}/healthz")[0] == 200)
    return address


def call(address, secret, path, body=None, **headers):
    headers = {
        "Authorization": f"Bearer {secret}",
        **{name.replace("_", "-"): value for name, value in headers.items()},
    }
    status, text = fetch(f"{address}/api/v1/{path}", body and json.dumps(body).encode(), headers)
    return status, json.loads(text)


@pytest.mark.reference
def test_the_manuals_commands_print_what_it_says(portal):
    script = "\n".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "api.md").read_text(), re.DOTALL))
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    options = portal._options({"PORTAL": serving(portal, "--only", "web"), "PATH": path, "no_proxy": "*"})
    result = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script], capture_output=True, text=True, **options
    )
    promised = re.findall(r"^# (.*)", script, re.MULTILINE)
    assert (result.stderr, result.stdout.splitlines()) == ("", promised) and len(promised) > 5


@pytest.mark.long
def test_schemathesis_finds_no_answer_that_the_document_does_not_give(portal, shared_desk, tmp_path):
    desk = shared_desk
    cut = cut_off(desk)
    desk.arrives(d1(cut.supply), cut.supply)
    desk.hear(desk.file("R1", desk.supply(), **CLAIM), R1_ACCEPTED, r1_asking("02"))
    pay(desk, desk.draft("B1", desk.supply(), motive="01").supply)
    address = serving(portal, "--only", "web", ATR_API_REQUESTS_PER_MINUTE="1000000")
    command = [
        *(
            Path(sys.executable).with_name("schemathesis"),
            "--config-file",
            Path(__file__).with_name("schemathesis.toml"),
        ),
        *(
            "run",
            f"{address}/api/v1/openapi.json",
            "--header",
            f"Authorization: Bearer {Program('supervisor').secret}",
        ),
        *(
            "--seed",
            os.environ.get("ATR_TEST_SEED", "16"),
            "--max-examples",
            os.environ.get("ATR_TEST_EXAMPLES", "25"),
        ),
    ]
    result = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, env=os.environ | {"no_proxy": "*"}
    )
    print(result.stdout[-20000:], result.stderr[-3000:])
    assert result.returncode == 0
    assert "ERROR" not in portal.processes[0].log


def test_a_reader_misses_no_event_of_a_transaction_that_began_first_and_commits_last(shared_desk):
    """SQLite makes the second writer wait, so there the order is that of beginning."""
    slow, quick = shared_desk.supply(), shared_desk.supply()
    reader = Reader()
    has_written, may_commit = threading.Event(), threading.Event()

    def pay_slowly():
        with transaction.atomic():
            pay(shared_desk, slow)
            has_written.set()
            may_commit.wait()
        connections.close_all()

    with ThreadPoolExecutor() as pool:
        paying = pool.submit(pay_slowly)
        try:
            until(lambda: has_written.is_set() or paying.done())
            if connection.vendor == "postgresql":
                pay(shared_desk, quick)
            seen = reader.events()
        finally:
            may_commit.set()
    paying.result()
    if connection.vendor == "sqlite":
        pay(shared_desk, quick)
    assert slow.cups not in str(seen)
    assert sorted(event["cups"] for event in seen + reader.events()) == [slow.cups, quick.cups]


@pytest.mark.long
def test_many_programs_at_once_file_each_cut_once_and_a_reader_hears_of_all(portal, shared_desk):
    supplies = [shared_desk.supply() for _each in range(12)]
    secret = Program().secret
    reader = Reader()
    address = serving(portal, "--only", "web", "--web-workers", 2)

    def cut_and_pay(supply):
        body = {
            "process": "B1",
            "submit": True,
            "fields": {"cups": supply.cups, "motivo": "03", "referencia": "F-1"},
        }
        filed = call(address, secret, "requests/", body, Idempotency_Key=supply.cups)
        paid = call(address, secret, "payments/", {"cups": supply.cups, "referencia": "F-1"})
        return filed[0], filed[1].get("id"), paid[0]

    heard = []
    with ThreadPoolExecutor(8) as pool:
        calls = [pool.submit(cut_and_pay, supply) for supply in supplies for _twin in range(3)]
        while not all(each.done() for each in calls):
            heard += reader.events()
    assert {each.result() for each in calls} == {(201, case.pk, 201) for case in Case.objects.all()}
    assert (
        Case.objects.filter(state="cancelled").count(),
        Case.objects.count(),
        Payment.objects.count(),
    ) == (12,) * 3
    assert heard + reader.events() == reader.program.all("events/")[len(supplies) :]


@pytest.mark.long
def test_the_worker_sends_webhooks_while_another_endpoint_hangs(portal, shared_desk):
    with Receiver() as hanging, Receiver() as billing:
        hanging.answer = lambda body: hanging.is_closing.wait() and 200
        hanging.subscribe("payment.recorded", name="hanging")
        billing.subscribe("payment.recorded")
        patient = "from portal.api._webhooks import posting; posting.SECONDS = 600;"
        patient += "from django.core.management import call_command; call_command('qcluster')"
        portal.start("shell", "-v0", "-c", patient, ATR_WEBHOOK_NETWORKS="127.0.0.1")
        for count in (1, 2):
            pay(shared_desk, shared_desk.supply())
            until(lambda: hanging.requests and Delivery.objects.filter(status="delivered").count() == count)  # noqa: B023
        assert (len(billing.events()), len(hanging.requests)) == (2, 1)


@pytest.mark.long
def test_a_process_that_registers_itself_is_in_the_api(tmp_path):
    with Installation(tmp_path, ATR_EXTRA_APPS="tests.example_process") as portal:
        set_up(portal)
        secret = portal.run("create_token", "crm", "--role", "clerk").stdout.strip()
        address = serving(portal, "--only", "web")
        schema = call(address, secret, "openapi.json")[1]["components"]["schemas"]["NewRequest"]
        assert "C1" in schema["properties"]["process"]["enum"]
        status, case = call(
            address, secret, "requests/", {"process": "C1", "submit": True, "fields": {"cups": cups(1)}}
        )
        assert (status, case["actions"]) == (201, ["request_cancellation"])
        assert (
            call(address, secret, f"cases/{case['id']}/actions/request_cancellation/", {"fields": {}})[0]
            == 200
        )
        [listed] = call(address, secret, "cases/?process=C1")[1]["results"]
        assert listed["state"] == "cancelled"


@pytest.mark.long
def test_the_reference_is_browsed_and_tried_with_nothing_from_another_site(portal, shared_desk, page):
    address = serving(portal, "--only", "web")
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    sign_in(page, address)
    page.goto(f"{address}/api/docs/")
    page.get_by_role("button", name="Authorize").first.click()
    page.get_by_label("auth-bearer-value").fill(Program().secret)
    page.get_by_role("button", name="Apply credentials").click()
    page.get_by_role("button", name="Close").last.click()
    page.get_by_text("List the kinds of case").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text("can_be_filed")
    assert all(url.startswith((address, "data:")) for url in asked)
