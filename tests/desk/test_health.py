"""Health means that work was finished lately."""

from datetime import timedelta

import pytest
from django.test import Client
from django.utils import timezone

from portal.cases import watch
from portal.cases.models import Message
from portal.desk import alerts
from portal.desk.models import Mail
from portal.exchange import _watching, tray
from portal.exchange.models import Heartbeat
from tests.support import replies
from tests.support.pages import Visitor, upload
from tests.support.sftp import connect


def minutes_pass(desk, count):
    """With a worker that runs, and reads, sends and delivers nothing."""
    for _step in range(count // 5):
        desk.clock.shift(timedelta(minutes=5))
        Heartbeat.beat(timezone.now())
        _watching.one_pass()


def unwell():
    answer = Client().get("/healthz?strict")
    names = [name for name, value in answer.json().items() if value is False]
    assert answer.status_code == (503 if names else 200) and Client().get("/healthz").status_code == 200
    return names


def warnings(desk):
    return " ".join(strip.text for strip in Visitor(desk.clerk).get("/").tree.find_class("strip-stall"))


def test_a_worker_that_runs_and_never_finishes_the_deadlines_is_unwell(desk, monkeypatch, settings):
    supply = desk.supply()
    desk.arrives(replies.d1(supply), supply)
    desk.travel("2027-01-08")
    with monkeypatch.context() as patch:
        patch.setattr(watch, "_look_at", lambda *arguments: 1 / 0)
        minutes_pass(desk, 5)
        assert unwell() == []
        minutes_pass(desk, 15)
    assert unwell() == ["deadlines"] and "No pass over the deadlines" in warnings(desk)
    settings.EMAIL_ENABLED = True
    for _minute in range(2):
        alerts.queue_all(desk.rules)
    assert Mail.objects.filter(subject__contains="not being finished").count() == 1
    minutes_pass(desk, 5)
    assert unwell() == []


def test_a_file_that_waits_is_reported_with_its_age(desk):
    tray.store_uploads([upload("a.xml", b"<a/>")], rules=desk.rules)
    minutes_pass(desk, 10)
    assert unwell() == []
    minutes_pass(desk, 10)
    assert unwell() == ["files"] and "A file has been waiting" in warnings(desk)
    assert Client().get("/healthz").json()["seconds"]["files"] >= 20 * 60


@pytest.mark.parametrize(("urgent", "minutes"), [(False, 60), (True, 15)])
def test_a_message_counts_only_while_it_waits_for_the_worker(desk, urgent, minutes):
    desk.queue("B1", desk.supply(), motive="01")
    Message.objects.update(urgent=urgent)
    connect(desk.distributor, 1)
    minutes_pass(desk, minutes - 5)
    assert unwell() == []
    minutes_pass(desk, 10)
    assert unwell() == ["messages"] and "waiting in the outbox" in warnings(desk)
    Message.objects.update(delivery="held")
    assert unwell() == []
    Message.objects.update(delivery="queued")
    connect(desk.distributor, 1, channel="manual")
    assert unwell() == []


def test_an_e_mail_that_waits_is_reported(desk, settings):
    settings.EMAIL_ENABLED = True
    Mail.objects.create(key="a", recipient="a@example.com", created_at=timezone.now())
    minutes_pass(desk, 55)
    assert unwell() == []
    minutes_pass(desk, 10)
    assert unwell() == ["mail"] and "An e-mail has been waiting" in warnings(desk)
