import io
import zipfile

import pytest
from django.apps import apps
from django.db import OperationalError
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from portal.api._views import files
from portal.cases.models import Case, Document, Message
from portal.contracts.models import Payment
from portal.demo.scripts import rejection
from portal.exchange.models import IncomingFile
from portal.requests import acting
from tests.support.api import Program, errors, findings
from tests.support.contracts import ANOTHER_HOLDER, listed
from tests.support.debts import cut_off, steps_sent
from tests.support.desk import THEM, cups, fresh, nif, xml
from tests.support.pages import upload
from tests.support.replies import CLAIM, R1_ACCEPTED, b1_accepted, d1, r1_asking


def rows():
    return {model: model.objects.count() for model in apps.get_models()}


def case_of(response, status=201):
    assert response.status_code == status, response.content
    return Case.objects.get(pk=response.json()["id"])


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
    desk.deliver(case)


def test_without_submit_it_stays_a_draft_that_can_be_edited_and_sent(desk, program):
    fields = {"cups": desk.supply().cups, "motivo": "01", "comentarios": "Uno", "fecha": "2027-01-12"}
    draft = program.post("requests/", {"process": "B1", "fields": fields}).json()
    assert draft["state"] == "draft" and {"submit", "edit", "discard"} <= set(draft["actions"])
    edited = case_of(program.act(draft, "edit", fields={"comentarios": "Dos", "fecha": None}), 200)
    assert (edited.values["comments"], edited.topic, "day" in edited.values) == ("Dos", "01", False)
    assert program.act(draft, "submit", version=draft["version"]).status_code == 409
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


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"cups": cups(77)}, "cups"),
        ({"cups": None}, "cups"),
        ({"cups": {"a": 1}}, "cups"),
        ({"motivo": "09"}, "motivo"),
        ({"motivo": True}, "motivo"),
        ({"fecha": "mañana"}, "fecha"),
        ({"referncia": "F-1"}, "referncia"),
        ({"corrects": 1}, "corrects"),
        ({"referencia": "x" * 61}, "referencia"),
        ({"fecha_requerimiento": "2027-01-01"}, "fecha_requerimiento"),
        ({"next_reading": "quizá"}, "next_reading"),
        ({"phone": [600]}, "phone"),
        ({"motive": "01"}, "motive"),
        ({"document1": "ftp://example.com/a"}, "document1"),
        ({"document1": {"token": "none"}}, "document1.token"),
        ({"document1": {"url": "https://example.com/a", "type": "99"}}, "document1.type"),
    ],
)
def test_a_bad_field_is_named(desk, program, change, field):
    fields = {"cups": desk.supply().cups, "motivo": "03"} | change
    assert list(errors(program.file("B1", **fields))) == [field]
    assert not Case.objects.exists()


@pytest.mark.parametrize(
    ("body", "field", "cause"),
    [
        (b"", "process", "required"),
        (b"process=B1", None, "line 1, column 1"),
        (b"[]", None, "JSON object"),
        (b'{"process": "Z9"}', "process", "B1"),
        (b'{"process": 1}', "process", "string"),
        (b'{"process": "B1", "submit": "no"}', "submit", "true or false"),
        (b'{"process": "B1", "sumbit": true}', "sumbit", "Unknown name"),
        (b'{"process": "B1", "fields": []}', "fields", "dictionary"),
        (b'{"process": "B1", "process": "R1"}', "process", "twice"),
        (b'{"fields": {"a": NaN}}', "a", "finite"),
        (b'{"fields": {"a": "\\u0000"}}', "a", "not allowed"),
        (b'{"fields": {"a": "\\ud800"}}', "a", "not allowed"),
        (b'{"fields": {"\\ud800": 1}}', None, "not allowed"),
        (b'{"a": "\xf1"}', None, "UTF-8"),
        pytest.param(b"[" * 100_000, None, "nested", id="deep"),
        pytest.param(b'{"a": ' + b"9" * 5000 + b"}", None, "number", id="long number"),
    ],
)
def test_a_bad_body_gets_its_cause(program, body, field, cause):
    assert cause in errors(program.send("POST", "requests/", body))[field]


def test_a_body_past_the_limit_is_refused_unread(program):
    assert program.send("POST", "payments/", b" " * (1024 * 1024 + 1)).status_code == 413
    claimed = program.client.post(
        "/api/v1/files/", b"x", "application/zip", CONTENT_LENGTH=str(201 * 1024 * 1024)
    )
    assert (claimed.status_code, claimed.json()["detail"]) == (413, "The body is larger than 200 MB.")
    assert program.send("POST", "payments/", "", Transfer_Encoding="chunked").status_code == 411


def test_a_wrong_address_or_method_gets_json(program):
    assert "slash" in program.post("payments", {}).json()["detail"]
    assert program.send("DELETE", "cases/1/", "").status_code == 405
    assert program.get(f"cases/{'9' * 30}/").status_code == 404
    assert "not allowed" in program.get("cases/?q=%00").json()["detail"]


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
    fields = {
        "cups": cups(50)[:20],
        "nif": nif(50),
        "nombre": "Eva",
        "apellido1": "Prueba",
        "distribuidora": THEM,
    }
    fields |= {"peaje": "R1", "consumo_anual": 4500, "consentimiento": "2026-12-20"}
    assert case_of(program.file("A1_42", **fields)).state == "requested"


def test_a_notice_is_accepted_with_the_request_that_follows_from_it(desk, program):
    supply = desk.supply()
    notice = desk.arrives(d1(supply), supply)
    assert "power1" in str(program.get(f"cases/{notice.pk}/actions/send_m1/").json())
    draft = case_of(program.act(notice, "send_m1", power1=1.234))
    assert (draft.parent, draft.state) == (notice, "draft")
    assert str(draft.pk) in program.act(notice, "send_m1").json()["detail"]
    sent = case_of(program.act(draft, "edit", submit=True, comments="Adelante"), 200)
    assert desk.sent(desk.deliver(sent), "ModificacionDeATR").text("PotInstaladaGen") == "1234"
    assert fresh(notice).state == "accepted"


def test_a_notice_is_rejected_with_its_fields_loose_or_gathered(desk, program):
    first, second = (desk.arrives(d1(supply), supply) for supply in (desk.supply(), desk.supply()))
    assert errors(program.act(first, "reject")).keys() == {"comment"}
    assert program.act(first, "reject", comment="No es suyo").json()["state"] == "rejected"
    assert program.act(second, "reject", fields={"comment": "No es suyo"}).json()["state"] == "rejected"
    assert program.act(first, "reject", comment="Otra vez").status_code == 409


def test_a_rejected_request_is_corrected_or_disputed(desk, program):
    rejected = desk.hear(desk.file("B1", desk.supply(), motive="01"), rejection("02", "99"))
    shown = program.get(f"cases/{rejected.pk}/").json()
    assert shown["rejections"][0]["code"] == "99" and {"correct", "claim_035"} <= set(shown["actions"])
    assert case_of(program.act(rejected, "claim_035")).topic == "035"
    copy = case_of(program.act(rejected, "correct", submit=True, fecha="2027-01-12"))
    assert (copy.state, copy.topic, fresh(rejected).corrected) == ("requested", "01", True)


def test_a_request_is_not_rewritten_for_a_new_holder_unless_that_is_confirmed(desk, program):
    draft = desk.draft("B1", listed(), motive="01")
    listed(**ANOTHER_HOLDER)
    assert findings(program.act(draft, "edit", submit=True)) == {"new holder": "confirm"}
    confirmation = {"reason": "Lo pide Eva", "codes": ["new holder"]}
    assert program.act(draft, "edit", submit=True, confirm=confirmation).json()["state"] == "requested"


def test_a_value_means_the_same_in_a_new_request_and_in_an_edit(desk, program):
    fields = {
        "cups": desk.supply().cups,
        "motivo": 3.0,
        "fecha": "2027-01-11T23:00:00.000Z",
        "referencia": 12345.0,
    }
    draft = case_of(program.file("B1", submit=False, **fields))
    assert (draft.values["day"], draft.debt_reference) == ("2027-01-12", "12345")
    assert case_of(program.act(draft, "edit", referencia=12345.0), 200).debt_reference == "12345"
    claim = {
        "subtipo": "009",
        "num_factura": "F-1",
        "comentarios": "Mal",
        "disconformidad_autoconsumo": [1, "02"],
    }
    assert case_of(program.file("R1", cups=desk.supply().cups, **claim)).values["self_consumption"] == [
        "01",
        "02",
    ]


def test_a_late_distributor_is_claimed_against(desk, program):
    request = desk.file("B1", desk.supply(), motive="01")
    assert program.act(request, "claim_delay_answer").status_code == 404
    desk.travel("2027-01-15")
    assert case_of(program.act(request, "claim_delay_answer")).parent == request


def test_notes_assignments_and_links(desk, program):
    token = program.send("POST", "documents/?name=a.pdf", b"%PDF-1").json()["token"]
    case = case_of(program.file("B1", cups=desk.supply().cups, motivo="01", document1={"token": token}))
    assert program.act(case, "add_note", text="Llamó").json()["timeline"][-1]["details"] == ["Llamó"]
    assert "clerk, supervisor" in errors(program.act(case, "assign", user="viewer"))["user"]
    assert case_of(program.act(case, "assign", user="clerk"), 200).assignee == desk.clerk
    assert case_of(program.act(case, "revoke_document", document=Document.objects.get().pk), 200)
    assert Document.objects.get().revoked_at


def test_only_what_a_clerk_could_press_can_be_asked_for(desk, program):
    case = desk.file("B1", desk.supply(), motive="03")
    for name in ("accept", "mark_delivered", "refer", "prepare", "recount", "delete", "_update_supply"):
        assert Program("supervisor").act(case, name).status_code == 404, name
    assert program.act(case, "close_by_hand", reason="x").status_code == 403
    assert program.act(case, "edit").status_code == program.act(case, "submit").status_code == 409
    assert errors(program.act(case, "request_cancellation", submit=True)).keys() == {"submit"}
    assert fresh(case).version == case.version


def test_a_payment_reconnects_once_however_often_it_is_told(desk, program):
    cut = cut_off(desk, debt="F-1")
    payment = {"cups": cut.cups, "referencia": "F-1", "fecha": "2026-12-21T08:30:00Z"}
    first = program.post("payments/", payment).json()
    assert (first["paid"], first["cases"][0]["state"]) == ("2026-12-21T09:30:00+01:00", "cancel_requested")
    second = program.post("payments/", payment).json()
    assert (second["id"], second["is_new"], steps_sent(cut)) == (first["id"], False, ["01", "03"])
    assert first["needs_person"] and second["needs_person"] and second["cases"] == first["cases"]
    for field, value in (
        ("fecha", "2026-12-22"),
        ("referencia", "x" * 61),
        ("cups", cups(77)),
        ("importe", 1),
    ):
        assert list(errors(program.post("payments/", payment | {field: value}))) == [field]


def test_a_debt_that_is_paid_again_after_a_returned_payment_stops_a_cut_again(desk, program):
    debt = {"cups": desk.supply().cups, "referencia": "F-1"}
    returned = program.post("payments/", debt).json()
    assert (
        Program("supervisor")
        .post(f"payments/{returned['id']}/void/", {"reason": "Devuelto"})
        .json()["voided"]
    )
    assert program.file("B1", motivo="03", dry_run=True, **debt).status_code == 200
    assert program.post("payments/", debt).json()["is_new"]
    assert "refuse" in findings(program.file("B1", motivo="03", **debt)).values()


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(f"{name}.xml", member)
    return content.getvalue()


def test_files_come_raw_or_in_a_form_and_say_what_became_of_them(desk, program):
    request = desk.file("B1", desk.supply(), motive="01")
    answer = desk.answer(request, b1_accepted())
    first = program.send("POST", "files/?name=../uno.xml", answer, "application/x-www-form-urlencoded")
    assert (first.status_code, first.json()["applied"], fresh(request).state) == (201, 1, "accepted")
    form = encode_multipart(BOUNDARY, {"any": upload("lote.zip", zipped(a=answer, b=zipped(c="<roto")))})
    second = program.send("POST", "files/", form, MULTIPART_CONTENT).json()
    assert (second["duplicate"], second["refused"], second["problems"][0]["file"]) == (
        1,
        1,
        "lote.zip/b.xml/c.xml",
    )
    assert program.get(f"files/{second['id']}/").json() == second


def test_a_file_of_no_use_is_refused_and_still_kept(program):
    assert "neither XML nor a zip" in errors(program.send("POST", "files/", b"hola"), 422)["file"]
    assert IncomingFile.objects.get().status == "refused"
    assert errors(program.send("POST", "files/", b"")).keys() == {"file"}
    assert errors(program.send("POST", "files/", b"x", "multipart/form-data")).keys() == {"file"}


def test_a_large_file_is_left_to_the_worker(desk, program):
    supply = desk.supply()
    notice = xml(d1(supply), process="D1", code="9" * 12, cups=supply.cups) + b" " * 3_000_000
    answer = program.send("POST", "files/", notice, "application/xml")
    assert (answer.status_code, answer.json()["is_read"], Case.objects.count()) == (202, False, 0)
    files.read_later(answer.json()["id"], program.token.user_id)
    assert program.get(answer["Location"]).json()["applied"] == 1
    assert Case.objects.get().events.earliest("pk").user == program.token.user


def test_a_key_gives_the_first_answer_again_whatever_has_happened_since(desk, program):
    body = {"process": "B1", "submit": True, "fields": {"cups": desk.supply().cups, "motivo": "03"}}
    first = program.post("requests/", body, Idempotency_Key="one")
    desk.do(case_of(first), "request_cancellation")
    again = program.post("requests/", dict(reversed(body.items())), Idempotency_Key="one")
    assert (again.status_code, again.content, again["Location"]) == (201, first.content, first["Location"])
    assert again["Idempotent-Replayed"] == "true" and Case.objects.count() == 1
    assert "different" in errors(program.post("payments/", {}, Idempotency_Key="one"), 422)["Idempotency-Key"]
    assert errors(program.post("payments/", {}, Idempotency_Key="x" * 256)).keys() == {"Idempotency-Key"}
    assert Program().post("requests/", body, Idempotency_Key="one").content == first.content
    assert case_of(Program(name="crm").post("requests/", body, Idempotency_Key="one")) != case_of(first)
    desk.travel("2026-12-29")
    assert program.post("requests/", body, Idempotency_Key="one").status_code == 422


def test_a_refusal_is_repeated_too_but_a_fault_of_the_machine_is_not(desk, program, monkeypatch):
    payment = {"cups": cups(1)}
    assert program.post("payments/", payment, Idempotency_Key="early").status_code == 400
    body = {"process": "B1", "submit": True, "fields": {"cups": desk.supply().cups, "motivo": "01"}}
    assert program.post("payments/", payment, Idempotency_Key="early").status_code == 400

    def file_and_fail(*arguments, file=acting.file_request, **options):
        file(*arguments, **options)
        raise OperationalError("database is locked")

    with monkeypatch.context() as patch:
        patch.setattr(acting, "file_request", file_and_fail)
        failed = program.post("requests/", body, Idempotency_Key="two")
    assert (failed.status_code, failed["Retry-After"], Message.objects.count()) == (503, "5", 0)
    assert program.post("requests/", body, Idempotency_Key="two").status_code == 201


def test_an_upload_with_a_key_is_stored_once(desk, program):
    answers = [
        program.send("POST", "documents/?name=a.pdf", b"%PDF", Idempotency_Key="d") for _each in range(2)
    ]
    assert answers[0].json() == answers[1].json() and Document.objects.count() == 1
