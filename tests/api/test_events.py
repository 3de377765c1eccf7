"""What billing hears, whatever the order in which the distributor's messages come."""

import re
from datetime import date

import pytest

from portal.api.models import FeedEvent
from portal.cases.models import Event
from portal.cases.payments import void_payment
from portal.contracts import reading
from portal.contracts.feed import _EVENT_TYPES
from portal.supplies.models import Holiday
from selfconsumption.d1.messages import DISCOUNT_FIELDS
from selfconsumption.demo import COLLECTIVE_CAU, notice
from tests.support.api import errors
from tests.support.collectives import data, gone, in_every_order, m2
from tests.support.contracts import ANOTHER_HOLDER, CUPS, HOLDER, activation, conditions, gas, listed
from tests.support.debts import cancellation_accepted, cut_off, pay
from tests.support.desk import undone, xml
from tests.support.installation import ROOT
from tests.support.replies import CLAIM, D1_ANNULLED, R1_ACCEPTED, b1_accepted, d1, r1_closed

TODAY = "2026-12-21"


def test_the_types_are_a_stable_list_and_the_manual_gives_each_with_its_fields():
    manual = (ROOT / "docs" / "events.md").read_text()
    rows = dict(re.findall(r"^\| `([a-z_]+\.[a-z_]+)` \|.*\|(.*)\|$", manual, re.MULTILINE))
    documented = {key: set(re.findall(r"`(\w+)`", fields)) for key, fields in rows.items()}
    assert documented == {key: set(kind.fields) for key, kind in _EVENT_TYPES.items()}
    assert set(_EVENT_TYPES) >= {
        *("case.opened", "case.updated", "case.closed", "deadline.missed", "deadline.expired"),
        *("supply.added", "supply.cut", "supply.reconnected", "payment.recorded", "payment.voided"),
        *("contract.began", "contract.ended", "contract.changed", "contract.corrected", "claim.resolved"),
        *("self_consumption.activated", "self_consumption.ended", "self_consumption.retracted"),
        *("delay_discount.granted", "delay_discount.annulled"),
    }


def test_a_cut_its_payment_and_its_reconnection_in_the_order_in_which_they_happened(desk, reader):
    cut = desk.hear(desk.file("B1", desk.supply(), motive="03", debt="F-1"), b1_accepted(date(2026, 12, 21)))
    pay(desk, cut.supply, "F-1")
    desk.hear(desk.deliver(cut), cancellation_accepted(TODAY))
    events = reader.events()
    assert [event["type"] for event in events] == [
        *("supply.added", "case.opened", "case.updated", "case.updated", "case.updated", "supply.cut"),
        *("payment.recorded", "case.updated", "case.updated", "case.closed", "supply.reconnected"),
    ]
    assert [event["id"] for event in events] == sorted({event["id"] for event in events})
    assert {event["cups"] for event in events} == {cut.cups}
    assert [event["text"] for event in events if event["case"]] == [
        str(each) for each in Event.objects.order_by("pk")
    ]
    assert (events[5]["nif"], events[5]["data"]) == (
        cut.supply.customer.nif,
        {"date": TODAY, "repeated": False},
    )
    assert (events[1]["by"], events[9]["data"]["state"]) == ("clerk", "reconnected")


def test_a_cut_that_is_heard_of_after_its_reconnection_is_still_told(desk, reader):
    cut = desk.file("B1", desk.supply(), motive="03")
    desk.deliver(desk.do(cut, "request_cancellation"))
    desk.travel("2026-12-23")
    reader.events()
    desk.hear(cut, cancellation_accepted("2026-12-23"))
    desk.hear(cut, b1_accepted(date(2026, 12, 22)), at="2026-12-22")
    assert reader.news("date") == [("supply.cut", "2026-12-22"), ("supply.reconnected", "2026-12-23")]


def test_a_contract_that_ends_while_it_is_cut_is_not_reconnected(desk, reader):
    cut = cut_off(desk)
    desk.travel("2027-03-15")
    reading.catch_up(desk.rules)
    reader.events()
    desk.hear(cut, activation("B1-05", "2027-03-12"))
    assert reader.news("date") == [("contract.ended", "2027-03-12")]


def test_a_contract_begins_changes_and_ends_each_on_its_day_and_once(desk, reader):
    supply = listed(fecha_alta="2026-12-22")
    assert reader.news("status") == [("supply.added", "prospect")]
    desk.watch("2026-12-22")
    assert reader.news("date", "tariff") == [("contract.began", "2026-12-22", "018")]

    desk.arrives(activation("M1-05", "2026-12-24", conditions("018", 3300, 4600)), supply, process="M1")
    assert reader.news() == []
    desk.watch("2026-12-28")
    assert reader.news("date", "changed", "powers") == [
        ("contract.changed", "2026-12-24", ["powers", "billing_period"], {"1": 3300, "2": 4600})
    ]
    for _twice in range(2):
        desk.arrives(activation("C1-06", "2026-12-27"), supply)
    listed(fecha_alta="2026-12-22")
    assert reader.news("date", "holder_changed") == [("contract.ended", "2026-12-27", False)]


def test_a_change_of_holder_ends_one_contract_and_begins_another(desk, reader):
    listed()
    reader.events()
    listed(**ANOTHER_HOLDER)
    assert reader.news("holder_changed") == [("contract.ended", True), ("contract.began", True)]
    assert [event["nif"] for event in reader.heard] == [HOLDER, ANOTHER_HOLDER["nif"]]


def test_a_cut_outlasts_a_change_of_holder_and_the_payment_is_still_the_debtors(desk, reader):
    cut = desk.hear(desk.file("B1", listed(), motive="03", debt="F-1"), b1_accepted(date(2026, 12, 21)))
    desk.travel("2026-12-23")
    reader.events()
    pay(desk, listed(**ANOTHER_HOLDER), "F-1")
    desk.hear(desk.deliver(cut), cancellation_accepted("2026-12-23"))
    assert [(event["type"], event["nif"]) for event in reader.events() if event["nif"]] == [
        ("contract.ended", HOLDER),
        ("contract.began", ANOTHER_HOLDER["nif"]),
        ("payment.recorded", HOLDER),
        ("supply.reconnected", ANOTHER_HOLDER["nif"]),
    ]


def test_the_distributor_dates_a_contract_that_our_list_already_had(desk, reader):
    supply = listed()
    reader.events()
    desk.arrives(activation("C1-05", "2026-12-15"), supply)
    assert reader.news("date") == [("contract.began", "2026-12-15")]


def test_a_start_that_is_heard_of_after_the_end_leaves_the_end_as_the_last_word(desk, reader):
    supply = desk.supply(status="prospect")
    desk.arrives(activation("C1-06", "2026-12-18"), supply)
    reader.events()
    desk.arrives(activation("C1-05", "2026-12-01"), supply)
    assert reader.news("date") == [("contract.began", "2026-12-01"), ("contract.ended", "2026-12-18")]


def test_a_change_that_comes_late_has_the_story_told_again_from_its_day(desk, reader):
    supply = listed()
    desk.arrives(activation("M1-05", "2026-12-15", conditions("018", 5750, 5750)), supply, process="M1")
    desk.arrives(activation("C1-06", "2026-12-18"), supply)
    reader.events()
    desk.arrives(activation("M1-05", "2026-11-01", conditions("018", 3300, 3300)), supply, process="M1")
    assert reader.news("date", "repeated", "powers") == [
        ("contract.corrected", "2026-11-01", None, None),
        ("contract.changed", "2026-11-01", False, {"1": 3300, "2": 3300}),
        ("contract.changed", "2026-12-15", True, {"1": 5750, "2": 5750}),
        ("contract.ended", "2026-12-18", True, None),
    ]


def test_an_end_that_is_corrected_into_the_future_is_taken_back_and_told_on_its_day(desk, reader):
    supply = listed()
    desk.arrives(activation("C1-06", "2026-12-10"), supply, code="1" * 12, at="2026-12-11")
    reader.events()
    desk.arrives(activation("C1-06", "2026-12-28"), supply, code="1" * 12, sequence="02")
    assert reader.news("date", "status") == [("contract.corrected", "2026-12-10", "active")]
    desk.watch("2026-12-28")
    assert reader.news("date") == [("contract.ended", "2026-12-28")]


def test_a_late_end_is_that_of_whoever_held_the_contract_on_its_day(desk, reader):
    listed()
    supply = listed(**ANOTHER_HOLDER)
    reader.events()
    desk.arrives(activation("C1-06", "2026-12-10"), supply)
    assert reader.news("date") == [("contract.corrected", "2026-12-10"), ("contract.ended", "2026-12-10")]
    assert reader.heard[1]["nif"] == HOLDER


def test_all_that_takes_effect_while_the_worker_is_down_is_told(desk, reader):
    supply = listed()
    desk.arrives(activation("M1-05", "2026-12-22", conditions("018", 3300, 3300)), supply, process="M1")
    desk.arrives(activation("C1-06", "2026-12-24"), supply)
    reader.events()
    desk.watch("2026-12-28")
    assert reader.news("date") == [("contract.changed", "2026-12-22"), ("contract.ended", "2026-12-24")]


def test_whatever_the_order_of_the_messages_a_reader_who_heeds_corrections_ends_with_one_story(desk, reader):
    supply = desk.supply(status="prospect")
    reader.events()
    story = [
        ("2026-10-02", activation("C1-05", "2026-10-01", conditions("018", 4600, 4600))),
        ("2026-11-02", activation("M1-05", "2026-11-01", conditions("018", 3300, 3300))),
        ("2026-12-02", activation("C1-06", "2026-12-01")),
        ("2026-12-16", activation("A3-05", "2026-12-15", conditions("018", 5750, 5750))),
    ]
    for _order in in_every_order(desk, supply, *story):
        reader.last = 0
        believed = []
        for kind, day, powers in reader.news("date", "powers")[1:]:
            if kind == "contract.corrected":
                believed = [each for each in believed if each[1] < day]
            else:
                believed.append((kind, day, powers and powers["1"]))
        assert believed == [
            ("contract.began", "2026-10-01", 4600),
            ("contract.changed", "2026-11-01", 3300),
            ("contract.ended", "2026-12-01", None),
            ("contract.began", "2026-12-15", 5750),
        ]


def test_a_discount_is_owed_to_the_holder_of_its_days_even_if_the_supply_is_listed_later(desk, reader):
    discount = notice("13", InfoRetardoActivAutocons=[{"FechaDesde": date(2026, 10, 1)}])
    desk.take(xml(discount, process="D1", code="9" * 12, cups=CUPS))
    listed()
    supply = listed(**ANOTHER_HOLDER)
    desk.arrives(discount, supply)
    granted = reader.program.all("events/", type="delay_discount.granted")
    assert [event["nif"] for event in granted] == [None, HOLDER, HOLDER]


def test_gas_and_protections_are_told_alike(desk, reader):
    supply = desk.supply("gas")
    listed()
    reader.events()
    listed(vulnerable="sí")
    desk.arrives(gas("A3S-41", "2026-12-20"), supply)
    assert reader.news("changed") == [("contract.changed", ["vulnerable"]), ("contract.ended", None)]


def test_a_self_consumption_is_activated_once_and_ends(desk, reader):
    supply = desk.supply()
    reader.events()
    joined = desk.arrives(m2("04", data(supply)), supply, at="2026-12-01")
    desk.arrives(d1(supply, "19", collective=True), supply, at="2026-11-20")
    assert reader.news("cau", "date", "watts") == [
        ("self_consumption.activated", COLLECTIVE_CAU, "2026-12-01", 45000)
    ]
    assert reader.heard[0]["case"]["id"] == joined.pk
    desk.arrives(m2("06", gone(supply), 2), supply, at="2026-12-18")
    assert reader.news("date") == [("self_consumption.ended", "2026-12-18")]


def test_a_self_consumption_whose_day_is_corrected_is_taken_back_and_told_again(desk, reader):
    supply = desk.supply()
    desk.arrives(m2("04", data(supply)), supply, at="2026-12-01")
    reader.events()
    desk.arrives(m2("04", data(supply)), supply, at="2026-12-03", sequence="02")
    assert reader.news("date") == [
        ("self_consumption.retracted", "2026-12-01"),
        ("self_consumption.activated", "2026-12-03"),
    ]


def test_a_supply_point_becomes_ours_with_its_self_consumption(desk, reader):
    supply = desk.supply(status="prospect")
    reader.events()
    desk.arrives(activation("C1-05", "2026-12-15", {"Autoconsumo": data(supply)}), supply)
    assert reader.news("date") == [
        ("contract.began", "2026-12-15"),
        ("self_consumption.activated", "2026-12-15"),
    ]


def test_a_delay_discount_comes_with_its_figures_and_is_taken_back(desk, reader):
    supply = desk.supply()
    reader.events()
    figures = {
        DISCOUNT_FIELDS["invoice"]: "F-9",
        DISCOUNT_FIELDS["days"]: 12,
        "FechaDesde": date(2026, 11, 1),
    }
    case = desk.arrives(notice("13", InfoRetardoActivAutocons=[figures]), supply)
    [(kind, [discount])] = reader.news("discounts")
    assert kind == "delay_discount.granted"
    assert discount.items() >= {"motive": "13", "invoice": "F-9", "days": "12", "start": "2026-11-01"}.items()
    desk.hear(case, D1_ANNULLED)
    assert reader.news() == [("delay_discount.annulled",)]


def test_a_claims_result_is_told_again_only_if_it_changes(desk, reader):
    claim = desk.hear(desk.file("R1", desk.supply(), **CLAIM), R1_ACCEPTED)
    reader.events()
    desk.hear(claim, r1_closed(IndemnizacionAbonada="30.05"))
    assert reader.news("result", "compensation", "invoice") == [("claim.resolved", "01", "30.05", "F-1")]
    desk.hear(claim, r1_closed(IndemnizacionAbonada="30.05"), at="2026-12-22", sequence="02")
    desk.hear(claim, r1_closed(ResultadoReclamacion="02"), at="2026-12-23", sequence="03")
    assert reader.news("result") == [("claim.resolved", "02")]


def test_each_missed_deadline_is_told_once_and_a_met_one_never(desk, reader):
    late = desk.file("B1", desk.supply(), motive="01")
    desk.hear(desk.file("B1", desk.supply(), motive="01"), b1_accepted(date(2027, 2, 1)))
    reader.events()
    desk.watch("2026-12-29")
    assert reader.news() == []
    desk.watch("2026-12-30")
    assert reader.news("party", "key", "due") == [("deadline.missed", "distributor", "answer", "2026-12-29")]
    assert reader.heard[0]["case"]["code"] == late.code
    desk.do(late, "add_note", text="Tarde")
    desk.hear(late, b1_accepted(date(2027, 2, 1)))
    desk.watch("2026-12-31")
    assert reader.news() == []


def test_a_deadline_that_a_new_holiday_moves_is_missed_on_its_new_day(desk, reader):
    late = desk.file("B1", desk.supply(), motive="01")
    Holiday.objects.create(day=date(2026, 12, 24), name="Nochebuena")
    desk.do(late, "add_note", text="Se cuenta de nuevo")
    reader.events()
    desk.watch("2026-12-30")
    desk.watch("2026-12-31")
    assert reader.news("due") == [("deadline.missed", "2026-12-30")]


def test_our_own_missed_term_and_lawful_silence_are_told_apart(desk, reader):
    cut = cut_off(desk)
    pay(desk, cut.supply)
    supply = desk.supply()
    desk.arrives(d1(supply), supply)
    reader.events()
    desk.watch("2027-01-08")
    told = {
        (kind, event["case"]["process"])
        for (kind, party), event in zip(reader.news("party"), reader.heard, strict=True)
        if party == "retailer"
    }
    assert told == {("deadline.missed", "B1"), ("deadline.expired", "D1")}


def test_a_payment_is_told_once_and_so_is_its_return(desk, reader):
    supply = desk.supply()
    reader.events()
    for _twice in range(2):
        receipt = pay(desk, supply, "F-1", "2026-12-20")
    for _twice in range(2):
        void_payment(receipt.payment, reason="Devuelto", rules=desk.rules, by=desk.supervisor)
    assert reader.news("reference", "paid") == [
        ("payment.recorded", "F-1", "2026-12-20"),
        ("payment.voided", "F-1", "2026-12-20"),
    ]


def test_what_is_undone_was_never_told_and_its_ids_are_not_used_again(desk, reader, clock):
    with undone():
        desk.supply()
        assert reader.news() == [("supply.added",)]
    assert not FeedEvent.objects.exists()
    clock.shift(1)
    desk.supply()
    assert reader.news() == [("supply.added",)]


def test_the_feed_is_paged_and_filtered_by_type(desk, reader):
    for _each in range(3):
        pay(desk, desk.supply())
    everything = reader.program.all("events/", limit=2)
    assert len(everything) == 6
    assert reader.program.all("events/", limit=2, type="payment.recorded,supply.added") == everything
    assert (
        reader.program.all("events/", limit=1, type="payment.recorded", after=everything[1]["id"])
        == everything[3::2]
    )


@pytest.mark.parametrize("query", ["after=-1", "after=x", f"after={2**63}", "type=supply", "type=,"])
def test_a_bad_place_in_the_feed_is_refused(reader, query):
    assert list(errors(reader.program.get(f"events/?{query}"))) == [query.partition("=")[0]]
