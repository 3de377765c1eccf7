from portal.cases.models import Document
from portal.demo.scripts import rejection
from tests.support.api import Program, case_of, errors, findings
from tests.support.contracts import ANOTHER_HOLDER, listed
from tests.support.desk import fresh
from tests.support.pages import Visitor
from tests.support.replies import d1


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


def test_an_answer_that_came_late_is_claimed_for_as_on_the_page(desk, program):
    request = desk.file("B1", desk.supply(), motive="01")
    desk.travel("2027-01-15")
    desk.hear(request, rejection("02", "99"))
    assert "Claim for the delay" in Visitor(desk.clerk).get(request).text
    assert "claim_delay_answer" in program.get(f"cases/{request.pk}/").json()["actions"]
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
