"""Requests from a spreadsheet pass the same checks as a clerk's, and are filed once."""

import io

from portal.cases.models import Case, Message
from portal.cnmc import GAS
from portal.phrases import say
from portal.requests.bulk import RequestImport
from portal.requests.forms import request_forms
from portal.supplies.models import SupplyPoint
from tests.support.desk import nif
from tests.support.replies import CLAIM


def cuts(desk, *supplies):
    """The import of a spreadsheet that asks for each of these supply points to be cut."""
    rows = ["cups;motivo", *(f"{supply.cups};03" for supply in supplies)]
    file = io.BytesIO("\n".join(rows).encode())
    return RequestImport(request_forms()["B1"], file, rules=desk.rules, by=desk.clerk)


def outcomes(verdicts):
    return [verdict.outcome for verdict in verdicts]


def test_a_preview_judges_each_row_and_writes_nothing(desk):
    claimed = desk.queue("R1", desk.supply(), **CLAIM).supply
    sheet = cuts(desk, desk.supply(), claimed, desk.supply(essential=True), desk.supply(GAS))

    assert outcomes(sheet.preview()) == ["ready", "confirm", "refused", "bad"]
    assert not Case.objects.filter(process="B1").exists()


def test_rows_stay_drafts_unless_sending_is_asked_for(desk):
    [verdict] = cuts(desk, desk.supply()).run(submit=False)

    assert verdict.case.state == "draft"
    assert not Message.objects.exists()


def test_a_row_that_needs_a_reason_is_left_as_a_draft_and_stops_no_other(desk):
    claimed = desk.queue("R1", desk.supply(), **CLAIM).supply

    verdicts = list(cuts(desk, claimed, desk.supply()).run(submit=True))

    assert outcomes(verdicts) == ["confirm", "queued"]
    assert [verdict.case.state for verdict in verdicts] == ["draft", "requested"]


def test_a_spreadsheet_does_not_get_round_the_two_person_rule(desk):
    desk.set(two_people=True)

    [verdict] = cuts(desk, desk.supply()).run(submit=True)

    assert verdict.outcome == "confirm"
    assert verdict.case.referred
    assert not Message.objects.exists()


def test_the_preview_refuses_a_second_row_for_one_supply_point(desk):
    supply = desk.supply()

    first, second = cuts(desk, supply, supply).preview()

    assert first.outcome == "ready"
    assert second.outcome == "refused"
    assert say(second.causes[0]) == "Row 2 already asks for this."


def test_an_import_that_was_interrupted_files_only_the_rest_when_it_is_run_again(desk):
    supplies = [desk.supply(), desk.supply()]
    next(cuts(desk, *supplies).run(submit=True))

    assert outcomes(cuts(desk, *supplies).run(submit=True)) == ["repeated", "queued"]
    assert Message.objects.count() == 2


def test_a_refused_rows_draft_is_sent_by_a_second_run_once_its_cause_is_gone(desk):
    supply = desk.supply(essential=True)
    assert outcomes(cuts(desk, supply).run(submit=True)) == ["refused"]
    SupplyPoint.objects.update(essential=False)

    assert outcomes(cuts(desk, supply).run(submit=True)) == ["queued"]
    assert Case.objects.count() == 1


def test_a_second_row_that_differs_is_not_said_to_ask_for_the_same(desk):
    supply = desk.supply()
    rows = ["cups;motivo;nif", f"{supply.cups};03;{supply.customer.nif}", f"{supply.cups};03;{nif(60)}"]
    file = io.BytesIO("\n".join(rows).encode())

    _first, second = RequestImport(request_forms()["B1"], file, rules=desk.rules, by=desk.clerk).preview()

    assert second.outcome == "refused"
    assert say(second.causes[0]).startswith("Row 2 has another request for this supply point")
