"""The lists of CAUs and of discounts follow the cases."""

from portal.desk import tasks
from selfconsumption import _lists
from selfconsumption.collectives import totals_by_cau
from selfconsumption.demo import COLLECTIVE_CAU
from tests.support.replies import D1_ANNULLED, d1


def totals():
    return [(row.group, row.members, row.open, row.ours) for row in totals_by_cau()]


def notice(desk, *arguments, **options):
    supply = desk.supply()
    return desk.arrives(d1(supply, *arguments, **options), supply)


def test_a_caus_totals_follow_its_cases_and_those_that_need_us_come_first(desk):
    alone = notice(desk, "04")
    members = [notice(desk, "04", collective=True) for _member in range(2)]
    assert totals() == [(COLLECTIVE_CAU, 2, 2, 2), (alone.group, 1, 1, 1)]
    for member in members:
        desk.hear(member, D1_ANNULLED)
    assert totals() == [(alone.group, 1, 1, 1), (COLLECTIVE_CAU, 2, 0, 0)]


def test_the_worker_keeps_them_so_that_the_page_has_nothing_to_count(desk):
    notice(desk, "04")
    tasks.tidy.__wrapped__()
    assert _lists.CauTotals.objects.count() == 1 and not _lists.StaleCau.objects.exists()


def test_both_lists_are_rebuilt_for_cases_that_were_already_stored(desk, clerk):
    joining, discount, annulled = notice(desk, "04"), notice(desk, "13"), notice(desk, "14")
    desk.hear(annulled, D1_ANNULLED)
    before = totals()
    for model in (_lists.CauTotals, _lists.NoticeTag):
        model.objects.all().delete()
    _lists.rebuild()
    assert totals() == before and joining.group in clerk.get("/self-consumption/").text
    page = clerk.get("/self-consumption/discounts/").text
    assert discount.cups in page and annulled.cups not in page
