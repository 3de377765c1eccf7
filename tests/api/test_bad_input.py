import pytest

from portal.cases.models import Case
from tests.support.api import errors
from tests.support.desk import cups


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
