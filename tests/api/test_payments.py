from tests.support.api import Program, errors, findings
from tests.support.debts import cut_off, steps_sent
from tests.support.desk import cups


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
