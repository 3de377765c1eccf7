import io
import json

import pytest
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.api import _feed
from portal.api.models import FeedEvent
from portal.cases.models import Case
from portal.demo.scripts import rejection
from portal.requests import bulk
from portal.requests.forms import request_forms
from tests.support.api import Program, errors
from tests.support.contracts import CUPS, HOLDER, activation, conditions, exported, listed
from tests.support.debts import cut_off, pay
from tests.support.desk import cups, nif, undone
from tests.support.personal_data import Exported, erase, grow_old, leave, logged
from tests.support.replies import CLAIM, d1, r1_closed

ROW = {"nif": HOLDER, "nombre": "Ana", "apellido1": "Ejemplo", "tarifa": "2.0TD", "potencia_p1": 4.6}


def test_a_put_creates_a_supply_point_from_jsons_own_types_and_then_updates_it(program):
    row = ROW | {
        "potencia_p2": 1.234,
        "esencial": False,
        "vulnerable": True,
        "telefono": 600000900,
        "email": None,
    }
    first = program.put(f"supplies/{CUPS}/", row)
    assert (first.status_code, first["Location"]) == (201, f"/api/v1/supplies/{CUPS}/")
    assert first.json() == exported() == program.get(f"supplies/{CUPS[:20].lower()}/").json()
    assert exported("powers", "vulnerable") == ({"1": 4600, "2": 1234}, True)
    assert program.put(f"supplies/{CUPS}/", row).json() == exported()
    second = program.put(f"supplies/{CUPS[:20]}/", ROW | {"potencia_p1": "5,75", "cups": CUPS})
    assert (second.status_code, second.json()["powers"]["1"], second.json()["cups"]) == (200, 5750, CUPS)


def test_a_put_does_not_outrank_the_distributor_and_says_so(desk, program):
    desk.arrives(activation("M1-05", "2026-12-01", conditions("018", 3300, 3300)), listed(), process="M1")
    answer = program.put(f"supplies/{CUPS}/", ROW | {"potencia_p1": 9.2, "potencia_p2": 9.2}).json()
    assert (answer["powers"], answer["conflicts"]) == ({"1": 3300, "2": 3300}, ["powers"])
    assert "conflict" in " ".join(answer["notes"])
    assert program.get(f"supplies/{CUPS}/", on="2026-11-30").json()["powers"] == {"1": 4600, "2": 4600}


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"nif": None}, "nif"),
        ({"nombre": True}, "nombre"),
        ({"nombre": ["Ana"]}, "nombre"),
        ({"potencia_p1": 4600}, "potencia_p1"),
        ({"potencia_p1": -1}, "potencia_p1"),
        ({"potencia_p1": 1e300}, "potencia_p1"),
        ({"esencial": "quizá"}, "esencial"),
        ({"esencail": True}, "esencail"),
        ({"tarifa": "9.9"}, "tarifa"),
        ({"email": "ana@"}, "email"),
        ({"fecha_alta": "2026-02-30"}, "fecha_alta"),
        ({"cups": cups(1)}, "cups"),
    ],
)
def test_a_bad_row_names_its_field_and_stores_nothing(program, change, field):
    assert list(errors(program.put(f"supplies/{CUPS}/", ROW | change))) == [field]
    assert program.get(f"supplies/{CUPS}/").status_code == 404


def test_supplies_are_paged_and_filtered_as_on_their_page(desk, program):
    everyone = [desk.supply(vulnerable=number == 3).cups for number in range(5)]
    assert [each["cups"] for each in program.all("supplies/", limit=2)] == everyone
    assert [each["cups"] for each in program.all("supplies/", mark="vulnerable")] == [everyone[3]]
    assert [each["nif"] for each in program.all("supplies/", find=nif(2))] == [nif(2)]


def test_cases_say_what_the_export_says_and_what_can_be_done(desk, program):
    cut = cut_off(desk)
    desk.arrives(d1(cut.supply), cut.supply)
    output = io.StringIO()
    call_command("export_cases", stdout=output)
    cases = program.all("cases/")
    for ours, theirs in zip(cases, json.loads(output.getvalue()), strict=True):
        assert ours.items() >= theirs.items()
    assert "reconnect" in cases[0]["actions"] and "close_by_hand" not in cases[0]["actions"]
    assert cases[1]["next_step"]["ours"] and {"reject", "send_m1"} <= set(cases[1]["actions"])
    assert Program("viewer").get(f"cases/{cut.pk}/").json()["actions"] == []
    assert "close_by_hand" in Program("supervisor").get(f"cases/{cut.pk}/").json()["actions"]

    detail = program.get(f"cases/{cut.pk}/").json()
    assert detail.items() >= cases[0].items()
    xml = program.get(f"messages/{detail['messages'][0]['id']}/xml/")
    assert (xml["Content-Type"], xml.content) == (
        "application/xml",
        bytes(cut.messages.earliest("pk").content),
    )


def test_filters_select_cases(desk, program):
    cut = cut_off(desk)
    claim = desk.file("R1", desk.supply(), **CLAIM)

    def found(**query):
        return [each["id"] for each in program.all("cases/", **query)]

    assert found(cups=cut.cups) == found(cups=cut.cups[:20].lower()) == found(state="suspended") == [cut.pk]
    assert found(process="R1") == found(code=claim.code) == [claim.pk]
    assert found(process="R1", state="suspended") == found(cups=cups(77)) == []


@pytest.mark.parametrize(
    "query",
    [
        "cusp=x",
        "cups=",
        "cups=ES12",
        "state=nope",
        "process=B1&process=R1",
        "limit=0",
        "limit=501",
        "cursor=x",
    ],
)
def test_a_filter_that_cannot_be_read_is_refused_and_never_ignored(program, query):
    assert list(errors(program.get(f"cases/?{query}"))) == [query.partition("=")[0]]


def test_paging_misses_no_case_of_a_list_that_was_filed_in_one_instant(desk, program):
    rows = "\n".join(["cups;motivo", *(f"{desk.supply().cups};01" for _each in range(7))])
    list(
        bulk.RequestImport(request_forms()["B1"], io.BytesIO(rows.encode()), rules=desk.rules).run(
            submit=True
        )
    )
    assert Case.objects.values("opened_at").distinct().count() == 1
    assert [each["id"] for each in program.all("cases/", limit=2, process="B1")] == sorted(
        Case.objects.values_list("pk", flat=True)
    )


def test_a_page_makes_as_many_queries_however_long_it_is(desk, program):
    def queries(path):
        with CaptureQueriesContext(connection) as made:
            assert program.get(path).json()["results"]
        return len(made)

    def add_some():
        supply = cut_off(desk).supply
        desk.arrives(d1(supply), supply)
        desk.file("R1", supply, **CLAIM)
        _feed.number_the_committed()  # as the worker does on PostgreSQL

    add_some()
    add_some()
    few = [queries(path) for path in ("cases/", "supplies/", "events/")]
    add_some()
    assert [queries(path) for path in ("cases/", "supplies/", "events/")] == few


def test_a_filter_that_would_seem_to_work_and_select_everything_is_unknown(program):
    assert "Unknown name" in errors(program.get("cases/", since="2030-01-01"))["since"]


def test_texts_follow_the_callers_language(desk, program, settings):
    settings.LANGUAGE_CODE = "es"
    assert program.get("cases/9/").json()["detail"] == "No hay nada con ese identificador."
    in_english = program.send("GET", "cases/9/", "", Accept_Language="en-GB", Accept="text/html")
    assert in_english.json()["detail"] == "There is nothing with that id."


def test_what_a_token_reads_of_a_customer_is_in_the_log_of_views(desk, program):
    cut = cut_off(desk)
    routes = (
        "supplies/",
        f"supplies/{cut.cups}/",
        f"cases/{cut.pk}/",
        f"cases/?cups={cut.cups}",
        f"cases/?code={cut.code}",
        "events/",
        f"messages/{cut.messages.first().pk}/xml/",
    )
    for route in routes:
        with undone():
            program.get(route)
            assert logged(cut.supply.customer) == [("API: billing", "viewed", "api")], route


def test_what_a_write_answers_is_in_the_log_even_if_it_stored_nothing(desk, program):
    request = desk.file("B1", desk.supply(essential=True), motive="01")
    supply = request.supply
    writes = (
        (200, lambda: program.act(request, "assign")),
        (200, lambda: program.act(request, "request_cancellation", dry_run=True)),
        (422, lambda: program.file("B1", cups=supply.cups, motivo="03")),
        (201, lambda: program.post("payments/", {"cups": supply.cups}, Idempotency_Key="one")),
        (200, lambda: program.put(f"supplies/{supply.cups}/", ROW)),  # it names the holder whom it replaces
    )
    for status, write in writes:
        with undone():
            assert write().status_code == status
            assert logged(supply.customer) == [("API: billing", "viewed", "api")]


def test_the_admins_page_of_an_event_is_in_the_log(desk, supervisor):
    supply = desk.supply()
    pay(desk, supply, "F-7")
    event = FeedEvent.objects.get(type="payment.recorded")
    assert "F-7" in supervisor.get(f"/admin/api/feedevent/{event.pk}/change/").text
    assert logged(supply.customer) == [("supervisor", "viewed", "admin")]


def test_an_erased_customer_is_gone_from_every_route_and_the_feed_has_no_gap(desk, program):
    supply = desk.supply(vulnerable=True, customer={"surname": "Marcado"})
    claim = desk.hear(desk.file("R1", supply, **CLAIM | {"invoice": "MARCADA-1"}), r1_closed())
    desk.hear(desk.file("B1", supply, motive="01"), rejection("02", "99", "Marcado"))
    pay(desk, supply, "MARCADA-2")
    assert "MARCADA-2" in str(Exported(desk, supply.customer)["events"])
    leave(desk, supply)
    grow_old(desk)
    before = program.all("events/")
    assert erase(desk).entry.customers == 1

    after = program.all("events/")
    assert [event["id"] for event in after] == [event["id"] for event in before]
    cases = [program.get(f"cases/{case['id']}/").json() for case in program.all("cases/")]
    everything = json.dumps([after, cases, program.all("supplies/")]).lower()
    assert not [
        mark for mark in ("marcad", supply.customer.nif.lower(), '"vulnerable": true') if mark in everything
    ]
    assert [case["actions"] for case in cases] == [[], []]
    assert [each["nif"] for each in program.all("supplies/")] == [None]
    assert program.act(claim, "add_note", text="x").status_code == 409
