"""One file never stops the others, nor the deadlines."""

import os
from contextlib import suppress
from datetime import timedelta

import pytest
from django.db import OperationalError

from portal.cases import watch
from portal.cases.models import Case
from portal.cnmc import reader
from portal.exchange import _storing, _watching, tasks, tray
from portal.exchange.intake import Intake
from portal.exchange.models import IncomingFile
from portal.phrases import say
from tests.exchange.test_intake import notice, zipped
from tests.support import replies
from tests.support.desk import fresh
from tests.support.pages import upload
from tests.support.sftp import connect

POISON = b"<veneno/>"
AT_ONCE = timedelta(0)


class Killed(BaseException):
    """Like SIGKILL, nothing in the portal catches it."""


@pytest.fixture
def reading_poison_raises(monkeypatch):
    read = reader.read

    def set_to(error):
        def read_or_raise(content):
            if content == POISON:
                raise error
            return read(content)

        monkeypatch.setattr(reader, "read", read_or_raise)

    return set_to


def store(desk, **files):
    return tray.store_uploads([upload(name, content) for name, content in files.items()], rules=desk.rules)


def statuses():
    return dict(IncomingFile.objects.values_list("name", "status"))


@pytest.mark.parametrize("error", [Killed(), OperationalError("out of memory for query result")])
def test_one_that_keeps_killing_its_reader_is_set_aside_alone(desk, reading_poison_raises, error):
    reading_poison_raises(error)
    supply = desk.supply()
    store(desk, a=notice(supply), b=POISON, c=zipped(d=POISON, e=notice(supply, "202612210002")))
    for _sweep in range(8):
        with suppress(type(error)):
            Intake(desk.rules).sweep(idle=AT_ONCE)
    assert statuses() == {"a": "done", "b": "refused", "c": "done", "c/d": "refused", "c/e": "done"}
    culprit = IncomingFile.objects.get(name="b")
    assert "stopped the portal three times" in say(culprit.problems[0]) and bytes(culprit.content) == POISON

    reading_poison_raises(MemoryError())
    tray.read(tray.reopen(culprit.pk, rules=desk.rules), rules=desk.rules)
    assert "not enough memory" in say(fresh(culprit).problems[0])


def test_a_locked_database_is_never_blamed_on_the_file(desk, reading_poison_raises):
    reading_poison_raises(OperationalError("database is locked"))
    store(desk, b=POISON)
    for _sweep in range(5):
        with pytest.raises(OperationalError):
            Intake(desk.rules).sweep(idle=AT_ONCE)
    assert statuses() == {"b": "pending"}


def test_deadlines_are_settled_although_the_same_pass_then_dies_on_a_file(desk, reading_poison_raises):
    reading_poison_raises(Killed())
    supply = desk.supply()
    case = desk.arrives(replies.d1(supply), supply)
    with pytest.raises(Killed):
        Intake(desk.rules).take([("b", POISON)])
    desk.travel("2027-01-08")
    with pytest.raises(Killed):
        tasks.settle_deadlines()
    assert fresh(case).state == "tacitly_accepted"


def test_a_term_waits_ten_minutes_for_a_file_that_nobody_reads_and_no_longer(desk):
    supply = desk.supply()
    case = desk.arrives(replies.d1(supply), supply)
    store(desk, b=POISON)
    desk.travel("2027-01-08")
    states = []
    for _pass in range(4):
        _watching.one_pass()
        states.append(fresh(case).state)
        desk.clock.shift(timedelta(minutes=4))
    assert states == ["pending"] * 3 + ["tacitly_accepted"]


def test_a_large_file_lies_on_the_disk_and_reads_like_any_other(desk, clerk, monkeypatch):
    monkeypatch.setattr(_storing, "LARGEST_IN_A_ROW", 5000)
    content = zipped(a_xml=notice(desk.supply()), b_pdf=os.urandom(6000))
    [pk] = store(desk, lote=content)
    file = IncomingFile.objects.get(pk=pk)
    file.save()
    assert bytes(IncomingFile.objects.values_list("content", flat=True).get()) == b""
    assert file.content == content and file.size == len(content)

    os.rename(file.stored.path, file.stored.path + "x")  # noqa: PTH104
    assert "missing from the documents folder" in say(tray.read([pk], rules=desk.rules).problems[0][1])
    os.rename(file.stored.path + "x", file.stored.path)  # noqa: PTH104
    tray.read(tray.reopen(pk, rules=desk.rules), rules=desk.rules)
    assert Case.objects.count() == 1
    assert clerk.get(file.get_absolute_url()).follow("Download").content == content


def test_a_deadline_that_cannot_be_settled_does_not_make_the_others_wait_for_ever(desk, monkeypatch):
    broken, sound = (desk.arrives(replies.d1(supply), supply) for supply in (desk.supply(), desk.supply()))
    look_at = watch._look_at
    monkeypatch.setattr(
        watch, "_look_at", lambda pk, case, rules: 1 / 0 if case == broken.pk else look_at(pk, case, rules)
    )
    _watching.one_pass()
    other = desk.supply(code="0021")
    waiting = desk.arrives(replies.d1(other), other, sender="0021")
    connect(waiting.distributor, 1)
    desk.travel("2027-01-08")
    for _pass in range(4):
        _watching.one_pass()
        desk.clock.shift(timedelta(minutes=4))
    assert [fresh(case).state for case in (broken, sound, waiting)] == ["pending", *["tacitly_accepted"] * 2]
