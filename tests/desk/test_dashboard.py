"""The supervisor's dashboard: its period, each person's load, handing work over, and rejections foreseen."""

from datetime import date

import pytest

from portal.cases import _reminders
from portal.cases.models import Case
from portal.contracts import editing
from portal.demo.scripts import rejection
from portal.desk import figures
from portal.desk.models import Snapshot
from tests.support.contracts import activation
from tests.support.desk import fresh
from tests.support.pages import listed, upload
from tests.support.replies import CLAIM, b1_accepted, d1


def shown(desk, visitor, **query):
    figures.refresh(desk.rules.now)
    return visitor.login().get("/dashboard/", **query).response.context["figures"]


def behind(visitor, figure, cases):
    return set(listed(visitor.get(f"/cases/?{figure['query']}"), cases))


def test_a_period_counts_only_its_own_cases_and_terms_and_its_links_agree(desk, clerk):
    cases = {}
    for name, day in (("november", "2026-11-10"), ("december", "2026-12-10")):
        desk.travel(day)
        cases[name] = desk.hear(desk.file("B1", desk.supply(), motive="01"), rejection("02", "99"))
    desk.travel("2026-12-21")
    page = clerk.login().get("/dashboard/")
    [last_month] = page.tree.xpath("//a[normalize-space()='Last month']/@href")
    found = clerk.get(f"/dashboard/{last_month}").response.context["figures"]
    [row] = found["scorecard"]
    [week] = [figure for figure in found["weeks"] if figure["count"]]
    for figure in (row["met"], week, found["foresight"]["unforeseen"], *found["rejections"]):
        assert (figure["count"], behind(clerk, figure, cases)) == (1, {"november"})
    assert shown(desk, clerk)["foresight"]["unforeseen"]["count"] == 2


@pytest.mark.parametrize(("first", "columns"), [("21/12/2026", 1), ("01/12/2026", 4), ("15/01/2026", 12)])
def test_the_chart_goes_by_days_weeks_or_months(desk, clerk, first, columns):
    desk.draft("B1", desk.supply(), motive="01")
    assert [figure["count"] for figure in shown(desk, clerk, first=first)["weeks"]] == [0] * (columns - 1) + [
        1
    ]


@pytest.mark.parametrize(
    ("first", "error"),
    [("ayer", "Write a date"), ("01/01/2027", "must not end before"), ("01/01/2020", "two years")],
)
def test_a_period_that_makes_no_sense_says_why(clerk, first, error):
    assert error in clerk.get("/dashboard/", first=first).text


def test_the_figures_that_release_one_stored_are_worked_out_again(desk, clerk):
    Snapshot.objects.create(pk=1, at=desk.rules.now, figures={"totals": {}})
    assert "clerk" in clerk.get("/dashboard/").tree.get_element_by_id("loads").text_content()


def test_each_persons_load_links_to_its_cases_even_once_they_have_left(desk, supervisor):
    supply = desk.supply()
    cases = {name: desk.draft("B1", desk.supply(), motive="01") for name in ("ours", "aside")}
    cases["theirs"] = desk.file("B1", desk.supply(), motive="01")
    cases["nobodys"] = desk.arrives(d1(supply, FechaMaximaRechazo=date(2026, 12, 23)), supply)
    _reminders.put_aside(cases["aside"], until=date(2026, 12, 29), rules=desk.rules, by=desk.clerk)
    desk.clerk.is_active = False
    desk.clerk.save()
    loads = {load["name"]: load for load in shown(desk, supervisor)["loads"]}
    assert (list(loads), loads["clerk"]["is_active"]) == (["clerk", "supervisor", ""], False)
    for name in ("ours", "aside", "theirs"):
        figure = loads["clerk"]["figures"][name]
        assert (figure["count"], behind(supervisor, figure, cases)) == (1, {name})
    assert behind(supervisor, loads[""]["figures"]["due_soon"], cases) == {"nobodys"}


def test_work_is_shared_out_with_each_supply_points_cases_together(desk, supervisor):
    colleague = desk.user("otra", "clerk")
    supply = desk.supply()
    together = [desk.draft("B1", supply, motive="01"), desk.file("R1", supply, **CLAIM)]
    apart = desk.draft("B1", desk.supply(), motive="01")
    taken_meanwhile = desk.draft("B1", desk.supply(), motive="01")
    over = desk.do(desk.draft("B1", desk.supply(), motive="01"), "discard")
    page = supervisor.get("/dashboard/").follow("Hand over cases")
    assert "other than the person" in page.press("Hand them over", takers=desk.clerk.pk).text
    page.press("Hand them over", takers=[colleague.pk, desk.supervisor.pk])
    desk.do(taken_meanwhile, "assign", user=None)
    assert "Cases handed over: 3." in supervisor.get(desk.work()).text
    holders = [fresh(case).assignee for case in (*together, apart, taken_meanwhile, over)]
    assert holders == [colleague, colleague, desk.supervisor, None, desk.clerk]
    assert Snapshot.objects.get().figures["loads"][0]["figures"]["ours"]["count"] == 0


def test_a_few_of_the_most_pressing_can_be_handed_over(desk, supervisor):
    notices = []
    for day in (30, 23):
        supply = desk.supply()
        notices.append(desk.arrives(d1(supply, FechaMaximaRechazo=date(2026, 12, day)), supply))
    supervisor.post("/dashboard/hand-over/", giver="none", which="ours", most=1, takers=desk.clerk.pk)
    desk.work()
    assert [fresh(notice).assignee for notice in notices] == [None, desk.clerk]


def test_a_rejection_foreseen_in_a_form_a_list_or_the_outbox_counts_once(desk, clerk):
    typed, in_a_list = desk.supply(essential=True), desk.supply(essential=True)
    for _attempt in range(2):
        clerk.get(f"/new/B1/?supply={typed.pk}").press("Send to the distributor", motive="03")
        clerk.post("/import/B1/", file=upload("b1.csv", f"cups;motivo\n{in_a_list.cups};03"), mode="preview")
        desk.work()
    queued = desk.queue("B1", desk.supply(), motive="03")
    editing.correct_supply(queued.supply, essential=True, reason="", rules=desk.rules, by=desk.clerk)
    assert desk.deliver(queued).held
    foresight = shown(desk, clerk)["foresight"]
    [reason] = foresight["stopped_by_reason"]
    assert (foresight["stopped"], reason["count"]) == (3, 3) and reason["label"].startswith("B1 · 32 · ")


def test_those_that_got_through_say_whether_the_portal_had_warned(desk, clerk):
    supply = desk.supply()
    desk.arrives(activation("C1-06", "2026-12-10"), supply)
    outage = {"subtype": "022", "start_date": "09/12/2026", "end_date": "09/12/2026", "comments": "Sin luz."}
    cases = {
        "warned": desk.hear(desk.file("R1", fresh(supply), **outage), rejection("02", "11")),
        "surprise": desk.hear(desk.file("B1", desk.supply(), motive="01"), rejection("02", "99")),
        "accepted": desk.hear(desk.file("B1", desk.supply(), motive="01"), b1_accepted()),
    }
    cases["moved on"] = desk.hear(desk.file("B1", desk.supply(), motive="02"), rejection("07", "C1"))
    noticed = desk.supply()
    cases["we reject"] = desk.do(desk.arrives(d1(noticed), noticed), "reject", code="F1", comment="No.")
    assert Case.objects.exclude(rejection_code="").count() == 4
    foresight = shown(desk, clerk)["foresight"]
    assert foresight["stopped"] == 0
    for name, case in (("foreseen", "warned"), ("unforeseen", "surprise")):
        assert (foresight[name]["count"], behind(clerk, foresight[name], cases)) == (1, {case})
