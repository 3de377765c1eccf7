"""Each fault that the simulation has found, in its shortest form."""

import pytest

from portal.cases.models import Case
from portal.demo.scripts import rejection
from selfconsumption.demo import activation, notice
from tests.support import contracts
from tests.support.collectives import data, gone, join, m2, notices
from tests.support.debts import cut_off, pay, steps_sent
from tests.support.desk import fresh
from tests.support.replies import B1_ENDED, SHARING, b1_accepted, d1


def delivery_of(desk, request):
    return desk.deliver(request).messages.get(step="01").delivery


def test_a_change_of_holder_filed_elsewhere_does_not_close_the_notice_of_new_shares(desk):
    member = join(desk)
    case = desk.arrives(d1(member, "06", collective=True), member)
    desk.arrives(activation(data(member)), member, "M1")
    assert (fresh(case).is_open, fresh(case).needs_us) == (True, True)


def test_the_fall_of_our_change_does_not_take_a_later_notice_with_it(desk):
    member = join(desk)
    request = desk.file("M1", member, change="shares", **SHARING)
    desk.travel("2027-01-14")
    desk.arrives(d1(member, "06", collective=True), member)
    desk.travel("2027-01-25")
    desk.hear(request, rejection("04", "E9"))
    assert notices() == {"06": ("pending", True)}


def test_a_termination_over_a_cut_ends_when_that_cut_ends_the_contract(desk):
    cut = cut_off(desk)
    termination = desk.hear(desk.file("B1", cut.supply, motive="04"), b1_accepted())
    desk.hear(cut, B1_ENDED)
    assert fresh(termination).state == "superseded"


def test_a_new_installation_after_a_leaving_is_no_repeat_of_the_first_joining(desk):
    supply = desk.supply()
    desk.arrives(activation(data(supply)), supply, "M1", at="2026-12-01")
    desk.arrives(m2("06", gone(supply)), supply, at="2026-12-10")
    desk.arrives(d1(supply, collective=True), supply)
    assert notices() == {"04": ("pending", True)}


@pytest.mark.parametrize(("process", "values"), [("M1", {"change": "leave"}), ("B1", {"motive": "02"})])
def test_a_queued_request_is_held_when_another_system_gets_one_in_first(desk, process, values):
    member = join(desk)
    request = desk.queue(process, member, **values)
    desk.arrives(b1_accepted(), member, "B1")
    assert delivery_of(desk, request) == "held"


def test_a_queued_m1_is_held_once_an_m2_has_made_its_change(desk):
    member = join(desk)
    request = desk.queue("M1", member, power1="60")
    desk.arrives(m2("03", data(member, watts=60000)), member)
    assert delivery_of(desk, request) == "held"


@pytest.mark.parametrize("order", [1, -1])
def test_a_cut_filed_elsewhere_is_not_reconnected_after_the_contract_has_ended(desk, order):
    supply = desk.supply()
    story = [(b1_accepted(), "2026-12-01"), (contracts.activation("B1-05", "2026-12-18"), "2026-12-18")]
    for reply, day in story[::order]:
        desk.arrives(reply, supply, "B1", at=day)
    pay(desk, supply)
    cut = Case.objects.exclude(state="activated").get()
    assert (cut.state, cut.is_open, steps_sent(cut)) == ("superseded", False, [])


def test_a_reconnection_does_not_leave_once_the_customer_has_gone_to_another_retailer(desk):
    cut = cut_off(desk)
    pay(desk, cut.supply)
    desk.hear(cut, rejection("07", "C1"))
    desk.arrives(contracts.activation("C1-06", "2026-12-21"), cut.supply)
    assert (steps_sent(cut), fresh(cut).is_open) == (["01"], False)


def test_an_m2_of_new_shares_without_data_does_not_bring_back_the_power_of_its_notice(desk):
    member = join(desk)
    desk.arrives(notice("22", data(member)), member, at="2026-11-02")
    desk.arrives(m2("03", data(member, watts=60000), 1), member, at="2026-11-10")
    desk.arrives(m2("02", None, 2), member, at="2026-11-20")
    assert member.participations.last().installation.kilowatts == 60


def test_an_m1_needs_a_reason_while_nobody_has_said_whether_the_supply_left(desk):
    member = join(desk)
    desk.arrives(m2("06"), member)
    assert desk.findings("M1", member, power1="60") == {"who left": "confirm"}
