"""The rejections of table 27 that a switch, a new supply and a change of contract foresee."""

from datetime import date

import pytest

from portal.contracts import editing
from portal.demo.scripts import incident, rejection
from portal.supplies.models import Customer, Distributor
from tests.support.contracts import activation
from tests.support.desk import cups, fresh, nif
from tests.support.replies import b1_accepted, d1, link
from tests.support.switches import (
    CHANGE,
    NEWCOMER,
    USUAL,
    accepted,
    activated,
    announced,
    changed,
    filed,
    six,
    won,
)

NEW_HOLDER = {"change": "holder", **NEWCOMER}
ON_PAPER = {
    "paper": "paper",
    "paper_code": "BT-1",
    "paper_power": "5,75",
    "paper_date": "01/02/2020",
    "paper_voltage": "02",
    "paper_use": "VI",
    "installer_nif": nif(5),
}


def found(desk, kind, supply=None, **values):
    """An arrival is for that supply point's CUPS, if there is one."""
    about = {"cups": supply.cups} if supply and kind != CHANGE else {}
    supply = desk.supply() if kind == CHANGE and not supply else supply
    return desk.findings(kind, supply and fresh(supply), **USUAL[kind] | about | values)


@pytest.mark.parametrize(
    ("kind", "values", "expected"),
    [
        ("C1", {}, {}),
        ("C1", {"consent_date": date(2026, 12, 22)}, {"consent": "refuse"}),
        ("C1", {"consent_date": date(2025, 12, 20)}, {"consent": "confirm"}),
        ("C1", {"nif": "99000700A"}, {"36": "refuse"}),
        ("C1", {"nif": "AB123456", "passport": True}, {}),
        ("C1", {"surname": ""}, {"85": "refuse"}),
        ("C1", {"phone": ""}, {}),
        ("C1", {"day": "20/12/2026"}, {"46": "refuse"}),
        ("C1", {"day": "21/01/2027"}, {"C5": "refuse"}),
        ("C1", {"leaves_social_tariff": True}, {"social tariff": "warn"}),
        ("C2", {"phone": ""}, {"58": "refuse"}),
        ("A3", {"p1": "15,1"}, {"52": "refuse"}),
        ("A3", {"p1": "4600", "p2": "4600"}, {"52": "refuse"}),
        ("A3", {"p1": "15", "p2": "2"}, {}),
        ("A3", {"p1": "4,65"}, {"D3": "refuse"}),
        ("A3", {"p1": "3,45", "p2": "6,928"}, {}),
        ("A3", {"tariff": "019", **six(15, 15, 15, 15, 15, 15)}, {"52": "refuse"}),
        ("A3", {"tariff": "019", **six(20, 19, 20, 20, 20, 20)}, {"15": "refuse"}),
        ("A3", {"tariff": "019", **six(10, 10, 10, 10, 10, 16), "voltage": "02"}, {"49": "refuse"}),
        ("A3", {"voltage": "24"}, {"17": "refuse"}),
        ("A3", {"cnae": "0000"}, {"23": "refuse"}),
        (
            "A3",
            ON_PAPER | {"contract_type": "02", "end_date": "01/06/2027", "paper_expiry": "31/12/2026"},
            {"54": "refuse"},
        ),
        (
            "A3",
            {"paper": "", "document1": link("02"), "tariff": "023", **six(*[100] * 6), "voltage": "16"},
            {"17": "refuse"},
        ),
        ("A3", {"contract_type": "03"}, {"08": "refuse"}),
        ("A3", {"contract_type": "03", "end_date": "22/12/2027"}, {"08": "refuse"}),
        ("A3", {"paper": ""}, {"57": "confirm"}),
        ("A3", {"paper": "", "document1": link("01")}, {}),
        ("A3", {"paper": "", "tariff": "020", **six(*[100] * 6)}, {"B1": "confirm"}),
        ("A3", {"tariff": "020", **six(*[100] * 6)}, {"B1": "refuse"}),
        ("A3", {"paper": "", "contract_type": "02", "end_date": "01/02/2027"}, {"54": "refuse"}),
        ("A3", ON_PAPER | {"p1": "6,9"}, {"14": "refuse"}),
        ("A3", ON_PAPER | {"paper_expiry": "20/12/2026"}, {"57": "refuse"}),
        (CHANGE, {}, {}),
        (CHANGE, {"p1": "4,6", "p2": "4,6"}, {"J4": "refuse"}),
        (CHANGE, {"p1": "5,75"}, {"57": "warn"}),
        (CHANGE, {"tariff": "019", **six(*[20] * 6)}, {"49": "warn", "57": "warn"}),
        (CHANGE, {"tariff": "020", **six(*[4] * 6)}, {"17": "refuse"}),
        (CHANGE, {"contact_phone": ""}, {"58": "refuse"}),
        (CHANGE, NEW_HOLDER | {"nif": "99000700A"}, {"36": "refuse"}),
        (CHANGE, {"change": "identity", "right_nif": nif(77)}, {}),
        (CHANGE, {"change": "identity", "right_nif": nif(77), "right_name": "Otro"}, {"G1": "refuse"}),
        (CHANGE, {"change": "billing", "billing_period": "01"}, {"68": "confirm"}),
    ],
)
def test_what_the_request_itself_shows(desk, kind, values, expected):
    values = {"right_name": "Iñigo", "right_surname": "Ejemplo"} | values
    assert found(desk, kind, **values) == expected


class TestASupplyPointThatWeKnow:
    @pytest.mark.parametrize(("kind", "code"), [("C1", "11"), ("C2", "11"), ("A3", "21")])
    def test_it_is_already_ours(self, desk, kind, code):
        assert found(desk, kind, desk.supply()) == {code: "refuse"}

    def test_it_is_of_gas(self, desk):
        assert found(desk, "C1", desk.supply("gas", status="prospect")) == {"01": "refuse"}

    @pytest.mark.parametrize(("first", "code"), [("C1", "38"), ("C2", "39"), ("A3", "37")])
    def test_another_request_is_under_way(self, desk, first, code):
        filed(desk, first)
        assert found(desk, "C1") == found(desk, "A3") == {code: "refuse"}

    def test_it_left_for_another_retailer(self, desk):
        supply = desk.supply()
        desk.arrives(activation("C1-06", "2026-12-01"), supply)
        holder = {"nif": supply.customer.nif, "name": "Iñigo", "surname": "Ejemplo"}
        assert found(desk, "C1", supply, **holder) == {}
        assert found(desk, "C1", supply) == {"03": "warn"}
        assert found(desk, "C2", supply, **holder) == {"55": "warn"}
        assert found(desk, "A3", supply) == {"21": "confirm"}

    def test_it_was_disconnected(self, desk):
        supply = desk.supply()
        desk.arrives(activation("B1-05", "2026-12-01"), supply)
        assert found(desk, "C2", supply) == {"02": "warn"}
        assert found(desk, "A3", supply) == {}

    @pytest.mark.parametrize(
        ("code", "mended"),
        [("03", {"nif": nif(701)}), ("B7", {"even_if_cut": True}), ("D1", {"leaves_social_tariff": True})],
    )
    def test_the_distributor_rejected_the_same_before(self, desk, code, mended):
        desk.hear(filed(desk, "C1"), rejection("02", code))
        assert found(desk, "C1") == {code: "confirm"}
        assert code not in found(desk, "C1", **mended)

    def test_another_distributor_than_the_cups_names_only_warns(self, desk):
        other = Distributor.objects.for_code("electricity", "5555")
        assert found(desk, "C1", distributor=other.pk) == {"distributor": "warn"}

    def test_a_known_nif_under_a_strangers_name_needs_a_reason(self, desk):
        known = desk.supply().customer
        assert found(desk, "C1", nif=known.nif) == {"name": "confirm"}
        assert found(desk, "C1", nif=known.nif, surname="Ejemplo") == {}


class TestAChangeOfContract:
    def test_the_supply_is_not_ours_or_is_leaving(self, desk):
        assert found(desk, CHANGE, desk.supply(status="ended")) == {"11": "refuse"}
        supply = desk.supply()
        desk.arrives(announced(), supply, "C2")
        assert found(desk, CHANGE, supply) == {"39": "refuse"}

    def test_a_cut_supply_can_only_change_its_holder(self, desk):
        supply = desk.hear(
            desk.file("B1", desk.supply(), motive="03"), b1_accepted(date(2026, 12, 21))
        ).supply
        assert found(desk, CHANGE, supply) == {"12": "refuse", "B7": "refuse"}
        assert found(desk, CHANGE, supply, **NEW_HOLDER) == {"cut": "warn"}

    def test_a_change_of_holder_waits_for_a_cut_that_has_not_been_carried_out(self, desk):
        supply = desk.file("B1", desk.supply(), motive="03").supply
        assert found(desk, CHANGE, supply, **NEW_HOLDER) == {"B7": "refuse"}

    def test_no_cut_is_sent_while_the_holder_is_changing(self, desk):
        supply = filed(desk, CHANGE, **NEW_HOLDER).supply
        assert desk.findings("B1", supply, motive="03") == {"40": "refuse"}

    def test_the_new_holder_is_the_present_one(self, desk):
        supply = desk.supply(customer={"nif": NEWCOMER["nif"], "surname": "Prueba"})
        assert found(desk, CHANGE, supply, **NEW_HOLDER) == {"55": "refuse"}
        desk.hear(desk.file("B1", supply, motive="01"), rejection("02", "03"))
        assert found(desk, CHANGE, supply, **NEW_HOLDER) == {"55": "warn"}

    def test_a_holder_whom_only_we_changed_can_be_told_to_the_distributor(self, desk):
        supply = desk.supply()
        newcomer = Customer.objects.create(nif=NEWCOMER["nif"], first_name="Eva", surname="Prueba")
        editing.change_holder(supply, newcomer, day=date(2026, 12, 1), rules=desk.rules, by=desk.clerk)
        assert found(desk, CHANGE, supply, **NEW_HOLDER) == {"55": "confirm"}

    def test_a_correction_cannot_take_another_customers_nif(self, desk):
        taken = desk.supply().customer.nif
        named = {"right_nif": taken, "right_name": "Iñigo", "right_surname": "Ejemplo"}
        assert found(desk, CHANGE, change="identity", **named) == {"nif": "refuse"}

    def test_it_repeats_why_a_supply_is_essential(self, desk):
        supply = desk.supply(essential=True)
        assert (
            found(desk, CHANGE, supply)
            == found(desk, CHANGE, supply, essential="00")
            == {"essential": "refuse"}
        )
        assert (
            desk.sent(filed(desk, CHANGE, supply, essential="01"), "ModificacionDeATR").text("IndEsencial")
            == "01"
        )

    def test_only_a_supervisor_tells_the_distributor_that_it_is_not(self, desk):
        supply = desk.supply(essential=True)
        assert found(desk, CHANGE, supply, change="contact", essential="00") == {"essential": "supervisor"}

    def test_a_notice_that_needs_the_supply_points_one_m1_is_pointed_out(self, desk):
        supply = desk.supply()
        desk.arrives(d1(supply, "06", collective=True), supply)
        assert found(desk, CHANGE, supply) == {"notice": "warn"}


class TestOnceInTwelveMonths:
    AGAIN = {"p1": "2,3", "p2": "2,3"}

    @pytest.mark.parametrize(("today", "expected"), [("2027-12-20", {"65": "refuse"}), ("2027-12-21", {})])
    def test_after_a_change_of_ours(self, desk, today, expected):
        supply = changed(desk, desk.supply()).supply
        desk.travel(today)
        assert found(desk, CHANGE, supply, **self.AGAIN) == expected

    def test_it_counts_to_the_date_that_is_asked_for_and_is_a_setting(self, desk):
        supply = changed(desk, desk.supply()).supply
        desk.travel("2027-12-10")
        assert found(desk, CHANGE, supply, **self.AGAIN, day="21/12/2027") == {}
        desk.set(months_between_changes=0)
        assert found(desk, CHANGE, supply, **self.AGAIN) == {}

    def test_after_a_switch_that_changed_them(self, desk):
        supply = won(desk, "C2", change="terms", p1="4,6", p2="4,6").supply
        assert found(desk, CHANGE, supply, **self.AGAIN) == {"65": "confirm"}

    def test_a_change_of_the_type_of_contract_alone_is_none(self, desk):
        case = filed(desk, CHANGE, desk.supply(contract_type="07"), contract_type="01", p1="4,6", p2="4,6")
        assert found(desk, CHANGE, desk.hear(case, activated(CHANGE)).supply, **self.AGAIN) == {}

    def test_after_one_that_was_filed_elsewhere(self, desk):
        supply = won(desk, day="2026-11-02").supply
        desk.arrives(activated(CHANGE, "2026-12-01", (3300, 3300)), supply)
        assert found(desk, CHANGE, supply, **self.AGAIN) == {"65": "refuse"}

    def test_a_difference_from_our_own_list_may_have_been_no_change(self, desk):
        supply = desk.supply()
        desk.arrives(activated(CHANGE, "2026-12-01", (3300, 3300)), supply)
        assert found(desk, CHANGE, supply, **self.AGAIN) == {"65": "confirm"}

    def test_a_new_holder_starts_afresh(self, desk):
        supply = changed(desk, desk.supply(), "2026-12-01").supply
        assert found(desk, CHANGE, supply, **NEWCOMER, change="both", **self.AGAIN) == {}
        desk.hear(filed(desk, CHANGE, supply, **NEW_HOLDER), activated(CHANGE, watts=(3300, 3300)))
        assert found(desk, CHANGE, supply, **self.AGAIN) == {}


class TestATerminationThatTheOccupantRefuses:
    @pytest.fixture
    def termination(self, desk):
        return desk.hear(desk.file("B1", desk.supply(), motive="01"), b1_accepted(), incident("06", "13"))

    def test_the_change_of_holder_is_filed_from_it_and_answers_its_incident(self, desk, clerk, termination):
        clerk.get(termination).follow("Ask for the change of holder").press("Send", **NEWCOMER)
        assert termination.children.get().topic == "holder"
        assert (fresh(termination).state, fresh(termination).needs_us) == ("accepted", False)

    def test_it_comes_back_to_today_if_that_fails(self, desk, termination):
        desk.hear(filed(desk, CHANGE, termination.supply, **NEW_HOLDER), rejection("02", "99"))
        assert fresh(termination).needs_us

    def test_any_other_termination_is_in_the_way(self, desk):
        supply = desk.hear(desk.file("B1", desk.supply(), motive="01"), b1_accepted()).supply
        assert found(desk, CHANGE, supply, **NEW_HOLDER) == {"B5": "refuse"}


def test_a_switch_of_another_system_stands_less_in_the_way_as_its_news_grows_old(desk):
    supply = desk.supply(cups=cups(700), status="prospect")
    desk.arrives(accepted("C1"), supply, "C1")
    for today, level in (("2027-01-15", "refuse"), ("2027-02-15", "confirm"), ("2027-08-02", "warn")):
        desk.travel(today)
        assert found(desk, "C1") == {"38": level}


def test_the_very_change_that_was_rejected_for_what_it_asks_needs_a_reason(desk):
    supply = desk.hear(filed(desk, CHANGE), rejection("02", "65")).supply
    assert found(desk, CHANGE, supply, comments="Otra vez.") == {"65": "confirm"}
    assert found(desk, CHANGE, supply, p1="2,3") == {}


def test_a_request_that_is_activated_for_a_later_day_is_still_in_the_way(desk):
    won(desk, day="2026-12-28")
    assert found(desk, "C1") == {"38": "refuse"}
    supply = changed(desk, desk.supply(), "2026-12-28", **NEW_HOLDER | {"nif": nif(8)}).supply
    assert desk.findings("B1", supply, motive="03") == {"40": "refuse"}


def test_a_consent_from_before_the_customer_left_needs_a_reason(desk):
    supply = won(desk, day="2026-11-02").supply
    desk.arrives(activation("C1-06", "2026-12-10"), supply)
    assert found(desk, "C1", supply, consent_date=date(2026, 11, 1)) == {"consent": "confirm"}


def test_a_new_holder_of_an_essential_supply_is_pointed_out(desk):
    assert found(desk, CHANGE, desk.supply(essential=True), essential="01", **NEW_HOLDER) == {
        "still essential": "warn"
    }
