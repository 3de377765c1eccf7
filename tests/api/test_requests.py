import pytest
from django.apps import apps

from portal.cases.models import Case, Document
from portal.cnmc import GAS
from portal.contracts.models import Payment
from portal.supplies.models import Distributor
from portal.supplies.models._personal_data import Viewing
from tests.support.api import Program, case_of, errors, findings
from tests.support.debts import cancellation_accepted, cut_off, steps_sent
from tests.support.desk import THEM, cups, fresh, nif, undone
from tests.support.replies import CLAIM, R1_ACCEPTED, b1_accepted, r1_asking


def rows():
    """But for the log of views, since findings tell of the customer."""
    return {model: model.objects.count() for model in apps.get_models() if model is not Viewing}


def test_a_cut_is_filed_by_its_columns_with_jsons_own_types(desk, program):
    supply = desk.supply()
    answer = program.file(
        "B1",
        cups=supply.cups,
        motivo=3,
        fecha="2027-01-12",
        referencia=2026001,
        nif=supply.customer.nif,
        comentarios=None,
    )
    case = case_of(answer)
    assert (answer["Location"], case.state, steps_sent(case)) == (
        f"/api/v1/cases/{case.pk}/",
        "requested",
        ["01"],
    )
    assert (case.topic, case.values["day"], case.debt_reference) == ("03", "2027-01-12", "2026001")
    asked = {"motivo": "03", "fecha": "2027-01-12", "referencia": "2026001", "nif": supply.customer.nif}
    assert answer.json()["fields"] == Program("viewer").get(answer["Location"]).json()["fields"] == asked
    desk.deliver(case)


def test_without_submit_it_stays_a_draft_that_can_be_edited_and_sent(desk, program):
    fields = {"cups": desk.supply().cups, "motivo": "01", "comentarios": "Uno", "fecha": "2027-01-12"}
    draft = program.post("requests/", {"process": "B1", "fields": fields}).json()
    assert draft["state"] == "draft" and {"submit", "edit", "discard"} <= set(draft["actions"])
    edited = case_of(program.act(draft, "edit", fields={"comentarios": "Dos", "fecha": None}), 200)
    assert (edited.values["comments"], edited.topic, "day" in edited.values) == ("Dos", "01", False)
    stale = program.act(draft, "submit", version=draft["version"])
    assert f"now {edited.version}" in errors(stale, 409)["version"]
    assert program.act(draft, "submit", version=edited.version).json()["state"] == "requested"


@pytest.mark.parametrize("submit", [True, False])
def test_a_refusal_gives_its_findings_and_stores_nothing(desk, program, submit):
    supply = desk.supply(essential=True)
    before = rows()
    answer = program.file("B1", cups=supply.cups, motivo="03", submit=submit)
    assert findings(answer)["32"] == "refuse" and all(answer.json()["findings"][0].values())
    assert rows() == before


def test_a_dry_run_says_what_would_happen_and_stores_nothing(desk, program):
    supply = desk.supply()
    before = rows()
    answer = program.file("B1", cups=supply.cups, motivo="01", fecha="2026-12-22", dry_run=True)
    assert answer.json()["state"] == "requested" and set(findings(answer, 200).values()) == {"warn"}
    assert findings(program.file("B1", cups=supply.cups, motivo="01", fecha="2026-12-01", dry_run=True))["46"]
    assert rows() == before
    cut = cut_off(desk)
    assert program.act(cut, "reconnect", dry_run=True).json()["state"] == "cancel_requested"
    assert (fresh(cut).state, Payment.objects.count()) == ("suspended", 0)


def test_a_confirmation_covers_only_the_findings_that_it_names(desk, program):
    supply = desk.supply()
    claim = desk.file("R1", supply, **CLAIM)
    cut = {"cups": supply.cups, "motivo": "03"}
    code = f"claim {claim.code}"
    assert findings(program.file("B1", **cut)) == {code: "confirm"}
    assert findings(program.file("B1", confirm={"reason": "Otra deuda", "codes": ["32"]}, **cut))
    assert errors(program.file("B1", confirm={"reason": " ", "codes": [code]}, **cut)).keys() == {
        "confirm.reason"
    }
    answer = program.file("B1", confirm={"reason": "Otra deuda", "codes": [code]}, **cut).json()
    assert answer["state"] == "requested" and "Otra deuda" in str(answer["timeline"])


@pytest.mark.parametrize("was_cut", [True, False])
def test_a_nightly_run_does_not_undo_what_a_person_has_just_called_off(desk, program, was_cut):
    cut = {"cups": desk.supply().cups, "motivo": "03", "referencia": "F-1"}
    first = case_of(program.file("B1", **cut))
    if was_cut:
        first = desk.hear(desk.deliver(first), b1_accepted())
    desk.do(first, "request_cancellation", by=desk.supervisor)
    if was_cut:
        desk.hear(desk.deliver(first), cancellation_accepted("2026-12-21"))
    assert fresh(first).state == ("reconnected" if was_cut else "cancelled")

    code = f"cancelled {first.code}"
    assert findings(program.file("B1", **cut, fecha="2027-01-12")) == {code: "confirm"}
    draft = case_of(program.file("B1", submit=False, **cut))
    assert findings(program.act(draft, "submit")) == {code: "confirm"}
    with undone():
        confirmation = {"reason": "No cumple el plan", "codes": [code]}
        assert program.act(draft, "submit", confirm=confirmation).json()["state"] == "requested"
    with undone():
        assert desk.do(draft, "submit").state == "requested"
    desk.travel("2026-12-29")
    assert program.act(draft, "submit").json()["state"] == "requested"


def test_a_program_is_warned_when_only_the_main_home_flag_spares_a_cut_its_waits(desk, program):
    cut = {"motivo": "03", "dry_run": True, "fecha_ultimo_aviso": "2026-12-18"}
    assert findings(program.file("B1", cups=desk.supply().cups, **cut), 200) == {"main home": "warn"}
    company = desk.supply(customer={"nif": "B12345674", "company_name": "Ejemplo SL"})
    assert findings(program.file("B1", cups=company.cups, **cut), 200) == {}
    in_time = cut | {"fecha_ultimo_aviso": "2026-11-02"}
    assert findings(program.file("B1", cups=desk.supply().cups, **in_time), 200) == {}


def test_the_two_person_rule_holds_for_tokens(desk, program):
    desk.set(two_people=True)
    boss = Program("supervisor")
    own = boss.file("B1", cups=desk.supply().cups, motivo="03").json()
    assert (own["state"], own["findings"][0]["level"]) == ("draft", "wait")
    assert boss.act(own, "submit").json()["state"] == program.act(own, "submit").json()["state"] == "draft"
    assert Program("supervisor").act(own, "submit").json()["state"] == "draft"
    assert desk.do(Case.objects.get(pk=own["id"]), "submit", by=desk.supervisor).state == "requested"
    clerks = program.file("B1", cups=desk.supply().cups, motivo="03").json()
    assert boss.act(clerks, "submit").json()["state"] == "requested"


def test_a_claim_takes_the_fields_of_its_subtype_and_a_stored_document(desk, program):
    supply = desk.supply()
    described = {
        each["name"]: each
        for each in program.get("requests/R1/", cups=supply.cups, topic="009").json()["fields"]
    }
    assert described["num_factura"]["required"] and described["nif"]["default"] == supply.customer.nif
    assert "num_factura" in errors(program.file("R1", cups=supply.cups, subtipo=9, comentarios="Mal"))
    assert (
        "content" in errors(program.send("POST", "documents/?name=a.pdf", b"nada", "application/pdf"))["file"]
    )
    token = program.send("POST", "documents/?name=a.pdf", b"%PDF-1", "application/pdf").json()["token"]
    fields = {
        "subtipo": 9,
        "num_factura": "F-1",
        "comentarios": "Mal <b>",
        "importe": 1.25,
        "invoice__2": "F-2",
    }
    claim = case_of(program.file("R1", cups=supply.cups, document1={"token": token, "type": "06"}, **fields))
    assert (claim.values["amount"], claim.values["invoice__2"], Document.objects.get().case) == (
        "1.25",
        "F-2",
        claim,
    )

    claim = desk.hear(desk.deliver(claim), R1_ACCEPTED, r1_asking("02"))
    assert errors(program.act(claim, "send_information")).keys() == {"new_phone"}
    assert program.act(claim, "send_information", new_phone=600000002).json()["state"] == "accepted"


def test_a_gas_switch_brings_its_own_supply_point(desk, program):
    fields = gas_switch(50) | {"nombre": "Eva", "apellido1": "Prueba"}
    assert case_of(program.file("A1_42", **fields)).state == "requested"


def gas_switch(number):
    return {
        "cups": cups(number)[:20],
        "nif": nif(number),
        "distribuidora": THEM,
        "peaje": "R1",
        "consumo_anual": 4500,
        "consentimiento": "2026-12-20",
    }


def test_a_distributor_is_its_agent_code_in_the_description_and_in_an_edit(desk, program):
    another = Distributor.objects.for_code(GAS, "0229")
    draft = case_of(program.file("A1_42", submit=False, **gas_switch(50)))
    described = program.get(f"cases/{draft.pk}/actions/edit/").json()["fields"]
    [field] = [each for each in described if each["name"] == "distribuidora"]
    assert (field["choices"], field["default"]) == (
        {THEM: draft.distributor.name, "0229": another.name},
        THEM,
    )
    assert program.get(f"cases/{draft.pk}/").json()["fields"]["distribuidora"] == THEM
    assert THEM in errors(program.act(draft, "edit", distribuidora=another.pk))["distribuidora"]
    assert case_of(program.act(draft, "edit", distribuidora=229), 200).distributor == another


def test_a_value_that_the_form_would_drop_is_refused_with_what_it_depends_on(desk, program):
    new_holder = {"new_nif": nif(51), "new_name": "Eva", "new_nationality": "ES"}
    refused = errors(program.file("A1_42", **gas_switch(50), **new_holder))
    assert refused == dict.fromkeys(["new_nif", "new_name"], "It applies only when “new_holder” is: true.")
    draft = case_of(program.file("A1_42", submit=False, **gas_switch(50)))
    assert "“timing” is: 04" in errors(program.act(draft, "edit", fecha="2027-01-15", submit=True))["fecha"]
    edited = case_of(program.act(draft, "edit", fecha="2027-01-15T00:00:00", timing="04"), 200)
    assert edited.values["day"] == "2027-01-15"


def test_a_date_that_was_never_set_is_refused(desk, program):
    unset = "1970-01-01T00:00:00Z"
    cut = {"cups": desk.supply(main_home=True).cups, "motivo": "03"}
    assert "never set" in errors(program.file("B1", **cut, fecha_requerimiento=unset))["fecha_requerimiento"]
    draft = case_of(program.file("B1", submit=False, **cut))
    assert errors(program.act(draft, "edit", fecha_ultimo_aviso=unset)).keys() == {"fecha_ultimo_aviso"}
    assert errors(program.post("payments/", {"cups": cut["cups"], "fecha": unset})).keys() == {"fecha"}
