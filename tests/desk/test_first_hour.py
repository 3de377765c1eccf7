"""A new installation: what Today asks for, and what it does not yet warn of."""

from datetime import timedelta

from portal.desk import setting_up
from portal.exchange.models import Heartbeat
from tests.support.desk import PASSWORD, START
from tests.support.pages import Visitor

STOPPED = "The worker has stopped"


def set_up():
    setting_up.create_rows()
    visitor = Visitor()
    typed = {"name": "Luz", "electricity_code": "4321", "username": "jefa"}
    visitor.post(f"/setup/{setting_up.token()}/", **typed, password1=PASSWORD, password2=PASSWORD)
    return visitor


def done(visitor):
    steps = visitor.get("/").tree.xpath("//*[@id='first-steps']//li")
    return [int("Step done" in step.text_content()) for step in steps]


def test_the_worker_has_a_few_minutes_to_start_and_no_more(db, clock):
    visitor = set_up()
    assert STOPPED not in visitor.get("/").text and "Starting" in visitor.get("/dashboard/").text
    clock.move_to(START + timedelta(minutes=4))
    assert STOPPED in visitor.get("/").text


def test_a_worker_that_has_run_before_gets_no_grace(db):
    Heartbeat.beat(START - timedelta(hours=1))
    assert STOPPED in set_up().get("/").text


def test_the_steps_are_ticked_as_they_are_done_and_stay_until_a_supervisor_hides_them(
    desk, clerk, supervisor
):
    assert done(supervisor) == [0, 0, 0, 0, 1]
    request = desk.queue("B1", desk.supply(), motive="01")
    assert done(supervisor) == [1, 0, 1, 0, 1]
    desk.deliver(request)
    form = supervisor.get(f"/admin/supplies/distributor/{desk.distributor.pk}/change/")
    [fields] = form.tree.xpath("//form[@id='distributor_form']")
    supervisor.post(form.url, **dict(fields.form_values()) | {"name": "Redes del Norte"})
    assert done(supervisor) == done(clerk) == [1, 1, 1, 1, 1]
    assert not clerk.get("/").tree.xpath("//*[@id='first-steps']//a[starts-with(@href, '/admin/')]")
    supervisor.get("/").press("Hide this list")
    assert done(clerk) == []
