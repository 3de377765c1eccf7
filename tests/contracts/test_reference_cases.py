"""The reference inputs that a stale row got wrong, through the commands."""

import io
import json
from contextlib import suppress

import pytest
from django.core.management import call_command

from portal.cases.models import Case, Message
from portal.supplies.models import Retailer
from tests.support.desk import valid

pytestmark = pytest.mark.reference


def play(folder):
    """Returns what the commands complained of, and the supply points."""
    Retailer.objects.update(electricity_code="0917", gas_code="0917")
    complaints = io.StringIO()
    for path in sorted(folder.iterdir()):
        if path.suffix == ".xml":
            command = ["import_xml", path]
        elif "supplies" in path.name:
            command = ["import_supplies", path]
        else:
            command = ["import_requests", "B1", path, "--submit"]
        with suppress(SystemExit):
            call_command(*command, stdout=io.StringIO(), stderr=complaints)
    output = io.StringIO()
    call_command("export_supplies", stdout=output)
    return complaints.getvalue(), json.loads(output.getvalue())


@pytest.mark.parametrize(
    ("name", "complaint", "supplies"),
    [
        (
            "returning-customer",
            "",
            [{"status": "active", "essential": True, "powers": {"1": 3450, "2": 3450}}],
        ),
        ("essential-then-list", "This is an essential supply", [{"conflicts": ["essential"]}]),
        ("gas-leaves-by-41", "", [{"status": "ended"}]),
        ("gas-invoice", "", []),
        ("fewer-periods", "", [{"tariff": "018", "powers": {"1": 9200, "2": 9200}}]),
        ("watts-in-a-kw-column", "Is the figure in watts?", []),
        ("billing-export", "", [{"powers": {"1": 3450, "2": 3450}}, {"powers": {"1": 9200, "2": 9200}}]),
    ],
)
def test_each_gives_the_right_record(desk, reference, name, complaint, supplies):
    complaints, exported = play(reference / "cases" / name)
    assert complaint in complaints and bool(complaints) == bool(complaint)
    assert [found | wanted for found, wanted in zip(exported, supplies, strict=True)] == exported


def test_each_kind_of_holder_is_sent_as_what_it_is(desk, reference):
    play(reference / "cases" / "kinds-of-holder")
    sent = [valid(message.content, "BajaSuspension") for message in Message.objects.order_by("pk")]
    assert [(each.text("TipoPersona"), each.text("Numero")) for each in sent] == [
        ("F", "600000001"),
        ("J", "2079460001"),
    ]


@pytest.mark.parametrize(
    ("name", "complaint", "states"),
    [
        ("former-tenant", "03: The debtor, 00000001R, is not", ["draft"]),
        ("mended-list", "Row 4: motivo", ["requested"] * 3),
    ],
)
def test_each_list_of_cuts_leaves_the_right_requests(desk, reference, name, complaint, states):
    complaints, _supplies = play(reference / "cases" / name)
    assert complaint in complaints and len(complaints.splitlines()) == 1
    assert list(Case.objects.values_list("state", flat=True)) == states


@pytest.mark.parametrize(
    ("name", "notices", "in_force"),
    [
        ("collective-from-the-region", [("pending", True)], 0),
        ("another-change-meanwhile", [("pending", True)], 1),
        ("collective-ends", [], 0),
    ],
)
def test_each_collective_is_left_as_the_cnmc_describes(desk, reference, name, notices, in_force):
    complaints, [supply] = play(reference / "cases" / name)
    desk.watch()
    assert not complaints and len(supply["self_consumption"]) == in_force
    assert list(Case.objects.filter(kind="D1").values_list("state", "needs_us")) == notices
