"""What a list adds to the record, night after night."""

import io

import pytest
from django.core.management import CommandError, call_command

from portal.contracts import editing, reading
from portal.contracts.models import Conflict, Statement
from portal.phrases import say
from portal.supplies.models import Customer, Distributor, SupplyPoint
from tests.support.contracts import (
    ANOTHER_HOLDER,
    CUPS,
    HOLDER,
    activation,
    conditions,
    essential_notice,
    exported,
    list_text,
    listed,
    run_list,
)
from tests.support.desk import cups, fresh, nif

SIX_PERIODS = {"tarifa": "3.0TD", **{f"potencia_p{period}": "16" for period in range(1, 7)}}


def stays_quiet(desk, *rows):
    """Whether the same list, on two more nights, adds and changes nothing."""
    before = (Statement.objects.count(), list(Conflict.objects.values()), exported())
    for day in ("2026-12-22", "2026-12-23"):
        desk.travel(day)
        assert run_list(list_text(*rows)).unchanged == len(rows)
    return before == (Statement.objects.count(), list(Conflict.objects.values()), exported())


def settle(desk, *, take_rival=False):
    ids = list(Conflict.objects.values_list("pk", flat=True))
    editing.settle_conflicts(
        ids, take_rival=take_rival, reason="Comprobado.", rules=desk.rules, by=desk.supervisor
    )


def test_an_unchanged_list_adds_no_statement_and_asks_one_question_a_batch(
    desk, django_assert_max_num_queries
):
    rows = [{"cups": cups(number), "nif": nif(number), "fecha_alta": "01/02/2020"} for number in range(1, 60)]
    run_list(list_text(*rows))
    assert stays_quiet(desk, *rows)
    with django_assert_max_num_queries(7):
        run_list(list_text(*rows))


def test_two_rows_with_different_phones_for_one_customer_do_not_flip_every_night(desk):
    rows = [{}, {"cups": cups(2), "telefono": "600000002"}]
    run_list(list_text(*rows))
    assert stays_quiet(desk, *rows)
    assert Customer.objects.get().phone == "600000002"


class TestAgainstTheDistributor:
    def test_it_does_not_clear_the_essential_flag_and_the_cut_is_refused(self, desk):
        supply = listed(esencial="no")
        desk.arrives(essential_notice("01"), supply)
        assert exported("conflicts") == []

        listed(esencial="no")
        assert exported("essential", "conflicts") == (True, ["essential"])
        assert desk.findings("B1", supply, motive="03") == {"32": "refuse"}
        assert stays_quiet(desk, {"esencial": "no"})

    def test_the_conflict_ends_when_the_sources_agree(self, desk):
        supply = listed()
        desk.arrives(activation("M1-05", "2026-12-10", conditions("018", 3450, 3450)), supply)
        listed()
        assert exported("powers", "conflicts") == ({"1": 3450, "2": 3450}, ["powers"])

        listed(potencia_p1="3,45", potencia_p2="3,45")
        assert not Conflict.objects.exists()

    def test_a_word_that_comes_to_agree_is_remembered_as_the_lists_own(self, desk):
        supply = listed()
        desk.arrives(essential_notice("01", "2026-12-01"), supply)
        listed(esencial="sí")
        desk.arrives(activation("M2-05", "2026-12-10", IndEsencial="00"), supply)
        assert exported("essential") is True

    @pytest.mark.parametrize(("take_rival", "status"), [(False, "ended"), (True, "active")])
    def test_a_settled_conflict_is_not_raised_again_by_the_same_list(self, desk, take_rival, status):
        desk.arrives(activation("C1-06", "2026-11-02"), listed())
        listed()
        assert exported("status", "conflicts") == ("ended", ["status"])

        settle(desk, take_rival=take_rival)
        assert exported("status", "conflicts") == (status, [])
        assert stays_quiet(desk, {})

    def test_a_settled_end_does_not_hide_a_return_dated_before_the_settlement(self, desk):
        desk.arrives(activation("C1-06", "2026-12-01"), listed())
        listed()
        settle(desk)
        assert listed(fecha_alta="15/12/2026").status == "active"

    def test_an_activation_does_not_lift_a_protection_that_a_person_has_upheld(self, desk):
        supply = listed()
        desk.arrives(essential_notice("01", "2026-12-01"), supply)
        listed(esencial="no")
        settle(desk)
        desk.arrives(activation("M2-05", "2026-12-15", IndEsencial="00"), supply)
        assert exported("essential", "conflicts") == (True, ["essential"])

    def test_a_blank_cell_does_not_make_the_distributors_word_ours(self, desk):
        supply = listed()
        desk.arrives(activation("M1-05", "2026-12-01", conditions("018", 9200, 9200)), supply)
        assert stays_quiet(desk, {"potencia_p1": "", "potencia_p2": ""})
        desk.arrives(activation("E1-05", "2026-12-10"), supply)
        assert fresh(supply).powers == {1: 4600, 2: 4600}

    def test_a_later_message_outranks_a_settlement(self, desk):
        supply = listed()
        desk.arrives(activation("C1-06", "2026-11-02"), supply)
        listed()
        settle(desk, take_rival=True)
        desk.arrives(activation("B2-05", "2026-12-18"), supply)
        assert exported("status") == "ended"

    @pytest.mark.parametrize(
        ("start", "found"), [("02/11/2026", ("ended", ["status"])), ("03/11/2026", ("active", []))]
    )
    def test_only_a_start_after_the_end_brings_a_customer_back(self, desk, start, found):
        desk.arrives(activation("C1-06", "2026-11-02"), listed(fecha_alta="01/01/2020"))
        listed(fecha_alta=start)
        assert exported("status", "conflicts") == found

    def test_a_new_contract_does_not_inherit_the_former_ones_terms_or_cut(self, desk):
        supply = listed()
        desk.arrives(activation("T1-05", "2026-01-01", conditions("018", 3450, 3450), EnServicio="N"), supply)
        desk.arrives(activation("B2-05", "2026-03-01"), supply)
        row = ANOTHER_HOLDER | SIX_PERIODS | {"fecha_alta": "15/12/2026"}
        listed(**row)

        assert exported("status", "nif", "tariff", "conflicts") == ("active", row["nif"], "019", [])
        assert exported("status", "nif", "tariff", on="2026-02-01") == ("cut", HOLDER, "018")
        assert stays_quiet(desk, row)


class TestOurOwnWord:
    def test_a_list_takes_back_its_own_protection_and_not_a_clerks(self, desk):
        supply = listed(esencial="sí", vulnerable="no")
        editing.correct_supply(supply, vulnerable=True, rules=desk.rules, by=desk.clerk)
        listed(esencial="no", vulnerable="no")
        assert exported("essential", "vulnerable", "conflicts") == (False, True, ["vulnerable"])

    def test_a_list_that_still_says_so_protects_again_what_a_supervisor_lifted(self, desk):
        supply = listed(vulnerable="sí")
        editing.correct_supply(
            supply, vulnerable=False, reason="Caducó.", rules=desk.rules, by=desk.supervisor
        )
        assert exported("vulnerable") is False
        listed(vulnerable="sí")
        assert exported("vulnerable", "conflicts") == (True, ["vulnerable"])

        settle(desk, take_rival=True)
        assert stays_quiet(desk, {"vulnerable": "sí"}) and exported("vulnerable") is False

    def test_a_corrected_nif_outlives_a_list_that_still_has_the_former_one(self, desk):
        customer = listed().customer
        editing.correct_customer(customer, nif=nif(7), rules=desk.rules, by=desk.clerk)
        assert stays_quiet(desk, {})
        assert (exported("nif"), Customer.objects.count()) == (nif(7), 1)
        assert "still has the former one: row 2" in say(run_list(list_text({})).notes[-1])

    def test_a_row_for_another_supply_point_does_not_undo_a_correction_either(self, desk):
        customer = listed().customer
        editing.correct_customer(customer, email="nueva@example.com", rules=desk.rules, by=desk.clerk)
        assert listed(cups=cups(2)).customer.email == "nueva@example.com"

    def test_a_coming_holders_row_says_nothing_of_the_present_one(self, desk):
        supply = listed(vulnerable="sí")
        coming = ANOTHER_HOLDER | {"fecha_alta": "04/01/2027"}
        listed(**coming)
        listed(**coming, vulnerable="no")
        assert stays_quiet(desk, {"vulnerable": "sí"})
        assert (fresh(supply).customer.nif, fresh(supply).vulnerable) == (HOLDER, True)
        assert exported("nif", "vulnerable", on="2027-01-04") == (coming["nif"], False)

        assert listed(**coming | {"fecha_alta": "23/12/2026"}).customer.nif == coming["nif"]

    def test_a_clerks_corrections_outlive_a_list_that_repeats_itself_but_not_its_news(self, desk):
        supply = listed(direccion="Calle Uno")
        editing.change_contact(supply, phone="600000111", email="", rules=desk.rules, by=desk.clerk)
        editing.correct_supply(supply, address="Calle Uno, 3", power_p1=5750, rules=desk.rules, by=desk.clerk)
        assert stays_quiet(desk, {"direccion": "Calle Uno"})
        assert (fresh(supply).customer.phone, fresh(supply).address) == ("600000111", "Calle Uno, 3")

        assert listed(direccion="Calle Dos", telefono="600000222").customer.phone == "600000222"
        assert fresh(supply).address == "Calle Dos"

    def test_another_holder_starts_a_contract_today_or_on_the_rows_start(self, desk):
        supply = listed(fecha_alta="01/02/2020")
        listed(**ANOTHER_HOLDER, fecha_alta="01/12/2026")
        listed(nif=nif(3), fecha_alta="01/12/2026")
        found = [(each.holder_id, str(each.start_date)) for each in reading.contracts(supply, desk.rules)]
        ids = list(Customer.objects.order_by("pk").values_list("pk", flat=True))
        assert found == list(zip(ids, ["2020-02-01", "2026-12-01", "2026-12-21"], strict=True))
        assert exported("status", on="2020-01-31") == "prospect"

    def test_a_holder_dated_ahead_waits_for_that_day_and_the_list_can_move_it(self, desk):
        supply = listed()
        listed(**ANOTHER_HOLDER, fecha_alta="04/01/2027")
        listed(**ANOTHER_HOLDER, fecha_alta="11/01/2027")
        assert stays_quiet(desk, ANOTHER_HOLDER | {"fecha_alta": "11/01/2027"})
        desk.watch("2027-01-10")
        assert fresh(supply).customer.nif == HOLDER
        desk.watch("2027-01-11")
        assert fresh(supply).customer.nif == ANOTHER_HOLDER["nif"]

    def test_a_supply_that_starts_later_is_not_ours_yet(self, desk):
        supply = listed(fecha_alta="04/01/2027")
        assert desk.findings("B1", supply, motive="01") == {"11": "refuse"}
        desk.watch("2027-01-04")
        assert fresh(supply).status == "active"

    def test_a_tariff_with_fewer_periods_drops_the_rest(self, desk):
        listed(**SIX_PERIODS)
        assert listed().powers == {1: 4600, 2: 4600}
        assert listed(tarifa="3.0TD", potencia_p1="", potencia_p2="").powers == {}


class TestPrograms:
    def test_saving_the_row_is_a_statement_of_ours(self, desk):
        supply = listed()
        desk.travel("2026-12-22")
        supply.power_p1 = 5750
        supply.save()
        assert [exported("powers", on=day)["1"] for day in ("2026-12-21", "2026-12-22")] == [4600, 5750]

    def test_an_old_copy_does_not_overwrite_the_distributors_word(self, desk):
        supply = listed()
        desk.arrives(essential_notice("01"), supply)
        supply.address = "Calle Uno"
        supply.save()
        assert supply.essential
        assert (fresh(supply).essential, fresh(supply).address) == (True, "Calle Uno")

    def test_a_bulk_update_counts_for_the_guards_and_survives_the_next_message(self, desk):
        supply = listed()
        SupplyPoint.objects.update(vulnerable=True)
        assert desk.findings("B1", supply, motive="03") == {"vulnerable": "refuse"}
        desk.arrives(essential_notice("00"), supply)
        assert fresh(supply).vulnerable

    def test_deleting_a_former_holder_loses_nothing_of_the_supply_point(self, desk, clerk):
        former = listed(direccion="Calle Uno").customer
        editing.correct_customer(former, phone="600000111", rules=desk.rules, by=desk.clerk)
        supply = listed(**ANOTHER_HOLDER)
        former.delete()
        desk.arrives(essential_notice("01"), supply)
        assert (fresh(supply).address, exported("tariff", on="2026-01-01")) == ("Calle Uno", "018")
        assert not Statement.objects.filter(supply=None).exists() and clerk.get(supply).status == 200

    def test_a_program_passes_on_the_distributors_word(self, desk):
        supply = listed()
        assert supply.take_distributors_word(desk.rules.today, power_p1=3450, essential=False) == ["power_p1"]
        assert (listed().powers, exported("conflicts")) == ({1: 3450, 2: 4600}, ["powers"])


class TestCommands:
    def test_a_dry_run_changes_nothing_and_tells_of_holders_and_protections_first(self, desk, tmp_path):
        rows = [{"cups": cups(number), "nif": nif(number), "esencial": "sí"} for number in (1, 2, 3)]
        run_list(list_text(*rows))
        before = (
            Statement.objects.count(),
            list(SupplyPoint.objects.values()),
            list(Customer.objects.values()),
        )
        path = tmp_path / "lista.csv"
        path.write_text(
            list_text(
                {"cups": cups(9, "0021"), "nif": nif(9)},
                rows[0] | {"potencia_p1": "3,45"},
                rows[1] | {"esencial": "no"},
                rows[2] | ANOTHER_HOLDER,
            )
        )
        output = io.StringIO()
        call_command("import_supplies", path, "--dry-run", stdout=output)

        lines = output.getvalue().splitlines()
        assert lines[:4] == [
            f"{cups(3)} (row 5): Holder: Ana Ejemplo ({nif(3)}) → Eva Prueba ({nif(901)}).",
            f"{cups(2)} (row 4): Essential supply: yes → no.",
            f"{cups(1)} (row 3): Tariff and powers: 2.0TD · 4,6 / 4,6 kW → 2.0TD · 3,45 / 4,6 kW.",
            f"{cups(9, '0021')} (row 2): New: Ana / Ejemplo ({nif(9)}). 2.0TD · 4,6 / 4,6 kW",
        ]
        assert "To create: 1. To update: 3." in lines[-1]
        after = (
            Statement.objects.count(),
            list(SupplyPoint.objects.values()),
            list(Customer.objects.values()),
        )
        assert (after, Distributor.objects.count()) == (before, 1)

    def test_the_export_has_the_documented_shape(self, desk):
        listed(vulnerable="sí")
        assert exported() == {
            "cups": CUPS,
            "sector": "electricity",
            "nif": HOLDER,
            "status": "active",
            "tariff": "018",
            "powers": {"1": 4600, "2": 4600},
            "essential": False,
            "vulnerable": True,
            "self_consumption": [],
            "conflicts": [],
        }

    @pytest.mark.parametrize("kind", ["csv", "xlsx"])
    def test_an_exported_sheet_can_be_imported_and_changes_nothing(self, desk, tmp_path, kind):
        listed(direccion="=1+1", telefono="+44 20 7946 0001", potencia_p1="3,45", vulnerable="sí")
        desk.arrives(activation("C1-06", "2026-12-01"), listed(cups=cups(2), nif=nif(2)))
        listed(cups=cups(3), nif=nif(3), fecha_alta="04/01/2027")
        path = tmp_path / f"suministros.{kind}"
        call_command("export_supplies", "--output", path)
        output = io.StringIO()
        call_command("import_supplies", path, stdout=output)
        assert "Unchanged: 3" in output.getvalue()

    def test_a_day_that_is_none_is_refused_in_words(self, desk):
        with pytest.raises(CommandError, match="“31/12/2026” is not a date"):
            call_command("export_supplies", "--on", "31/12/2026")
