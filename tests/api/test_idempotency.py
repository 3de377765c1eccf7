from django.db import OperationalError

from portal.cases.models import Case, Document, Message
from portal.requests import acting
from tests.support.api import Program, case_of, errors
from tests.support.desk import cups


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
    anothers = Program(name="crm").post("requests/", body | {"submit": False}, Idempotency_Key="one")
    assert case_of(anothers) != case_of(first)
    desk.travel("2026-12-29")
    assert case_of(program.post("requests/", body, Idempotency_Key="one")) != case_of(first)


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


def test_a_dry_run_leaves_its_key_for_the_real_request(desk, program):
    body = {"process": "B1", "submit": True, "fields": {"cups": desk.supply().cups, "motivo": "01"}}
    assert program.post("requests/", body | {"dry_run": True}, Idempotency_Key="one").status_code == 200
    assert case_of(program.post("requests/", body, Idempotency_Key="one")).state == "requested"
