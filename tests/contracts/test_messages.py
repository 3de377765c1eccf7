"""What each message says about a contract, whether or not we manage its process."""

from datetime import date
from itertools import permutations

import pytest

from portal.cases.models import Message
from portal.contracts import reading
from portal.demo.scripts import Reply, rejection
from portal.supplies.models import SupplyPoint
from selfconsumption.demo import installation, notice
from tests.support.contracts import (
    CUPS,
    GAS_ROW,
    HOLDER,
    activation,
    conditions,
    essential_notice,
    exported,
    gas,
    listed,
)
from tests.support.desk import THEM, US, fresh, nif, undone, xml
from tests.support.replies import D1_ANNULLED, SWITCH_ANNOUNCED

SMALLER = conditions("018", 3450, 3450)
SIX_PERIODS = conditions("019", 16000, 16000, 16000, 16000, 16000, 18000)


def spans(desk, supply):
    return [(str(each.start_date), str(each.end_date)) for each in reading.contracts(supply, desk.rules)]


class TestElectricity:
    @pytest.mark.parametrize("name", ["C1-05", "C2-05", "A3-05", "T1-05", "E2-05", "E1-06"])
    def test_a_customer_who_left_comes_back_with_the_distributors_terms(self, desk, name):
        supply = listed()
        desk.arrives(activation("C1-06", "2026-11-02"), supply)
        desk.arrives(activation(name, "2026-12-10", SMALLER, IndEsencial="01"), supply)

        assert exported("status", "powers", "essential") == ("active", {"1": 3450, "2": 3450}, True)
        assert exported("status", "powers", on="2026-12-09") == ("ended", {"1": 4600, "2": 4600})
        assert exported("status", on="2026-11-01") == "active"
        assert spans(desk, supply) == [("None", "2026-11-02"), ("2026-12-10", "None")]
        assert desk.findings("B1", supply, motive="01") == {}

    @pytest.mark.parametrize("name", ["C1-06", "C2-06", "T1-06", "E2-06", "B1-05", "B2-05", "E1-05"])
    def test_an_end_takes_effect_on_its_day(self, desk, name):
        supply = listed()
        desk.arrives(activation(name, "2026-12-10"), supply)

        assert [exported("status", on=day) for day in ("2026-12-09", "2026-12-10")] == ["active", "ended"]
        assert (fresh(supply).status, exported("conflicts")) == ("ended", [])
        assert desk.findings("B1", supply, motive="01") == {"11": "refuse"}

    def test_a_withdrawal_from_a_change_puts_the_former_terms_back_and_ends_nothing(self, desk):
        supply = listed()
        desk.arrives(activation("C1-05", "2026-10-01", SMALLER), supply)
        desk.arrives(activation("M1-05", "2026-12-01", SIX_PERIODS), supply)
        desk.arrives(activation("E1-05", "2026-12-10"), supply)

        assert exported("status", "tariff", "powers") == ("active", "018", {"1": 3450, "2": 3450})
        assert exported("tariff", on="2026-12-05") == "019"

    def test_a_second_withdrawal_undoes_the_activation_before_the_change(self, desk):
        supply = listed()
        for name, day in (("C1-05", "01"), ("M1-05", "05"), ("E1-05", "08"), ("E1-05", "10")):
            desk.arrives(activation(name, f"2026-12-{day}"), supply)
        assert [exported("status", on=day) for day in ("2026-12-09", None)] == ["active", "ended"]

    def test_a_switch_dated_ahead_can_still_be_called_off(self, desk):
        supply = listed()
        desk.arrives(activation("C1-06", "2027-01-04"), supply, at="2026-12-18", code="202612210001")
        desk.arrives(Reply("AceptacionAnulacion", "10"), supply, "C1", code="202612210001")
        assert (exported("status", on="2027-02-01"), fresh(supply).leaving_date) == ("active", None)

    def test_a_withdrawal_that_ends_in_a_transfer_ends_the_contract_whatever_it_undid(self, desk):
        supply = listed()
        desk.arrives(activation("M1-05", "2026-12-01", SMALLER), supply)
        desk.arrives(activation("E1-05", "2026-12-10", ResultadoActivacion="03"), supply)
        assert exported("status") == "ended"

    @pytest.mark.parametrize(
        ("name", "field"),
        [
            ("T1-05", {"EnServicio": "N"}),
            ("E1-06", {"EnServicio": "N"}),
            ("E2-05", {"ResultadoActivacion": "02"}),
        ],
    )
    def test_a_supply_can_come_to_us_cut(self, desk, name, field):
        supply = listed()
        desk.arrives(activation(name, "2026-12-10", **field), supply)
        assert exported("status") == "cut"
        assert desk.findings("B1", supply, motive="03") == {"35": "refuse"}

    def test_a_new_tariff_never_keeps_the_old_ones_periods(self, desk):
        supply = listed()
        desk.arrives(activation("M1-05", "2026-11-01", SIX_PERIODS), supply)
        desk.arrives(activation("M1-05", "2026-12-01", conditions("018", 3450, 3450, 0, 0, 0, 0)), supply)
        assert fresh(supply).powers == {1: 3450, 2: 3450}

        desk.arrives(notice("09"), supply)
        assert exported("tariff", "powers") == ("020", {})
        listed(tarifa="6.1TD", **{f"potencia_p{period}": "90" for period in range(1, 7)})
        assert (fresh(supply).power_p6, exported("conflicts")) == (90000, [])

    def test_a_switch_dated_ahead_is_announced_until_its_day(self, desk):
        supply = listed()
        desk.arrives(activation("C2-06", "2027-01-04"), supply)
        assert (fresh(supply).status, desk.findings("B1", supply, motive="01")) == (
            "active",
            {"39": "refuse"},
        )

        desk.watch("2027-01-04")
        assert (fresh(supply).status, fresh(supply).leaving_date) == ("ended", None)

    def test_an_announcement_from_before_a_departure_does_not_outlive_the_return(self, desk):
        supply = listed()
        desk.arrives(SWITCH_ANNOUNCED, supply, "C1", at="2026-10-20")
        desk.arrives(activation("C2-06", "2026-11-02"), supply, at="2026-11-02")
        desk.arrives(activation("C1-05", "2026-12-10"), supply, at="2026-12-10")
        assert desk.findings("B1", supply, motive="01") == {}

    def test_self_consumption_comes_with_the_supply_and_a_return_without_it_ends_it(self, desk, clerk):
        supply = listed()
        desk.arrives(activation("C1-05", "2026-03-01", {"Autoconsumo": installation(supply)}), supply)
        assert exported("self_consumption") == [f"{CUPS}A000"]
        assert f"{CUPS}A000" in clerk.get(supply).text

        desk.arrives(activation("C1-06", "2026-06-01"), supply)
        desk.arrives(activation("C1-05", "2026-12-01"), supply)
        assert [exported("self_consumption", on=day) for day in ("2026-02-01", "2026-04-01", None)] == [
            [],
            [f"{CUPS}A000"],
            [],
        ]

    def test_messages_that_came_before_the_list_count_and_the_list_disputes_them(self, desk):
        desk.arrives(activation("C1-06", "2026-11-02"), SupplyPoint(cups=CUPS))
        listed()
        assert exported("status", "conflicts") == ("ended", ["status"])


class TestEssential:
    def test_it_is_dated_by_its_last_movement_so_an_activation_with_old_news_lifts_nothing(self, desk):
        supply = listed()
        desk.arrives(essential_notice("02", "2026-12-01"), supply)
        old_news = {"IndEsencial": "00", "FechaUltimoMovimientoIndEsencial": date(2020, 1, 1)}
        desk.arrives(activation("M2-05", "2026-12-10", **old_news), supply)
        assert [exported("essential", on=day) for day in ("2026-11-30", None)] == [False, True]

    def test_a_notice_that_protects_from_an_earlier_day_outweighs_an_activation_since(self, desk):
        supply = listed()
        desk.arrives(activation("M2-05", "2026-12-15", IndEsencial="00"), supply, at="2026-12-15")
        desk.arrives(essential_notice("01", "2026-12-10"), supply, at="2026-12-20")
        assert desk.findings("B1", supply, motive="03") == {"32": "refuse"}

    def test_a_notice_from_years_ago_does_not_settle_what_we_say_today(self, desk):
        supply = listed(esencial="sí")
        desk.arrives(essential_notice("00"), supply, at="2025-03-03")
        assert exported("essential", "conflicts") == (True, ["essential"])

    def test_an_activation_does_not_clear_our_own_flag(self, desk):
        supply = listed(esencial="sí")
        desk.arrives(activation("M2-05", "2026-12-10", IndEsencial="00"), supply)
        assert exported("essential", "conflicts") == (True, ["essential"])

    def test_a_motive_21_settles_it_until_our_list_says_so_again(self, desk):
        supply = listed(esencial="sí")
        desk.arrives(essential_notice("00"), supply)
        assert exported("essential", "conflicts") == (False, [])

        listed(esencial="sí")
        assert exported("essential", "conflicts") == (True, ["essential"])

    @pytest.mark.parametrize("step", ["02", "07"])
    def test_rejection_32_protects_the_supply_also_for_a_request_filed_elsewhere(self, desk, step):
        supply = listed()
        desk.arrives(rejection(step, "32"), supply, "B1")
        assert exported("essential") is True

    def test_a_notice_dated_ahead_takes_effect_on_its_day_but_stops_cuts_at_once(self, desk):
        supply = listed()
        desk.arrives(essential_notice("01", "2027-01-11"), supply)
        assert (fresh(supply).essential, desk.findings("B1", supply, motive="03")) == (
            False,
            {"32": "refuse"},
        )
        assert "becomes essential on 11/01/2027" in desk.said

        desk.watch("2027-01-11")
        assert fresh(supply).essential

    @pytest.mark.parametrize("order", [1, -1])
    def test_an_annulled_notice_takes_its_statement_back_and_no_other(self, desk, order):
        supply = listed()
        desk.arrives(notice("01", PeriodicidadFacturacion="01"), supply, at="2026-12-01")
        wrong = notice("21", IndEsencial="01", PeriodicidadFacturacion="02")
        for reply in [wrong, D1_ANNULLED][::order]:
            desk.arrives(reply, supply, code="202612210001")
        assert (fresh(supply).essential, fresh(supply).billing_period) == (False, "01")


class TestGas:
    @pytest.fixture
    def supply(self, desk):
        return listed(**GAS_ROW)

    @pytest.mark.parametrize("name", ["A3S-02", "A3S-41", "A3S-42", "A3-04", "A15S-50", "A12-24", "A3-49"])
    def test_any_way_of_leaving_ends_the_contract(self, desk, supply, name):
        done = {"result": "09"} if name in ("A3-04", "A3-49") else {}
        desk.arrives(gas(name, "2026-12-10", **done), supply)
        assert [exported("status", on=day) for day in ("2026-12-09", "2026-12-10")] == ["active", "ended"]

    @pytest.mark.parametrize("name", ["A3-02", "A3-38", "A3-41", "A3-42", "A3S-49"])
    def test_any_way_of_coming_makes_it_ours_again(self, desk, supply, name):
        desk.arrives(gas("A3S-41", "2026-11-02"), supply)
        holder = {} if name == "A3S-49" else {"documentnum": HOLDER}
        desk.arrives(gas(name, "2026-12-10", **holder), supply)
        assert exported("status", "nif") == ("active", HOLDER)

    def test_an_activation_gives_the_service_the_protection_and_the_holder(self, desk, supply):
        person = {"documentnum": nif(7), "firstname": "Eva", "familyname1": "Prueba"}
        desk.arrives(gas("A3-41", "2026-12-10", StatusPS="0", essentialtype="3", **person), supply)
        assert exported("status", "essential", "nif") == ("cut", True, nif(7))
        assert (fresh(supply).customer.name, exported("nif", on="2026-12-09")) == ("Eva Prueba", HOLDER)

    def test_a_list_that_still_names_the_former_holder_does_not_put_them_back(self, desk, supply):
        desk.arrives(gas("A3-05", "2026-12-10", updatereason="12", documentnum=nif(7), tolltype="R2"), supply)
        listed(**GAS_ROW | {"tarifa": "R2"})
        assert exported("nif", "tariff", "conflicts") == (nif(7), "R2", ["nif"])

    def test_only_a_change_of_holder_changes_the_holder_and_its_withdrawal_puts_them_back(self, desk, supply):
        desk.arrives(gas("A3-05", "2026-12-01", updatereason="11", documentnum=nif(7)), supply)
        desk.arrives(gas("A3-05", "2026-12-05", updatereason="01", documentnum=nif(8)), supply)
        desk.arrives(gas("A3-49", "2026-12-10", result="09"), supply)
        days = ("2026-12-04", "2026-12-09", None)
        assert [exported("nif", on=day) for day in days] == [HOLDER, nif(8), HOLDER]

    def test_an_activation_that_names_its_holder_creates_the_supply_point(self, desk):
        desk.arrives(gas("A3-02", "2026-12-10", documentnum=nif(7)), SupplyPoint(cups=CUPS, sector="gas"))
        assert exported("sector", "status", "nif") == ("gas", "active", nif(7))

    @pytest.mark.parametrize("call_off", ["A4S-41", "A2S-03"])
    def test_an_announced_end_can_be_called_off(self, desk, supply, call_off):
        desk.arrives(gas("A2S-41", "2027-01-15"), supply, at="2026-12-18")
        assert fresh(supply).leaving_date == date(2027, 1, 15)
        result = {"result": "13"} if call_off == "A4S-41" else {}
        desk.arrives(gas(call_off, **result), supply)
        assert (fresh(supply).status, fresh(supply).leaving_date) == ("active", None)

    def test_a_termination_that_was_not_carried_out_ends_nothing(self, desk, supply):
        content = xml(gas("A3-04", "2026-12-10"), process="04", code="1", cups=supply.cups, sector="gas")
        desk.take(content.replace(b"<result>01<", b"<result>13<").replace(b"<result>09<", b"<result>13<"))
        assert (Message.objects.count(), exported("status")) == (1, "active")

    def test_each_invoice_of_a_file_is_kept_on_its_supply_point(self, desk, supply, clerk):
        heading = (
            f"<cabecera><empresaemisora>{THEM}</empresaemisora><empresadestino>{US}</empresadestino>"
            "<fechacomunic>2026-12-21</fechacomunic><horacomunic>08:00:00</horacomunic>"
            "<codproceso>31</codproceso><codtipomensaje>B70</codtipomensaje></cabecera>"
            "<datosempresaemisora><razonsocial>Gas de Prueba</razonsocial></datosempresaemisora>"
        )
        invoices = "".join(
            f"<factura><cups>{CUPS[:20]}</cups><numfactura>{number}</numfactura></factura>"
            for number in ("G1", "G2")
        )
        content = (
            f'<facturasctd xmlns="http://localhost/sctd/B7031">{heading}{invoices}</facturasctd>'.encode()
        )

        assert (desk.take(content).totals["other"], desk.take(content).totals["duplicate"]) == (2, 2)
        assert "G2" in clerk.get(supply).text
        assert "Gas de Prueba" in clerk.get(Message.objects.first()).text


def test_a_whole_life_gives_the_same_record_in_any_order_of_arrival(desk):
    supply = listed()
    life = [
        ("2026-09-01", "1", essential_notice("01")),
        ("2026-10-01", "2", activation("C1-06", "2026-10-01")),
        ("2026-11-01", "3", activation("C1-05", "2026-11-01", SMALLER, IndEsencial="01")),
        ("2026-12-01", "4", activation("M1-05", "2026-12-01", SIX_PERIODS, IndEsencial="01")),
        ("2026-12-10", "5", activation("E1-05", "2026-12-10")),
    ]
    contents = [xml(reply, process="D1", code=code.zfill(12), cups=CUPS, at=day) for day, code, reply in life]
    for order in list(permutations(contents))[::7]:
        with undone():
            assert not desk.take(*order, order[0]).problems
            assert exported("status", "powers", "essential") == ("active", {"1": 3450, "2": 3450}, True)
            assert spans(desk, supply) == [("None", "2026-10-01"), ("2026-11-01", "None")]


def test_a_second_activation_of_one_request_corrects_the_first(desk):
    supply = listed()
    for at, day in (("2026-12-15", "2026-12-14"), ("2026-12-02", "2026-12-01")):
        desk.arrives(activation("C1-06", day), supply, at=at, code="202612210001")
    assert spans(desk, supply) == [("None", "2026-12-14")]


def test_an_unknown_step_says_nothing(desk):
    supply = listed()
    before = exported()
    desk.arrives(Reply("ConsultaSolicitudReposicion", "14"), supply, "E2")
    assert exported() == before
