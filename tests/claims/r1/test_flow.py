import io
from datetime import date

import openpyxl
import pytest

from portal.cases.checks import OWN_RULE
from portal.cases.models import Case
from portal.demo.scripts import Reply, rejection
from portal.exchange.models import IncomingFile
from tests.claims.r1.test_filing import IBAN
from tests.support import flows, replies
from tests.support.desk import fresh, terms, xml
from tests.support.replies import CLAIM, R1_ACCEPTED, r1_asking, r1_closed, r1_news

FAULTY_METER = {"Tipo": "02", "Subtipo": "003"}
RETYPE = FAULTY_METER | {"FechaLimiteEnvio": date(2027, 2, 1)}
VISIT = {"Fecha": date(2027, 1, 4), "HoraDesde": "09:00:00", "HoraHasta": "12:00:00"}
STEPS = {
    "02+": R1_ACCEPTED,
    "02-": rejection("02", "84", schema="RechazoReclamacion"),
    "ask": r1_asking("01"),
    "visit": r1_news("02", InformacionIntermedia={"Intervenciones": {"Intervencion": VISIT}}),
    "need": r1_news(
        "04", SolicitudesInformacionAdicional={"SolicitudInformacionAdicionalParaRetipificacion": RETYPE}
    ),
    "retype": r1_news("03", Retipificacion=FAULTY_METER),
    "09-": rejection("09", "99", schema="RechazoReclamacion"),
    "09+": Reply("AceptacionAnulacionReclamacion", "09"),
    "05": r1_closed(),
}
# Written from CNMC R1 §4 and §6. 01, 04 and 08 are ours; ask, visit, retype and need are the kinds of 03.
TABLE = """
                 01        02+      02-      ask            visit    retype   need           04       05     08               09+       09-
draft            requested =        =        =              =        =        =              -        =      -                =         =
requested        -         accepted rejected info_requested accepted accepted info_requested -        closed cancel_requested cancelled =
accepted         -         =        rejected info_requested =        =        info_requested =        closed cancel_requested cancelled =
info_requested   -         =        rejected =              =        =        =              accepted closed cancel_requested cancelled =
cancel_requested -         =        rejected =              =        =        =              -        closed -                cancelled accepted
cancelled        -         =        rejected =              =        =        =              -        closed -                =         =
rejected         -         =        =        =              =        =        =              -        closed -                =         =
closed           -         =        =        info_requested accepted accepted info_requested -        =      -                =         =
discarded        -         =        =        =              =        =        =              -        =      -                =         =
"""  # noqa: E501
ROADS = {
    "draft": "",
    "discarded": "discard",
    "requested": "01",
    "accepted": "01 02+",
    "info_requested": "01 02+ ask",
    "cancel_requested": "01 02+ 08",
    "cancelled": "01 08 09+",
    "rejected": "01 02-",
    "closed": "01 02+ 05",
}


@pytest.fixture
def claim(desk):
    return desk.hear(desk.file("R1", desk.supply(), complaint_date="16/12/2026", **CLAIM), R1_ACCEPTED)


def test_every_step_in_every_state(desk):
    steps = STEPS | {
        "01": flows.ours(desk, "submit"),
        "04": flows.ours(desk, "send_information", values={"comments": "Más datos."}),
        "08": flows.ours(desk, "request_cancellation"),
        "discard": flows.ours(desk, "discard"),
    }
    flows.assert_table(desk, desk.draft("R1", desk.supply(), **CLAIM), TABLE, ROADS, steps)


@pytest.mark.parametrize("cancelling", [False, True])
def test_any_order_and_any_repetition_end_in_the_same_state(desk, cancelling):
    case = desk.file("R1", desk.supply(), **CLAIM)
    if cancelling:
        desk.deliver(desk.do(case, "request_cancellation"))
    flows.assert_order_is_irrelevant(desk, case, list(STEPS.values()), seed=cancelling, draws=20)


def test_each_term_counts_from_its_own_day(desk, claim):
    desk.hear(claim, r1_asking("01", limit=date(2027, 1, 8)))
    desk.hear(claim, r1_news("01"), at="2026-12-22")
    assert terms(claim) == {
        "answer": ("distributor", "2026-12-29", "met"),
        "resolution": ("distributor", "2026-12-29", "open"),
        "information 1": ("retailer", "2027-01-08", "open"),
        "information 2": ("retailer", "2027-01-11", "open"),
        "customer": ("retailer", "2027-01-11", "open"),
    }


@pytest.mark.parametrize(
    ("subtype", "watts", "due"),
    [
        ("009", 14_999, "2026-12-29"),
        ("009", 15_000, "2027-01-14"),
        ("028", 4600, "2026-12-29"),
        ("001", 4600, "2027-01-14"),
    ],
)
def test_resolution_takes_5_working_days_only_for_some_subtypes_under_15_kw(desk, subtype, watts, due):
    case = desk.file(
        "R1",
        desk.supply(power_p2=watts),
        attention="01",
        incident_date="01/12/2026",
        **CLAIM | {"subtype": subtype},
    )
    assert terms(case)["resolution"][1] == due


def test_step_04_asks_for_what_was_requested_or_why_it_could_not_be_had(desk, clerk, claim):
    form = clerk.get(desk.hear(claim, r1_asking("01", "05"))).follow("Send information")
    names = form.tree.xpath("//@name")
    assert {"new_iban", "asked01_file"} <= set(names) and "new_phone" not in names
    assert "say below that it could not be obtained" in form.press("Send information", new_iban=IBAN).text
    form.press("Send information", new_iban=IBAN, missing="El cliente no tiene la factura.")
    sent = desk.sent(claim, "EnvioInformacionReclamacion")
    assert sent.text("Valor") == IBAN and "El cliente no tiene la factura." in sent.text("Comentarios")


def test_step_04_asks_for_the_new_subtypes_missing_fields_and_counts_up(desk, clerk, claim):
    clerk.get(claim).follow("Send information").press("Send information", comments="Por si ayuda.")
    form = clerk.get(desk.hear(claim, STEPS["need"])).follow("Send information")
    form.press("Send information", fault="01", contact="Ana")
    sent = desk.sent(claim, "EnvioInformacionReclamacion")
    assert (sent.text("CodigoIncidencia"), sent.text("SecuencialDeSolicitud")) == ("01", "02")
    assert desk.hear(claim, STEPS["retype"]).topic == "003"


def test_the_page_tells_the_conversation_and_its_outcome(desk, clerk, claim):
    page = clerk.get(
        desk.hear(claim, STEPS["visit"], STEPS["retype"], r1_closed(IndemnizacionAbonada="86.40"))
    )
    for text in (
        "Visit: 04/01/2027 · 09:00–12:00",
        "Retyped as 003",
        "01 · Procedente",
        "86,40 €",
        "Tell the customer",
    ):
        assert text in page.text
    page.follow("The customer has our answer").press("The customer has our answer")
    assert terms(claim)["customer"][2] == "met" and not fresh(claim).needs_us


def test_a_breach_shows_the_compensation_that_the_customer_may_claim(desk, clerk, claim):
    assert "30.05" not in clerk.get(claim).text
    desk.travel("2026-12-30")
    assert "30.05" in clerk.login().get(claim).text


def test_an_answer_finds_a_claim_without_a_cups(desk):
    values = {"subtype": "029", "comments": "Sin respuesta.", "earlier_claim": "202601010001"}
    case = desk.file("R1", None, distributor=desk.distributor.pk, confirming=["G3"], **values)
    assert desk.hear(case, R1_ACCEPTED).reference == "REC-77"


@pytest.mark.parametrize(
    ("process", "values", "subtype"),
    [
        ("B1", {"motive": "01"}, "064"),
        ("B1", {"motive": "03"}, "015"),
        ("R1", CLAIM | {"subtype": "037"}, "029"),
    ],
)
def test_a_late_distributor_is_claimed_against_with_one_click_and_only_once(
    desk, clerk, process, values, subtype
):
    case = desk.file(process, desk.supply(), **values)
    assert "Claim for the delay" not in clerk.get(case).text
    desk.travel("2026-12-30")
    for _twice in range(2):
        page = clerk.login().get(case).press("Claim for the delay")
    page.follow("Send").press("Send")
    sent = desk.sent(case.children.get(), "ReclamacionPeticion")
    assert sent.text("Subtipo") == subtype and "venció el 29/12/2026" in sent.text("Comentarios")


def test_every_legal_term_of_the_distributor_in_electricity_names_a_subtype_that_can_be_sent(desk, clerk):
    def cut():
        return desk.hear(desk.file("B1", desk.supply(), motive="03"), replies.b1_accepted())

    def notice():
        supply = desk.supply()
        return desk.arrives(replies.d1(supply), supply)

    desk.deliver(desk.do(cut(), "request_cancellation"))
    desk.deliver(desk.do(desk.file("B1", desk.supply(), motive="01"), "request_cancellation"))
    desk.deliver(desk.do(notice(), "reject", code="F1", comment="No."))
    cut(), notice()
    for answers in ([], [replies.M1_ACCEPTED]):
        parent = notice()
        desk.hear(desk.file("M1", parent.supply, parent=parent), *answers)
    desk.watch("2027-03-01")
    late = [
        term
        for case in Case.objects.all()
        for term in case.deadlines.filter(party="distributor", outcome="open").exclude(basis=OWN_RULE)
    ]
    for term in late:
        clerk.login().post(f"/claims/delay/{term.pk}/").follow("Send").press("Send")
    filed = Case.objects.filter(process="R1", state="requested")
    assert len(filed) == len(late)
    assert {case.topic for case in filed} == {"032", "060", "061", "064", "065", "074", "077"}


def test_a_rejection_and_a_faulty_file_can_be_claimed_against(desk, clerk):
    case = desk.hear(desk.file("B1", desk.supply(), motive="01"), rejection("02", "03"))
    clerk.get(case).press("Dispute the rejection")
    desk.take(xml(replies.D1_ANNULLED, process="B1", code="202612210001", cups=case.cups))
    clerk.get(IncomingFile.objects.latest("pk")).press("Claim for the faulty file")
    drafts = Case.objects.filter(process="R1").order_by("pk")
    assert [(desk.do(draft, "submit").topic, draft.parent) for draft in drafts] == [
        ("035", case),
        ("037", None),
    ]


def test_the_quarterly_workbook_splits_the_days_between_us_and_the_distributor(desk, clerk, claim):
    desk.hear(claim, r1_asking("06"), at="2026-12-22")
    desk.travel("2026-12-24")
    desk.deliver(desk.do(claim, "send_information", values={"comments": "Datos."}))
    desk.hear(claim, r1_closed(), at="2026-12-30")
    clerk.login().post("/claims/quarterly/", start="2026-10-01")
    book = openpyxl.load_workbook(io.BytesIO(clerk.get(desk.work()).follow("Download").content))
    assert list(book["By subtype"].values)[1][1:] == (1, 0, 1, 0, 0, 0, 0, 5, 4)
    assert list(book["Claims"].values)[1][0] == claim.code
