from datetime import date

from portal.contracts import editing
from portal.supplies.models import SupplyChange
from tests.support.desk import fresh


def test_new_contact_details_are_stored_with_who_changed_them(desk):
    supply = desk.supply()
    editing.change_contact(supply, phone="600000002", email="", rules=desk.rules, by=desk.clerk)
    customer = fresh(supply).customer
    assert (customer.phone, customer.email) == ("600000002", "")
    assert str(supply.changes.get()) == "clerk changed the contact details."


def test_a_supervisor_ends_a_supply_point_and_brings_it_back(desk):
    supply = desk.supply()
    editing.set_status(supply, change=SupplyChange.Kind.ENDED, rules=desk.rules, by=desk.supervisor)
    assert fresh(supply).status == "ended"
    editing.set_status(supply, change=SupplyChange.Kind.JOINED, rules=desk.rules, by=desk.supervisor)
    assert fresh(supply).status == "active"
    assert [str(change) for change in supply.changes.all()] == ["Status set by supervisor."] * 2


def test_setting_the_status_forgets_an_announced_switch_away(desk):
    supply = desk.supply(leaving_date=date(2027, 1, 15), leaving_process="C1")
    editing.set_status(supply, change=SupplyChange.Kind.JOINED, rules=desk.rules, by=desk.supervisor)
    assert (fresh(supply).leaving_date, fresh(supply).leaving_process) == (None, "")
