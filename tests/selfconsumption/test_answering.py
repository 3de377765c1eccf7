"""Answering a notice in two clicks, and many at once."""

from datetime import date

from portal.cases.models import Case
from portal.contracts import editing
from portal.demo.scripts import Reply, rejection
from selfconsumption import demo
from tests.support import collectives
from tests.support.desk import fresh
from tests.support.replies import D1_ANNULLED, SWITCH_ANNOUNCED, d1


def notice_of(desk, motive="04", **fields):
    supply = desk.supply()
    return desk.arrives(d1(supply, motive, **fields), supply)


def ticked(clerk, said, *cases):
    chosen = [f"{case.pk}:{case.version}" for case in cases]
    return clerk.get("/").press("Apply", action=f"page:/self-consumption/answer/{said}/", case=chosen)


def test_two_clicks_from_today_record_the_agreement_and_send_the_m1(desk, clerk):
    notice = notice_of(desk)
    page = clerk.get("/").follow("Agrees")
    assert "An M1 is sent" in page.text and Case.objects.count() == 1
    page.press("Record it and send the M1")
    request = desk.deliver(notice.children.get())
    assert desk.sent(request, "ModificacionDeATR").text("CAU") == notice.group
    assert (fresh(notice).state, fresh(notice).answer["answer"]) == ("accepted", "agrees")


def test_two_clicks_record_the_objection_and_send_the_rejection(desk, clerk):
    notice = notice_of(desk)
    clerk.get("/").follow("Objects").press("Record it and send the rejection")
    notice = desk.deliver(notice)
    assert (notice.state, notice.steps, notice.answer["answer"]) == ("rejected", ["01", "02"], "objects")
    assert notice.reasons == [["F1", "El consumidor no está de acuerdo con el cambio notificado."]]


def test_the_answer_can_be_recorded_alone(desk, clerk):
    notice = notice_of(desk)
    clerk.get(notice).follow("Agrees").press("Only record the answer", channel="email", note="Por escrito.")
    assert (fresh(notice).state, fresh(notice).needs_us, Case.objects.count()) == ("pending", False, 1)
    assert "By e-mail" in clerk.get(notice).text and "Por escrito." in clerk.get(notice).text


def test_an_m1_that_needs_documents_opens_its_form_with_the_answer_recorded(desk, clerk):
    notice = notice_of(desk, "19", collective=True)
    page = clerk.get(f"/self-consumption/answer/agrees/?case={notice.pk}").press("Record it and open the M1")
    assert (page.url, fresh(notice).answer["answer"]) == (f"/new/M1/?parent={notice.pk}", "agrees")
    assert not notice.children.exists()


def test_many_are_answered_at_once_and_nothing_is_sent_that_a_check_stops(desk, clerk):
    ready = [notice_of(desk), notice_of(desk)]
    leaving = notice_of(desk)
    desk.arrives(SWITCH_ANNOUNCED, leaving.supply, "C1")
    annulled = desk.hear(notice_of(desk), D1_ANNULLED)
    other = desk.draft("B1", desk.supply(), motive="01")
    page = ticked(clerk, "agrees", *ready, leaving, annulled, other)
    assert "and are left out: 1" in page.text
    page = page.press("Record them and send 2 M1s")
    assert page.url == "/" and "Answers recorded: 3. M1s in the outbox: 2." in page.text
    states = [fresh(case).state for case in (*ready, leaving, annulled, other)]
    assert states == ["accepted", "accepted", "pending", "annulled", "draft"]


def test_two_notices_of_one_supply_point_get_one_m1(desk, clerk):
    first = notice_of(desk)
    second = desk.arrives(d1(first.supply, "07"), first.supply)
    ticked(clerk, "agrees", first, second).press("Record them and send")
    assert Case.objects.filter(kind="M1").count() == 1


def test_a_colleagues_change_stops_it_and_keeps_what_was_typed(desk, clerk, supervisor):
    notice = notice_of(desk)
    page = clerk.get("/").follow("Objects")
    supervisor.get("/").follow("Agrees").press("Only record the answer")
    page = page.press("Record it and send the rejection", comment="No reconoce las placas.")
    assert "nothing was done" in page.text and "No reconoce las placas." in page.text
    assert fresh(notice).state == "pending"


def test_a_second_click_sends_nothing_more(desk, clerk):
    notice = notice_of(desk)
    page = clerk.get("/").follow("Agrees")
    for _click in range(2):
        page.press("Record it and send the M1")
    assert (notice.children.count(), notice.events.filter(action="record_answer").count()) == (1, 1)


def test_an_objection_after_the_term_is_recorded_and_not_sent(desk, clerk):
    notice = notice_of(desk, FechaMaximaRechazo=date(2026, 12, 22))
    desk.travel("2026-12-23")
    page = clerk.login().get(f"/self-consumption/answer/objects/?case={notice.pk}")
    assert "ended on 22/12/2026" in page.text and not page.tree.xpath("//*[@id='go']")
    page.press("Only record the answer")
    assert (fresh(notice).steps, fresh(notice).answer["answer"]) == (["01"], "objects")


def test_rejecting_a_collectives_notice_says_that_it_stops_it_for_everyone(desk, clerk):
    notice = notice_of(desk, "19", collective=True)
    assert "stops the change for every member" in ticked(clerk, "objects", notice).text


def test_a_leaving_and_a_joining_in_one_notice_go_to_the_form_which_ends_the_right_one(desk, clerk):
    supply = collectives.join(desk)
    joining, leaving = d1(supply), demo.notice("08", collectives.gone(supply))
    [name] = joining.body
    notice = desk.arrives(Reply(name, "01", {name: [joining.body[name], leaving.body[name]]}), supply)
    page = clerk.get(f"/self-consumption/answer/agrees/?case={notice.pk}").press("Record it and open the M1")
    assert page.tree.xpath("//input[@name='cau']/@value") == [demo.COLLECTIVE_CAU]


def test_a_notice_without_its_installation_is_not_sent_unread(desk, clerk):
    rejected = notice_of(desk)
    desk.hear(desk.deliver(desk.do(rejected, "reject", code="F1", comment="No.")), D1_ANNULLED)
    notice = desk.arrives(demo.notice("20"), rejected.supply)
    assert "does not say enough" in ticked(clerk, "agrees", notice).text


def test_many_at_once_leave_out_a_new_holders_notice_and_an_opposite_answer(desk, clerk):
    plain, objected, passed_on = (notice_of(desk) for _number in range(3))
    ticked(clerk, "objects", objected).press("Only record the answer")
    heir = desk.supply(customer={"first_name": "Eva"}).customer
    editing.change_holder(
        passed_on.supply, heir, day=desk.rules.today, reason="", rules=desk.rules, by=desk.clerk
    )
    page = ticked(clerk, "agrees", plain, objected, passed_on).press("Record it and send the M1")
    assert "Answers recorded: 1." in page.text
    assert (fresh(objected).answer["answer"], fresh(passed_on).answer) == ("objects", {})
    assert "The opposite is recorded" in ticked(clerk, "agrees", objected).text
    assert "The holder is now Eva Ejemplo" in ticked(clerk, "agrees", passed_on).text


def test_an_m1_that_was_rejected_is_not_sent_again_unread(desk, clerk):
    notice = notice_of(desk)
    ticked(clerk, "agrees", notice).press("Record it and send the M1")
    desk.hear(desk.deliver(notice.children.get()), rejection("02", "E8"))
    page = ticked(clerk, "agrees", notice, notice_of(desk)).press("Record it and send the M1")
    assert "Notices that still need you: 1." in page.text and notice.children.count() == 1
    assert "The customer agrees (21/12/2026)" in page.text
