"""Lists, exports and answers that go in batches are judged as they would be one by one."""

import io

import pytest
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from portal import _memo
from portal.cases import _surroundings
from portal.cases.models import Case, Message
from portal.cases.payments import record_payment
from portal.contracts import reading
from portal.contracts.models import Payment
from portal.exchange import _exporting
from portal.requests import bulk
from portal.supplies.sheets import BadSheet
from switching.b1.forms import B1Form
from tests.support import replies
from tests.support.desk import fresh


def importer(desk, *rows):
    file = io.BytesIO("\n".join(["cups;motivo", *rows]).encode())
    return bulk.RequestImport(B1Form, file, rules=desk.rules)


def file_cuts(desk, supplies):
    return list(
        importer(desk, *(f"{supply.cups};03" for supply in supplies)).run(submit=True, in_batches=True)
    )


def export(folder):
    call_command("export_xml", folder, stdout=io.StringIO())


def test_the_queries_of_each_bulk_path_hardly_grow_with_its_rows(desk, tmp_path):
    def queries(count):
        supplies, found = [desk.supply() for _supply in range(count)], []
        with CaptureQueriesContext(connection) as filing:
            cases = [verdict.case for verdict in file_cuts(desk, supplies)]
        with CaptureQueriesContext(connection) as exporting:
            export(tmp_path)
        answers = [desk.answer(case, replies.b1_accepted()) for case in cases]
        with CaptureQueriesContext(connection) as answering:
            desk.take(*answers)
        found = [len(filing), len(exporting) - count, len(answering)]
        assert {(fresh(case).state, fresh(case.supply).status) for case in cases} == {("suspended", "cut")}
        return found

    few, many = queries(2), queries(12)
    assert all(more <= less for less, more in zip(few, many, strict=True))


def test_each_row_of_a_batch_gets_its_own_verdict(desk):
    plain, essential, paid, busy = desk.supply(), desk.supply(essential=True), desk.supply(), desk.supply()
    record_payment(paid, rules=desk.rules, by=desk.clerk)
    desk.file("B1", busy, motive="01")
    verdicts = file_cuts(desk, [plain, essential, paid, plain, busy, desk.supply()])
    assert [verdict.outcome for verdict in verdicts] == [
        "queued",
        "refused",
        "confirm",
        "refused",
        "refused",
        "queued",
    ]
    assert len({verdict.case.code for verdict in verdicts if verdict.case}) == 5
    assert [event.action for event in verdicts[0].case.events.order_by("pk")] == ["prepare", "submit"]


def test_the_rows_before_a_damaged_one_are_filed(desk):
    with pytest.raises(BadSheet):
        list(importer(desk, f"{desk.supply().cups};01", '"sin cerrar;01').run(submit=True, in_batches=True))
    assert Case.objects.get().state == "requested"


def test_what_was_read_ahead_is_forgotten_at_any_write(desk):
    supply = desk.supply()
    with _memo.while_unchanged():
        _surroundings.read_ahead(_surroundings.locked_supplies(pk=supply.pk), desk.rules)
        assert not reading.standing(supply, desk.rules).supply.essential
        supply.essential = True
        supply.save()
        assert reading.standing(supply, desk.rules).supply.essential


def test_an_export_runs_the_guards_of_each_lot_just_before_it(desk, tmp_path, monkeypatch):
    monkeypatch.setattr(_exporting, "LOT", 2)
    cases = [verdict.case for verdict in file_cuts(desk, [desk.supply() for _supply in range(4)])]
    lots = _exporting.export(desk.distributor, tmp_path)
    assert next(lots) == 2
    # Straight into the table, so that only the guard can notice.
    last = cases[3].supply
    Payment.objects.create(
        supply=last, customer=last.customer, paid_at=timezone.now(), recorded_at=timezone.now()
    )
    assert list(lots) == [1]
    assert [case.messages.get().delivery for case in cases] == ["sent", "sent", "sent", "held"]
    assert len(list(tmp_path.iterdir())) == 3


def test_an_export_that_the_disk_stops_confirms_what_it_wrote_and_frees_the_rest(desk, tmp_path):
    cases = [verdict.case for verdict in file_cuts(desk, [desk.supply() for _supply in range(3)])]
    (tmp_path / f".{cases[1].messages.get().file_name}.part").mkdir()
    with pytest.raises(OSError):
        export(tmp_path)
    states = Message.objects.order_by("pk").values_list("delivery", "released_at")
    assert [(delivery, bool(released)) for delivery, released in states] == [
        ("sent", True),
        *[("queued", False)] * 2,
    ]


def test_a_message_on_which_the_portal_fails_is_named_and_stops_no_other(desk, tmp_path, capsys):
    broken, sound = (verdict.case for verdict in file_cuts(desk, [desk.supply(), desk.supply()]))
    Case.objects.filter(pk=broken.pk).update(data=broken.data | {"values": broken.values | {"day": "mal"}})
    with pytest.raises(SystemExit):
        export(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == [sound.messages.get().file_name]
    assert f"{broken.code}: The portal failed" in capsys.readouterr().err


def test_answers_about_one_supply_point_in_one_batch_see_each_other(desk):
    supply = desk.supply()
    cut = desk.file("B1", supply, motive="03")
    other = desk.file("B1", desk.supply(), motive="03")
    end = desk.file("B1", supply, motive="04")
    accepted = [desk.answer(case, replies.b1_accepted()) for case in (cut, other, end)]
    desk.take(*accepted, desk.answer(end, replies.B1_ENDED))
    assert [fresh(case).state for case in (cut, other, end)] == ["superseded", "suspended", "activated"]
    assert fresh(supply).status == "ended"
