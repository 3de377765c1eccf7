"""E1: ours, and another retailer's that gives a customer back."""

import pytest

from portal.cases.models import Case
from portal.demo.scripts import Reply
from tests.support.contracts import activation, conditions, exported
from tests.support.desk import fresh, nif, terms, warnings
from tests.support.switches import (
    CHANGE,
    NEWCOMER,
    USUAL,
    accepted,
    activated,
    announced,
    changed,
    filed,
    won,
)

COMPANY = {"nif": "B00000000", "name": "Sol SL", "surname": ""}


def withdrawn(desk, original, day="2026-12-21", **data):
    case = desk.file("E1", fresh(original).supply, original=original.code)
    return desk.hear(case, activated("E1", day, **data))


def test_it_undoes_our_last_activated_request_unless_told_otherwise(desk, clerk):
    switch = won(desk)
    page = clerk.get(switch).follow("The customer withdraws")
    assert f"It undoes C1 {switch.code}" in page.text
    page.press("Send")
    case = desk.deliver(switch.children.get())
    assert desk.sent(case, "SolicitudDesistimiento").text("CodigoDeSolicitudRef") == switch.code
    desk.hear(case, activated("E1"))
    assert exported("status") == "ended"
    page = clerk.get(switch)
    assert "withdrawal took effect on 21/12/2026" in page.text and "The customer withdraws" not in page.text


def test_undoing_a_change_puts_back_the_terms_and_the_holder_and_allows_another(desk):
    change = changed(
        desk, won(desk, day="2026-12-01").supply, "2026-12-15", change="both", **NEWCOMER | {"nif": nif(8)}
    )
    withdrawn(desk, change)
    assert exported("status", "nif", "powers") == ("active", nif(700), {"1": 4600, "2": 4600})
    assert desk.findings(CHANGE, fresh(change).supply, **USUAL[CHANGE]) == {}


def test_undoing_a_change_that_was_never_activated_ends_it_and_not_the_contract(desk):
    supply = won(desk, day="2026-12-01").supply
    change = desk.hear(filed(desk, CHANGE, supply), accepted(CHANGE))
    assert desk.findings("E1", supply, original=change.code) == {"under way": "warn"}
    withdrawn(desk, change)
    assert (fresh(change).state, fresh(change).can_be_corrected, exported("status")) == (
        "cancelled",
        False,
        "active",
    )


def test_a_withdrawal_that_overtakes_its_switchs_activation_still_ends_the_contract(desk):
    switch = desk.hear(filed(desk, "C1"), accepted("C1"))
    desk.travel("2026-12-28")
    withdrawn(desk, switch, "2026-12-28")
    assert exported("status") == "prospect"
    desk.hear(switch, activated("C1", "2026-12-22"), at="2026-12-22")
    assert exported("status") == "ended"


def test_an_outcome_other_than_things_as_before_comes_to_today(desk):
    case = withdrawn(desk, won(desk), ResultadoActivacion="03")
    assert case.needs_us and "Traspaso a la COR" in warnings(case)


def test_our_own_withdrawal_takes_the_notice_of_its_activation_too(desk):
    case = withdrawn(desk, changed(desk, desk.supply(), "2026-12-15"))
    case = desk.hear(case, activation("E1-06", "2026-12-21", conditions("018", 4600, 4600)))
    assert (case.steps, Case.objects.filter(process="E1").count()) == (["01", "05", "06"], 1)
    assert exported("status", "powers") == ("active", {"1": 4600, "2": 4600})


class TestChecks:
    def test_a_company_cannot_withdraw(self, desk):
        assert desk.findings("E1", won(desk, **COMPANY).supply) == {"E3": "refuse"}

    def test_a_change_of_holder_alone_or_another_process_cannot_be_withdrawn(self, desk):
        supply = changed(desk, desk.supply(), change="holder", **NEWCOMER).supply
        assert desk.findings("E1", supply) == {"E2": "refuse"}
        termination = desk.file("B1", supply, motive="01")
        assert desk.findings("E1", supply, original=termination.code) == {"E2": "refuse"}

    def test_only_the_last_request_can(self, desk):
        switch = won(desk, day="2026-12-15")
        changed(desk, switch.supply)
        assert desk.findings("E1", fresh(switch).supply, original=switch.code) == {"D9": "refuse"}

    def test_only_by_its_holder(self, desk):
        switch = won(desk, day="2026-12-15")
        changed(desk, switch.supply, change="holder", **NEWCOMER | {"nif": nif(8)})
        assert desk.findings("E1", fresh(switch).supply, original=switch.code) == {
            "D6": "refuse",
            "D9": "refuse",
        }

    def test_only_once_and_never_the_request_before_by_default(self, desk):
        change = changed(desk, won(desk, day="2026-12-01").supply, "2026-12-15")
        withdrawn(desk, change)
        assert desk.findings("E1", fresh(change).supply) == {"D9": "refuse"}

    def test_only_while_the_supply_is_ours(self, desk):
        supply = won(desk, day="2026-12-15").supply
        desk.arrives(activation("C2-06", "2026-12-20"), supply)
        assert desk.findings("E1", fresh(supply)) == {"11": "refuse"}

    def test_the_request_must_be_one_that_the_distributor_has(self, desk):
        unsent = desk.queue("C1", None, **USUAL["C1"])
        assert desk.findings("E1", unsent.supply, original=unsent.code) == {"E1": "refuse"}
        assert desk.findings("E1", desk.supply(), original="123456789012") == {"E1": "confirm"}

    @pytest.mark.parametrize(
        ("values", "expected"),
        [({}, {"late": "confirm"}), ({"told_on": "04/01/2027"}, {}), ({"grounds": "02"}, {})],
    )
    def test_after_fourteen_days_it_needs_other_grounds(self, desk, values, expected):
        supply = won(desk).supply
        desk.travel("2027-01-05")
        assert desk.findings("E1", supply, **values) == expected

    def test_one_under_way_stands_in_the_way_of_the_rest(self, desk):
        supply = filed(desk, "E1").supply
        assert desk.findings("E1", supply) == {"I8": "refuse"}
        assert (
            desk.findings(CHANGE, supply, **USUAL[CHANGE])
            == desk.findings("B1", supply, motive="02")
            == {"D7": "refuse"}
        )
        assert desk.findings("B1", supply, motive="01") == {}


class TestACustomerComesBack:
    ANNOUNCED = Reply("AceptacionDesistimiento", "11")

    @pytest.fixture
    def returning(self, desk):
        supply = desk.supply()
        desk.arrives(activation("C1-06", "2026-12-10"), supply, at="2026-12-10")
        return desk.arrives(self.ANNOUNCED, supply, "E1")

    def test_the_supply_is_ours_again_and_a_clerk_hears_of_it(self, desk, returning):
        assert (returning.state, terms(returning)["activation"][1]) == ("returning", "2027-01-07")
        case = desk.hear(returning, activation("E1-06", "2026-12-21"))
        assert (case.state, case.needs_us, exported("status")) == ("returned", True, "active")

    def test_meanwhile_no_switch_is_asked_for(self, desk, returning):
        holder = {"cups": returning.cups, "nif": nif(1), "name": "Iñigo", "surname": "Ejemplo"}
        assert desk.findings("C1", returning.supply, **USUAL["C1"] | holder) == {"D7": "refuse"}

    @pytest.mark.parametrize(
        "ending", [Reply("AceptacionAnulacion", "10"), Reply("RechazoDesistimiento", "12")]
    )
    def test_it_may_not_go_through(self, desk, returning, ending):
        assert (desk.hear(returning, ending).state, exported("status")) == ("not_returned", "ended")

    def test_a_switch_that_was_only_announced_is_asked_about(self, desk):
        supply = desk.supply()
        departure = desk.do(desk.arrives(announced(), supply, "C1"), "acknowledge")
        desk.arrives(activation("E1-06", "2026-12-21"), supply, at="2026-12-22")
        assert fresh(departure).needs_us


def test_the_holder_who_is_put_back_has_their_main_home_again(desk):
    change = changed(
        desk, desk.supply(main_home=True), "2026-12-15", change="both", main_home=False, **NEWCOMER
    )
    assert not change.supply.main_home and withdrawn(desk, change).supply.main_home


def test_what_the_record_cannot_put_back_comes_to_today(desk):
    case = withdrawn(desk, changed(desk, desk.supply(), change="contact", contact_phone="622222222"))
    assert case.needs_us and "cannot put back" in warnings(case)


@pytest.mark.parametrize(
    ("consent_date", "expected"),
    [("18/12/2026", {"consent": "refuse"}), ("21/12/2026", {"consent": "confirm"}), ("22/12/2026", {})],
)
def test_a_customer_who_withdrew_is_switched_again_only_with_a_new_consent(desk, consent_date, expected):
    supply = withdrawn(desk, won(desk, day="2026-12-18", consent_date="18/12/2026")).supply
    desk.travel("2026-12-22")
    assert desk.findings("C1", supply, **USUAL["C1"] | {"consent_date": consent_date}) == expected
