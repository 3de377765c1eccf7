"""What switches, new supplies and changes do to the contract record."""

from datetime import date

import pytest

from portal.cases.checks import ChecksFailed
from portal.contracts import reading
from portal.demo.scripts import rejection
from portal.requests import acting
from portal.supplies.models import Customer, SupplyPoint
from tests.support.api import Reader
from tests.support.contracts import activation, exported, listed
from tests.support.desk import cups, fresh, nif, warnings
from tests.support.replies import b1_accepted
from tests.support.switches import (
    CHANGE,
    NEW_CUPS,
    NEWCOMER,
    TAX_ADDRESS,
    USUAL,
    activated,
    announced,
    changed,
    filed,
    won,
)

NEW_HOLDER = {"change": "holder", **NEWCOMER}


def contracts_of(desk, supply):
    found = reading.contracts(supply, desk.rules)
    return [
        (Customer.objects.get(pk=each.holder_id).nif, str(each.start_date), str(each.end_date))
        for each in found
    ]


@pytest.mark.parametrize("kind", ["C1", "C2", "A3"])
def test_a_prospect_becomes_ours_with_the_distributors_terms(desk, kind):
    case = filed(desk, kind, address="Calle de Ejemplo, 1")
    assert exported("status", "nif") == ("prospect", nif(700))
    reader = Reader()
    desk.hear(case, activated(kind, watts=(5750, 3450), IndEsencial="01"))
    assert exported("status", "powers", "essential", "conflicts") == (
        "active",
        {"1": 5750, "2": 3450},
        True,
        [],
    )
    supply = fresh(case).supply
    assert (supply.customer.name, supply.address, supply.main_home) == (
        "Eva Prueba",
        "Calle de Ejemplo, 1",
        True,
    )
    assert reader.news("date") == [("contract.began", "2026-12-21")]
    assert [str(change) for change in supply.changes.all()] == ["It became ours on 21/12/2026."]


def test_an_activation_dated_ahead_takes_effect_on_its_day(desk, clerk):
    case = desk.hear(filed(desk, CHANGE, **NEW_HOLDER), activated(CHANGE, "2026-12-28"))
    assert case.supply.customer.nif != nif(700) and "The holder today is" not in clerk.get(case).text
    desk.watch("2026-12-28")
    assert fresh(case).supply.customer.nif == nif(700)


def test_a_supply_that_comes_back_has_its_new_holder_and_nothing_of_the_former(desk):
    supply = desk.supply(cups=NEW_CUPS, customer={"second_surname": "Antiguo"})
    desk.arrives(activation("C1-06", "2026-11-02"), supply, at="2026-11-02")
    case = filed(desk, "C2", fresh(supply), email="", phone="600000700")
    assert "Antiguo" not in str(case.values) and not case.customer_email
    assert fresh(supply).customer == supply.customer and case.contract_holder.nif == nif(700)
    desk.hear(case, activated("C2"))
    assert contracts_of(desk, supply) == [(nif(1), "None", "2026-11-02"), (nif(700), "2026-12-21", "None")]


def test_a_mended_draft_mends_its_prospect(desk):
    draft = desk.draft("C1", None, **USUAL["C1"] | {"name": "Evva"})
    for mended in ({}, {"nif": nif(701), "name": "Ana"}):
        form = desk.form("C1", draft.supply, **USUAL["C1"] | mended)
        assert form.is_valid()
        acting.file_request(
            form.model, form.draft(), rules=desk.rules, by=desk.clerk, editing=draft, send=False
        )
        assert SupplyPoint.objects.get().customer.name == f"{mended.get('name', 'Eva')} Prueba"


def test_a_customer_with_another_contract_keeps_their_name(desk):
    known = desk.supply(customer={"nif": nif(700), "surname": "Prueba", "email": ""}).customer
    won(desk)
    assert (fresh(known).first_name, fresh(known).phone, fresh(known).email) == (
        "Iñigo",
        "600000700",
        "eva@example.com",
    )


class TestAChangeOfHolder:
    @pytest.mark.parametrize("transfer", ["T", "S"])
    def test_it_starts_a_new_contract_and_carries_over_no_debt(self, desk, transfer):
        supply = desk.supply()
        cut = desk.draft("B1", supply, motive="03")
        changed(desk, supply, **NEW_HOLDER, transfer=transfer)
        assert contracts_of(desk, supply) == [
            (nif(1), "None", "2026-12-21"),
            (nif(700), "2026-12-21", "None"),
        ]
        with pytest.raises(ChecksFailed, match="03"):
            desk.do(cut, "submit")
        assert desk.findings("B1", fresh(supply), motive="03", debtor=nif(1))["03"] == "refuse"

    def test_one_that_fails_changes_nothing(self, desk):
        case = desk.hear(filed(desk, CHANGE, **NEW_HOLDER), rejection("02", "03"))
        assert case.supply.customer.nif == nif(1) and not case.names_wrong_holder

    def test_a_list_that_still_has_the_former_holder_does_not_put_them_back(self, desk):
        changed(desk, listed(), **NEW_HOLDER)
        listed(telefono="600000999")
        assert exported("nif", "conflicts") == (nif(700), ["nif"])

    def test_a_home_that_was_cut_is_looked_into(self, desk):
        cut = desk.hear(desk.file("B1", desk.supply(), motive="03"), b1_accepted(date(2026, 12, 21)))
        case = changed(desk, cut.supply, **NEW_HOLDER)
        assert case.needs_us and "Check that the new one has power" in warnings(case)
        assert fresh(cut).needs_us

    def test_a_departure_that_overtook_it_is_the_new_holders(self, desk):
        case = filed(desk, CHANGE, **NEW_HOLDER)
        desk.travel("2026-12-28")
        departure = desk.arrives(announced(), case.supply, "C1")
        desk.hear(case, activated(CHANGE, "2026-12-22"), at="2026-12-22")
        assert fresh(departure).contract_holder.nif == nif(700)


def test_new_terms_replace_the_former_ones_whole(desk):
    powers = {f"power_p{period}": 20_000 for period in range(1, 7)}
    changed(desk, desk.supply(tariff="019", **powers), tariff="018")
    assert exported("tariff", "powers") == ("018", {"1": 3300, "2": 3300})


def test_administrative_data_changes_here_once_the_distributor_has_it(desk):
    supply = desk.supply()
    case = filed(desk, CHANGE, supply, change="contact", contact_phone="622222222")
    assert fresh(supply).customer.phone == "600000001"
    desk.hear(case, activated(CHANGE))
    named = {"right_nif": nif(77), "right_name": "Iñigo", "right_surname": "Ejemplo"}
    changed(desk, fresh(supply), change="identity", **named)
    assert (fresh(supply).customer.phone, fresh(supply).customer.nif) == ("622222222", nif(77))
    assert len(contracts_of(desk, supply)) == 1


def test_a_message_that_came_before_its_prospect_finds_it(desk):
    earlier = desk.arrives(rejection("02", "99"), SupplyPoint(cups=cups(700)), "C2")
    assert filed(desk, "C1").supply == fresh(earlier).supply


def test_a_stale_list_does_not_take_the_new_holders_main_home_away(desk):
    changed(desk, listed(vivienda_habitual="sí"), **NEW_HOLDER)
    for phone in ("600000998", "600000999"):
        assert listed(vivienda_habitual="no", telefono=phone).main_home


def test_a_backdated_change_of_holder_replaces_the_holder_whom_we_knew_when_we_asked(desk):
    listed()
    desk.travel("2026-12-22")
    supply = listed(nif=nif(901), nombre="Luz")
    desk.travel("2026-12-28")
    changed(desk, supply, "2026-12-15", **NEW_HOLDER)
    assert exported("nif") == nif(700)


@pytest.mark.parametrize(("kind", "values"), [("A3", {}), (CHANGE, {"change": "contact"})])
def test_a_supply_that_our_request_calls_essential_is_protected_whatever_the_answer(desk, kind, values):
    case = desk.hear(filed(desk, kind, essential="01", **values), activated(kind, IndEsencial="00"))
    assert exported("essential", "conflicts") == (True, ["essential"])
    assert desk.findings("B1", case.supply, motive="03")["32"] == "refuse"


@pytest.mark.parametrize(("kind", "values"), [("C2", {}), (CHANGE, NEW_HOLDER)])
def test_an_activation_without_a_date_counts_from_its_own(desk, kind, values):
    case = desk.hear(filed(desk, kind, **values), activated(kind, "1900-01-01"))
    assert (case.state, case.activation_date, case.needs_us) == ("activated", date(2026, 12, 21), True)
    assert exported("status", "nif") == ("active", nif(700))


def test_an_activation_of_another_system_asks_who_the_holder_is_unless_a_list_has_said(desk):
    assert desk.arrives(activated("A3"), desk.supply(status="ended")).needs_us
    assert not desk.arrives(activated("A3"), desk.supply()).needs_us


class TestTheTaxAddress:
    def sent_by(self, desk, case):
        sent = desk.sent(case, "ModificacionDeATR")
        return sent.text("IndicadorTipoDireccion"), sent.text("Calle")

    def test_later_changes_repeat_it_until_a_clerk_says_otherwise(self, desk):
        supply = won(desk, "C2", **TAX_ADDRESS).supply
        assert self.sent_by(desk, changed(desk, supply, change="contact")) == ("F", "Mayor")
        assert self.sent_by(desk, changed(desk, supply, change="contact", same_address=True)) == ("S", "")
        assert self.sent_by(desk, changed(desk, supply, change="contact")) == ("S", "")

    def test_it_does_not_pass_to_another_holder(self, desk):
        supply = won(desk, "C2", **TAX_ADDRESS).supply
        rejected = desk.hear(filed(desk, CHANGE, supply, **TAX_ADDRESS), rejection("02", "99"))
        assert self.sent_by(desk, changed(desk, supply, **NEW_HOLDER | {"nif": nif(8)})) == ("S", "")
        assert "Mayor" not in str(acting.values_for_correction(fresh(rejected)))
