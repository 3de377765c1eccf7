import io
from datetime import date

import pytest
from django.core.management import call_command

from portal.cases.models import Case
from portal.cnmc import GAS, writer
from portal.cnmc.packs import BUNDLED
from portal.demo.scripts import Reply
from portal.exchange import outbox
from portal.supplies.models import Distributor, SupplyPoint
from tests.support import flows
from tests.support.desk import THEM, cups, fresh, nif, terms, undone, valid, xml

CUPS = cups(500)[:20]
METER = {"counterlist": {"counter": {"counternumber": "C-77", "reallecture": 4821}}}
NO = {"result": "05", "resultreason": "R12", "resultreasondesc": "Titular"}


def accepted(day=date(2027, 1, 5), **fields):
    return Reply("A242", "A2", {"result": "01", "foreseentransferdate": day, **fields})


STEPS = {
    "A2+": accepted(),
    "A2-": Reply("A242", "A2", NO),
    "news": Reply("A2542", "A25", {"informationtype": "005"}),
    "A25": Reply("A2542", "A25", {"informationtype": "031", "interventiondate": date(2027, 1, 19)}),
    "03-": Reply("A203", "A2", NO, process="03"),
    "03+": Reply("A203", "A2", {"result": "01"}, process="03"),
    "A4": Reply("A442", "A4", {"resultreason": "R84"}),
    "A3": Reply("A342", "A3", METER),
}
# Written from CNMC A1_42 §4 and §6. A1, A26 and 03 are ours; "news" and A25 are the two kinds of A25.
INCOMING = """
                 A1        A2+      A2-      news     A25      A26      03               03+       03-      A3        A4
draft            requested =        =        =        =        -        -                =         =        =         =
requested        -         accepted rejected accepted incident -        cancel_requested cancelled =        activated field_rejected
accepted         -         =        rejected =        incident -        cancel_requested cancelled =        activated field_rejected
incident         -         =        rejected =        =        accepted cancel_requested cancelled =        activated field_rejected
cancel_requested -         =        rejected =        =        -        -                cancelled accepted activated field_rejected
cancelled        -         =        rejected =        =        -        -                =         =        activated field_rejected
rejected         -         =        =        =        =        -        -                =         =        activated field_rejected
field_rejected   -         =        =        =        =        -        -                =         =        activated =
activated        -         =        =        =        =        -        -                =         =        =         =
discarded        -         =        =        =        =        -        -                =         =        =         =
"""  # noqa: E501
ROADS = {
    "draft": "",
    "discarded": "discard",
    "requested": "A1",
    "accepted": "A1 A2+",
    "incident": "A1 A2+ A25",
    "cancel_requested": "A1 A2+ 03",
    "cancelled": "A1 03 03+",
    "rejected": "A1 A2-",
    "field_rejected": "A1 A4",
    "activated": "A1 A3",
}
LEAVING = {
    "A2S": Reply("A2S42", "A2S", {"foreseentransferdate": date(2027, 2, 1)}),
    "A2S03": Reply("A2S03", "A2S", process="03"),
    "A4S": Reply("A4S42", "A4S", {"resultreason": "R84"}),
    "A3S": Reply("A3S42", "A3S", METER),
}
OUTGOING = """
        A2S A3S  A4S  A2S03
leaving =   left kept kept
kept    =   left =    =
left    =   =    =    =
"""


@pytest.fixture
def values(desk):
    distributor = Distributor.objects.for_code(GAS, THEM)
    person = {"nif": nif(500), "name": "Ana", "surname": "Ejemplo", "phone": "600000001"}
    return {"cups": CUPS, "distributor": distributor.pk, "toll1": "R1", "consent_date": "18/12/2026"} | person


@pytest.fixture
def leaving(desk):
    return desk.arrives(LEAVING["A2S"], desk.supply(GAS), "42", code="0000000001")


def test_every_step_in_every_state_as_the_incoming_retailer(desk, values):
    steps = STEPS | {
        "A1": flows.ours(desk, "submit"),
        "03": flows.ours(desk, "request_cancellation"),
        "A26": flows.ours(desk, "answer_incident", answer="01", name="Ana", phone="600000002"),
        "discard": flows.ours(desk, "discard"),
    }
    flows.assert_table(desk, desk.draft("A1_42", None, **values), INCOMING, ROADS, steps)


def test_every_step_in_every_state_as_the_outgoing_retailer(desk, leaving):
    flows.assert_table(desk, leaving, OUTGOING, {"leaving": "", "kept": "A4S", "left": "A3S"}, LEAVING)


@pytest.mark.parametrize("cancelling", [False, True])
def test_any_order_and_any_repetition_end_in_the_same_state(desk, values, cancelling):
    case = desk.file("A1_42", None, **values)
    if cancelling:
        desk.deliver(desk.do(case, "request_cancellation"))
    flows.assert_order_is_irrelevant(desk, case, list(STEPS.values()), seed=cancelling, draws=20)


@pytest.mark.parametrize(
    ("ending", "state", "status"),
    [("A3S", "left", "ended"), ("A4S", "kept", "active"), ("A2S03", "kept", "active")],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_switch_away_ends_the_same_in_either_order(desk, ending, state, status, order):
    supply = desk.supply(GAS)
    for name, day in [("A2S", "2026-12-14"), (ending, "2026-12-18")][::order]:
        desk.arrives(
            LEAVING[name], supply, "42", code="0000000002" if name == "A2S03" else "0000000001", at=day
        )
    case = Case.objects.get()
    assert (case.state, case.supply.status, case.supply.leaving_date) == (state, status, None)


def test_a_late_cancellation_does_not_call_off_a_later_switch(desk, leaving):
    later = desk.arrives(LEAVING["A2S"], leaving.supply, "42", code="0000000003", at="2026-12-24")
    desk.arrives(LEAVING["A2S03"], leaving.supply, "42", code="0000000002", at="2026-12-23")
    assert (fresh(leaving).state, fresh(later).state) == ("kept", "leaving")


def test_staff_see_who_is_leaving_and_when(clerk, leaving):
    for page in ("/", leaving.supply):
        assert "announced for 01/02/2027" in clerk.get(page).text


def test_activation_makes_the_supply_ours_and_shows_the_readings(desk, clerk, values):
    case = desk.hear(desk.file("A1_42", None, **values), accepted())
    assert case.supply.status == "prospect"
    assert terms(case) == {
        "answer": ("distributor", "2026-12-30", "met"),
        "activation": ("distributor", "2027-01-07", "open"),
        "switch": ("distributor", "2027-01-11", "open"),
    }
    supply = desk.hear(case, STEPS["A3"]).supply
    assert (supply.status, supply.customer.name, supply.cups) == ("active", "Ana Ejemplo", CUPS)
    assert "C-77" in clerk.get(case).text and "4821" in clerk.get(case).text


def test_the_whole_form_gives_a_valid_request(desk, clerk, values):
    address = {
        "street_type": "ACERA",
        "street": "Mayor",
        "number": "1",
        "postcode": "28001",
        "province": "28",
    }
    values |= {f"{kind}_{name}": text for kind in ("supply", "tax") for name, text in address.items()}
    values |= {"supply_municipality": "28079", "tax_municipality": "28079", "other_address": "on"}
    values |= {"new_holder": "on", "new_nif": "B12345674", "new_name": "Ejemplo SL", "new_phone": "910000000"}
    values |= {"timing": "04", "day": "12/01/2027", "yearly1": "4.000", "product2": "02", "toll2": "R1"}
    clerk.get("/new/A1_42/").press(
        "Send", even_if_cut="on", document1_url="https://example.com/c.pdf", **values
    )
    sent = desk.sent(Case.objects.get(), "A142")
    assert sent.texts("producttype") == ["01", "02"] and sent.texts("zipcode") == ["28001", "28001"]
    names = ("productqa", "reqtransferdate", "newtitulartype", "disconnectedserviceaccepted", "url")
    assert list(map(sent.text, names)) == ["4000", "2027-01-12", "J", "S", "https://example.com/c.pdf"]


def test_an_incident_is_answered_in_30_days_and_its_visit_is_not_a_new_date(desk, clerk, values):
    case = desk.hear(desk.file("A1_42", None, **values), accepted(), STEPS["A25"])
    assert terms(case)["incident 1"] == ("retailer", "2027-01-20", "open")
    clerk.get(case).follow("Answer the incident").press("Answer the incident", answer="01")
    assert desk.sent(case, "A2642").text("comreferencenum") == case.code
    assert not desk.deliver(case).needs_us


def test_another_date_is_flagged_with_its_reason_beside_the_action_to_cancel(desk, clerk, values):
    case = desk.file("A1_42", None, **values | {"timing": "04", "day": "12/01/2027"})
    page = clerk.get(desk.hear(case, accepted(date(2027, 1, 18), newmodeffectdate="11")))
    assert "foresees 18/01/2027, which is not what we asked for (11 · " in page.text
    page.follow("Cancel the request").press("Cancel the request")
    sent = desk.sent(desk.deliver(case), "A103")
    assert sent.text("comreferencenumanul") == case.code
    assert desk.hear(case, STEPS["03+"], code=sent.text("comreferencenum")).state == "cancelled"


@pytest.mark.parametrize(
    ("changes", "found"),
    [
        ({}, {}),
        ({"nif": "12345678A"}, {"R64": "refuse"}),
        ({"nif": "AB123456", "passport": True}, {}),
        ({"consent_date": "22/12/2026"}, {"consent": "refuse"}),
        ({"timing": "04", "day": "20/12/2026"}, {"R08": "refuse"}),
        ({"timing": "04", "day": "21/01/2027"}, {"R94": "refuse"}),
        ({"product2": "01", "toll2": "R2"}, {"S19": "refuse", "S20": "refuse"}),
        ({"product1": "04", "timing": "04", "day": "12/01/2027"}, {"S22": "refuse"}),
        ({"product1": "04"}, {"S22": "warn"}),
        ({"toll1": "R7"}, {"R62": "refuse"}),
        ({"yearly1": 9000}, {"toll": "warn"}),
        ({"cups": cups(1, "0230")[:20]}, {"R03": "warn"}),
    ],
)
def test_rejections_are_foreseen(desk, values, changes, found):
    assert desk.findings("A1_42", None, **values | changes) == found


def test_what_the_portal_already_holds_is_checked(desk, values):
    ours = desk.supply(GAS)
    assert desk.findings("A1_42", None, **values | {"cups": ours.cups}) == {"R43": "refuse"}
    assert desk.findings("A1_42", None, **values | {"nif": ours.customer.nif}) == {"NIF": "warn"}
    desk.queue("A1_42", None, **values)
    assert desk.findings("A1_42", None, **values) == {"R37": "refuse"}


def test_one_bad_record_stops_no_other(desk):
    records = [
        xml(STEPS["A3"], process="42", sector=GAS, code=f"00000000000{n}", cups=cups(n)) for n in range(3)
    ]
    batch = writer.merge(BUNDLED, "A342", records)
    with undone():
        assert desk.take(batch, records[1]).totals == {"applied": 3, "duplicate": 1, "other": 0, "refused": 0}
    intake = desk.take(batch.replace(b"transfereffectivedate>", b"x>", 2))
    assert (intake.totals["applied"], intake.totals["refused"]) == (2, 1)
    assert desk.take(batch).totals["applied"] == 1


def test_a_row_for_another_person_takes_nothing_from_the_former_holder(desk, tmp_path):
    supply = desk.supply(sector=GAS, status="ended")
    assert supply.customer.phone
    (tmp_path / "gas.csv").write_text(
        f"cups;nif;distribuidora;peaje;consentimiento\n{supply.cups};{nif(900)};1234;RL.1;18/12/2026"
    )
    call_command("import_requests", "A1_42", tmp_path / "gas.csv", stdout=io.StringIO())
    stored = str(Case.objects.get().values)
    assert nif(900) in stored
    assert supply.customer.phone not in stored
    assert supply.customer.surname not in stored


def test_imported_requests_can_leave_as_one_file_that_a_retry_repeats(desk, values, tmp_path):
    Distributor.objects.update(batch_gas=True)
    rows = [f"{cups(n)[:20]};{nif(n)};1234;RL.1;4.000;18/12/2026" for n in range(3)]
    (tmp_path / "gas.csv").write_text(
        "\n".join(["cups;nif;distribuidora;peaje;consumo_anual;consentimiento", *rows])
    )
    call_command("import_requests", "A1_42", tmp_path / "gas.csv", "--submit", stdout=io.StringIO())
    distributor = Distributor.objects.get(pk=values["distributor"])
    [first], [again] = (list(outbox.released_shipments(distributor, desk.rules)) for _attempt in range(2))
    assert (first.name, first.content) == (again.name, again.content)
    assert valid(first.content, "A142").texts("productqa") == ["4000"] * 3
    assert set(SupplyPoint.objects.values_list("status", flat=True)) == {"prospect"}
