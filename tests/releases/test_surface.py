"""Every name, route, command, flag and setting that a release offered is still served."""

import pytest
import time_machine

from tests.releases.comparing import assert_none, losses
from tests.releases.portals import TODAY, Portal
from tests.releases.signatures import broken_calls
from tests.support.desk import START

pytestmark = pytest.mark.xdist_group("surface")


@pytest.fixture(scope="module")
def one_portal(tmp_path_factory):
    """Shared by both sides, so that the settings which come from its folder are equal."""
    return Portal(tmp_path_factory.mktemp("surface"))


@pytest.fixture(scope="module")
def offered(release, one_portal):
    one_portal.use(release)
    with time_machine.travel(START):
        return one_portal.call("surface.offered")


@pytest.fixture(scope="module")
def served(offered, one_portal):
    one_portal.use(TODAY)
    with time_machine.travel(START):
        return one_portal.call(
            "surface.served", names=list(offered["names"]), templates=list(offered["templates"])
        )


def only(aspect, descriptions):
    return {name: description[aspect] for name, description in descriptions.items() if aspect in description}


def test_the_listing_finds_each_kind_of_thing(offered):
    names = offered["names"]
    assert names["portal.cases.requests:DRAFT"]["value"] == "'draft'"
    assert names["portal.cases.checks:Level.REFUSE"]["value"] == "5"
    assert [each["name"] for each in names["switching.b1.flow:B1.reconnect"]["parameters"]] == [
        "move",
        "paid_at",
    ]
    assert names.keys() >= {
        "portal.cases.models:Case",
        "portal.cases.flow:Step.schema",
        "portal.cases.moves:Ledger.rules",
        "switching.b1.flow:B1.undelivered",
    }
    assert "/cases/<int:pk>/ named case" in offered["routes"]
    assert "/admin/cases/case/ named admin:cases_case_changelist" in offered["routes"]
    assert "csv" in offered["commands"]["export_cases"]["--format"]["choices"]
    assert "ENCRYPTION_KEY" in offered["settings"]
    assert offered["environment"].keys() >= {"ATR_DATA_DIR", "ATR_HTTPS", "DATABASE_URL"}
    assert offered["options"]["link_days"] == "90"
    assert offered["templates"].keys() >= {"desk/case.html", "claims/panel.html"}


def test_every_name_is_served_at_its_old_import_path(offered, served):
    assert_none(losses(only("kind", offered["names"]), only("kind", served["names"])))


def test_every_function_class_and_method_takes_the_calls_that_it_took(offered, served):
    before = only("parameters", offered["names"])
    now = only("parameters", served["names"])
    assert_none(
        [
            f"{name}: {fault}"
            for name in before
            if name in now
            for fault in broken_calls(before[name], now[name])
        ]
    )


def test_every_constant_keeps_its_value(offered, served):
    before = only("value", offered["names"])
    now = {name: description.get("value", "not plain data") for name, description in served["names"].items()}
    assert_none(losses(before, now))


@pytest.mark.parametrize("part", ["routes", "commands", "settings", "environment", "options", "templates"])
def test_everything_else_that_was_offered_is_still_there(offered, served, part):
    assert_none(losses(offered[part], served[part]))


def test_no_command_requires_a_new_argument(offered, served):
    assert_none(
        [
            f"{command} now requires {spelling}"
            for command, before in offered["commands"].items()
            for spelling, argument in served["commands"].get(command, {}).items()
            if argument["required"] and spelling not in before
        ]
    )
