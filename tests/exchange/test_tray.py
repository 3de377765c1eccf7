from portal import limits
from portal.exchange import tray
from portal.exchange.models import IncomingFile
from tests.support.desk import xml
from tests.support.pages import upload
from tests.support.replies import d1


def statuses():
    return list(IncomingFile.objects.order_by("pk").values_list("status", flat=True))


def refused_files(desk, count):
    desk.take(*[b"<broken"] * count)
    return list(IncomingFile.objects.order_by("pk").values_list("pk", flat=True))


def test_uploads_are_stored_first_and_read_afterwards(desk):
    supply = desk.supply()
    notice = xml(d1(supply), process="D1", code="900000000001", cups=supply.cups)
    stored = tray.store_uploads([upload("a.xml", notice), upload("b.xml", "<broken")], rules=desk.rules)
    assert statuses() == ["pending", "pending"]
    intake = tray.read(stored, rules=desk.rules)
    assert statuses() == ["done", "refused"]
    assert intake.totals["applied"] == 1
    assert [name for name, _cause in intake.problems] == ["b.xml"]


def test_a_file_that_was_already_read_is_only_counted(desk):
    supply = desk.supply()
    desk.arrives(d1(supply), supply)
    totals = tray.read([IncomingFile.objects.get().pk], rules=desk.rules).totals
    assert (totals["applied"], totals["duplicate"]) == (1, 0)


def test_an_upload_that_is_too_large_is_kept_without_its_bytes(desk, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 3)
    tray.store_uploads([upload("a.zip", "1234")], rules=desk.rules)
    assert IncomingFile.objects.get().content is None


def test_a_file_set_aside_is_reopened_only_by_itself(desk):
    aside, other = refused_files(desk, 2)
    tray.set_aside(aside)
    assert tray.reopen_all(rules=desk.rules) == [other]
    assert statuses() == ["dismissed", "pending"]
    assert tray.reopen(aside, rules=desk.rules) == [aside]
    assert statuses() == ["pending", "pending"]


def test_a_file_that_was_used_is_neither_reopened_nor_set_aside(desk):
    supply = desk.supply()
    desk.arrives(d1(supply), supply)
    used = IncomingFile.objects.get().pk
    assert tray.reopen(used, rules=desk.rules) == []
    tray.set_aside(used)
    assert statuses() == ["done"]
