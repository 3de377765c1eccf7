"""The flow that C1, C2, A3, the general M1 and E1 share: states, messages, terms and e-mails."""

from datetime import date

import pytest

from portal.cases.models import Case
from portal.demo.scripts import Reply, incident, rejection
from portal.desk.models import Mail, MailTemplate
from portal.supplies.models import SupplyPoint
from tests.support import flows
from tests.support.desk import fresh, nif, terms, warnings
from tests.support.replies import M1_ACCEPTED, link
from tests.support.switches import (
    CHANGE,
    NEW_CUPS,
    NEWCOMER,
    SCHEMAS,
    TAX_ADDRESS,
    USUAL,
    accepted,
    activated,
    filed,
    six,
    won,
)

# Our cancellation, and the answer to it.
CANCELLING = {
    "C1": ("08", "09"),
    "C2": ("08", "09"),
    "A3": ("06", "07"),
    CHANGE: ("06", "07"),
    "E1": ("08", "09"),
}
TABLE = """
                 yes      no       incident reply    field          done      cancel           off
requested        accepted rejected incident -        field_rejected activated cancel_requested cancelled
accepted         =        rejected incident -        field_rejected activated cancel_requested cancelled
incident         =        rejected =        accepted field_rejected activated cancel_requested cancelled
cancel_requested =        rejected =        -        field_rejected activated -                cancelled
cancelled        =        rejected =        -        field_rejected activated -                =
rejected         =        =        =        -        field_rejected activated -                =
field_rejected   =        =        =        -        =              activated -                =
activated        =        =        =        -        =              =         -                =
"""
ROADS = {
    "requested": "",
    "accepted": "yes",
    "incident": "yes incident",
    "cancel_requested": "yes cancel",
    "cancelled": "cancel off",
    "rejected": "no",
    "field_rejected": "yes field",
    "activated": "yes done",
}


def replies_for(kind):
    _ours, theirs = CANCELLING[kind]
    return {
        "yes": accepted(kind),
        "no": rejection("02", "99"),
        "incident": incident("03", "01"),
        "field": rejection("04", "26"),
        "done": activated(kind),
        "off": Reply("AceptacionAnulacion", theirs),
    }


@pytest.mark.parametrize(
    "kind", ["C2", *(pytest.param(kind, marks=pytest.mark.long) for kind in ("A3", CHANGE, "E1"))]
)
def test_every_step_in_every_state(desk, kind):
    steps = replies_for(kind) | {
        "reply": flows.ours(desk, "answer_incident", answer="01", name="Eva", phone="600000700"),
        "cancel": flows.ours(desk, "request_cancellation"),
    }
    flows.assert_table(desk, filed(desk, kind), TABLE, ROADS, steps)


@pytest.mark.long
@pytest.mark.parametrize("kind", CANCELLING)
def test_the_order_of_arrival_is_irrelevant(desk, kind):
    replies = replies_for(kind)
    chosen = [replies[name] for name in ("yes", "incident", "off", "no", "field", "done")]
    flows.assert_order_is_irrelevant(desk, filed(desk, kind), chosen, seed=17)


@pytest.mark.parametrize("kind", CANCELLING)
def test_each_is_cancelled_with_its_own_steps(desk, kind):
    ours, theirs = CANCELLING[kind]
    case = desk.deliver(desk.do(filed(desk, kind), "request_cancellation"))
    assert desk.sent(case, "AnulacionSolicitud").text("CodigoDePaso") == ours
    case = desk.hear(case, Reply("AceptacionAnulacion", theirs))
    assert (case.state, case.steps, case.can_be_corrected) == ("cancelled", ["01", ours, theirs], True)


def test_a_refused_cancellation_leaves_it_where_it_was(desk):
    case = desk.deliver(desk.do(desk.hear(filed(desk, "C1"), accepted("C1")), "request_cancellation"))
    case = desk.hear(case, rejection("09", "42"))
    assert (case.state, case.needs_us) == ("accepted", True)


PAPER = {
    "paper": "paper",
    "paper_code": "BT-1",
    "paper_power": "9,2",
    "paper_date": "01/02/2020",
    "paper_voltage": "02",
    "paper_use": "VI",
    "installer_nif": nif(5),
}
HIGH_VOLTAGE = PAPER | {
    "paper": "commissioning",
    "paper_power": "500",
    "paper_voltage": "24",
    "tariff": "020",
}
REQUESTS = [
    (
        "C1",
        {},
        {"IndActivacion": "A", "ContratacionIncondicionalPS": "N", "IndEsencial": "", "TipoPersona": "F"},
    ),
    ("C1", {"day": "15/01/2027"}, {"IndActivacion": "F", "FechaPrevistaAccion": "2027-01-15"}),
    (
        "C1",
        {"next_reading": True, "even_if_cut": True},
        {"IndActivacion": "L", "ContratacionIncondicionalPS": "S"},
    ),
    (
        "C1",
        {"nif": "B00000000", "name": "Sol", "surname": "SL"},
        {"TipoPersona": "J", "RazonSocial": "Sol SL"},
    ),
    ("C2", {"transfer": "S"}, {"TipoModificacion": "S", "TipoSolicitudAdministrativa": "S", "TarifaATR": ""}),
    ("C2", {"change": "terms", "p1": "3,45", "p2": "3,45"}, {"TipoModificacion": "N", "Potencia": "3450"}),
    (
        "C2",
        {"change": "both", "tariff": "019", **six(10, 10, 10, 10, 10, 16), **TAX_ADDRESS},
        {"TipoModificacion": "A", "TipoSolicitudAdministrativa": "T", "Provincia": "28", "TarifaATR": "019"},
    ),
    ("A3", {"essential": "01"}, {"CNAE": "9820", "CodigoCie": "CIE-1", "IndEsencial": "01"}),
    ("A3", PAPER | {"voltage": "02"}, {"PotenciaInstBT": "9200", "SolicitudTension": "S"}),
    ("A3", HIGH_VOLTAGE | six(*[400] * 6), {"PotenciaInstAT": "500000", "CodigoApm": "BT-1"}),
    ("A3", {"contract_type": "02", "end_date": "01/03/2027"}, {"FechaFinalizacion": "2027-03-01"}),
    (CHANGE, {}, {"TipoModificacion": "N", "Potencia": "3300", "IndEsencial": "00", "Autoconsumo": ""}),
    (
        CHANGE,
        {"change": "holder", **NEWCOMER},
        {"TipoSolicitudAdministrativa": "T", "Identificador": nif(700)},
    ),
    (CHANGE, {"change": "both", **NEWCOMER}, {"TipoModificacion": "A", "PersonaDeContacto": "Eva Prueba"}),
    (CHANGE, {"change": "contact", "cnae": "4711"}, {"TipoSolicitudAdministrativa": "A", "CNAE": "4711"}),
    (
        CHANGE,
        {"change": "identity", "right_name": "Íñigo"},
        {"TipoSolicitudAdministrativa": "C", "NombreDePila": "Íñigo"},
    ),
    (CHANGE, {"change": "billing"}, {"TipoSolicitudAdministrativa": "P", "PeriodicidadFacturacion": "02"}),
    (
        "E1",
        {"document1": link("07")},
        {"TipoDeSolicitud": "01", "Identificador": nif(700), "TipoDocAportado": "07"},
    ),
]


@pytest.mark.parametrize(("kind", "values", "written"), REQUESTS)
def test_each_kind_of_request_is_valid_and_says_what_was_asked(desk, kind, values, written):
    sent = desk.sent(filed(desk, kind, **values), SCHEMAS[kind])
    assert {name: sent.text(name) for name in written} == written


def test_the_proof_of_consent_is_kept_and_not_sent(desk):
    case = filed(desk, "C1", consent_proof=link("07"), consent_reference="REC-1")
    assert case.values["consent_proof"]["url"] and not desk.sent(case, SCHEMAS["C1"]).text("DireccionUrl")


class TestTerms:
    def test_a_switch_is_asked_for_within_a_working_day_of_the_consent(self, desk):
        draft = desk.draft("C1", None, **USUAL["C1"] | {"consent_date": date(2026, 12, 18)})
        assert terms(draft) == {"ask": ("retailer", "2026-12-21", "open")}
        case = desk.deliver(desk.do(draft, "submit"))
        assert terms(case) == {
            "ask": ("retailer", "2026-12-21", "met"),
            "answer": ("distributor", "2026-12-29", "open"),
            "switch": ("distributor", "2027-01-07", "open"),
        }

    @pytest.mark.parametrize(
        ("kind", "values", "field_work", "key", "due"),
        [
            ("C1", {}, "N", "switch", "2026-12-22"),
            ("C2", {}, "S", "switch", "2026-12-29"),
            (CHANGE, {}, "N", "work", "2026-12-24"),
            (CHANGE, {}, "S", "work", "2026-12-29"),
            ("A3", HIGH_VOLTAGE | six(*[400] * 6), "S", "work", "2027-01-07"),
        ],
    )
    def test_the_acceptance_says_which_term_runs(self, desk, kind, values, field_work, key, due):
        case = desk.hear(filed(desk, kind, **values), accepted(kind, field_work=field_work))
        party, ends, outcome = terms(case)[key]
        assert (party, ends[:10], outcome) == ("distributor", due, "open")
        assert terms(case)["activation"] == ("distributor", "2026-12-24", "open")

    def test_hours_that_end_on_a_day_of_rest_run_to_the_next_working_day(self, desk):
        desk.travel("2026-12-24")
        case = desk.hear(filed(desk, "C1"), accepted("C1"))
        assert terms(case)["switch"][1] == "2026-12-28"

    def test_a_chosen_date_or_an_incident_stops_the_clock(self, desk):
        dated = desk.hear(filed(desk, "C2", day="15/01/2027"), accepted("C2", "2027-01-15"))
        assert set(terms(dated)) == {"answer", "activation"}
        stopped = desk.hear(filed(desk, CHANGE), accepted(CHANGE), incident("03", "01"))
        assert set(terms(stopped)) == {"answer", "incident 1"}

    def test_each_is_a_setting(self, desk):
        desk.set(switching_answer_days=2, switch_total_days=3, switching_incident_days=10)
        case = filed(desk, "C2")
        assert [terms(case)[key][1] for key in ("answer", "switch")] == ["2026-12-23", "2026-12-24"]
        assert terms(desk.hear(case, incident("03", "01")))["incident 1"][1] == "2026-12-31"

    @pytest.mark.parametrize(
        ("kind", "subtype"), [("C1", "058"), ("A3", "062"), (CHANGE, "060"), ("E1", "071")]
    )
    def test_a_late_answer_is_claimed_with_one_click(self, desk, clerk, kind, subtype):
        case = filed(desk, kind)
        desk.travel("2026-12-30")
        clerk.login().get(case).press("Claim for the delay").follow("Send").press("Send")
        claim = case.children.get()
        assert (claim.topic, claim.state, claim.values["request_code"]) == (subtype, "requested", case.code)


def test_the_newcomer_hears_of_the_acceptance_and_of_the_activation(desk, settings):
    settings.EMAIL_ENABLED = True
    MailTemplate.objects.update(enabled=True)
    case = filed(desk, CHANGE, change="holder", **NEWCOMER)
    desk.hear(case, accepted(CHANGE), activated(CHANGE))
    mails = Mail.objects.order_by("pk")
    assert [(mail.notice, mail.recipient) for mail in mails] == [
        ("contract_accepted", "eva@example.com"),
        ("activation", "eva@example.com"),
    ]
    assert "Hola, Eva Prueba" in mails[1].body and "el cambio de titular" in mails[1].body


def test_other_terms_than_those_asked_for_come_to_today(desk):
    case = desk.hear(filed(desk, CHANGE), activated(CHANGE, watts=(5750, 5750)))
    assert case.needs_us and "We asked for 2.0TD · 3,3 / 3,3 kW" in warnings(case)
    assert case.supply.power_p1 == 5750


def test_a_request_of_another_system_opens_a_case_and_creates_no_supply_point(desk):
    case = desk.arrives(accepted("C1"), SupplyPoint(cups=NEW_CUPS), "C1")
    assert (case.kind, case.state, case.filed_elsewhere, case.warnings[1:]) == ("C1", "accepted", True, [])
    assert not SupplyPoint.objects.exists()


class TestTwoKindsOfM1:
    SOLAR = {
        "kind": "12",
        "subsection": "21",
        "power1": "4",
        "installation1": "01",
        "certificate": link("10"),
    }

    def solar(self, supply):
        return self.SOLAR | {"cau": f"{supply.cups}A000"}

    def test_each_gets_its_own_answers(self, desk):
        supply = desk.supply()
        solar = desk.file("M1", supply, **self.solar(supply))
        change = filed(desk, CHANGE)
        desk.take(desk.answer(solar, rejection("02", "E8")), desk.answer(change, M1_ACCEPTED))
        assert [(case.kind, case.process, case.state) for case in Case.objects.order_by("pk")] == [
            ("M1", "M1", "rejected"),
            (CHANGE, "M1", "accepted"),
        ]

    def test_each_waits_for_the_other(self, desk):
        supply = filed(desk, CHANGE).supply
        assert desk.findings("M1", supply, **self.solar(supply)) == {"40": "refuse"}
        supply = desk.supply()
        desk.file("M1", supply, **self.solar(supply))
        assert desk.findings(CHANGE, supply, **USUAL[CHANGE]) == {"40": "refuse"}

    def test_an_unknown_one_is_opened_by_the_kind_that_follows_self_consumption(self, desk):
        assert desk.arrives(M1_ACCEPTED, desk.supply(), "M1").kind == "M1"


def test_a_queued_switch_is_stopped_once_the_supply_is_ours(desk):
    case = desk.queue("C1", None, **USUAL["C1"])
    desk.arrives(activated("C2"), case.supply, "C2")
    assert fresh(case).held and fresh(case).needs_us


def test_a_queued_change_follows_the_holders_new_phone(desk):
    case = desk.queue(CHANGE, desk.supply(), **USUAL[CHANGE])
    customer = case.supply.customer
    customer.phone = "611111111"
    customer.save()
    assert desk.sent(desk.deliver(case), SCHEMAS[CHANGE]).texts("Numero") == ["611111111"] * 2


def test_a_switch_that_was_won_can_be_followed_by_a_cut(desk):
    assert desk.findings("B1", won(desk).supply, motive="01") == {}
