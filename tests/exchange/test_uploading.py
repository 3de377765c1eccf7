"""Delivering once, to servers with habits of their own and over lines that drop."""

from datetime import timedelta

import asyncssh
import pytest
from django.utils import timezone

from portal.cases.models import Case
from portal.exchange import outbox, rounds
from portal.exchange.models import Channel
from portal.phrases import say
from tests.exchange.test_sftp import exchange
from tests.support import habits
from tests.support.desk import fresh


def queued(desk, motive="01"):
    return desk.queue("B1", desk.supply(), motive=motive).messages.get()


def as_sent(*messages):
    return sorted((message.file_name, bytes(message.content)) for message in messages)


def connection_test(supervisor, distributor):
    chosen = {"action": "test_connection", "_selected_action": distributor.pk}
    return supervisor.post("/admin/supplies/distributor/", **chosen).text


@pytest.mark.parametrize("habit", [habits.TakesAtClose, habits.TakesAndForbidsRenaming])
def test_a_server_that_takes_each_file_as_it_is_closed_gets_a_cut_once(desk, remote, habit):
    remote.start(habit=habit)
    distributor, cut = remote.serve(desk.distributor), queued(desk, "03")
    assert [exchange(distributor, hurry=True) for _round in range(3)] == [""] * 3
    assert remote.everything() == [(f".{cut.file_name}.part", bytes(cut.content))]
    assert fresh(cut).delivery == "sent" and "under its temporary name" in say(fresh(cut.case).review)

    assert desk.do(cut.case, "request_cancellation").state == "cancel_requested"
    exchange(distributor)
    assert remote.everything()[1:] == as_sent(cut.case.messages.get(step="03"))


@pytest.mark.parametrize(
    ("habit", "noticed"),
    [
        (habits.ForbidsRenaming, "It does not allow renaming"),
        (habits.OnlyXml, "It does not allow our temporary names"),
    ],
)
def test_a_forbidden_rename_or_name_is_noticed_and_remembered(desk, remote, supervisor, habit, noticed):
    opened = []

    class Watched(habit):
        def open(self, path, *arguments):
            opened.append(path.decode())
            return super().open(path, *arguments)

    remote.start(habit=Watched)
    distributor, first = remote.serve(desk.distributor), queued(desk)
    assert exchange(distributor) == ""
    second = queued(desk)
    assert exchange(distributor) == ""
    assert remote.everything() == as_sent(first, second)
    assert [path.endswith(".part") for path in opened] == [True, False, False]
    assert noticed in supervisor.get(f"/admin/supplies/distributor/{distributor.pk}/change/").text


def test_what_was_learnt_of_one_folder_is_not_assumed_of_another(desk, remote):
    remote.start(habit=habits.OnlyXml)
    queued(desk)
    exchange(remote.serve(desk.distributor))
    assert Channel.objects.get()._habit_of(desk.distributor)
    assert not Channel.objects.get()._habit_of(remote.serve(desk.distributor, outgoing_folder="otra"))


def test_a_temporary_file_that_cannot_be_deleted_is_emptied(desk, remote):
    remote.start(habit=habits.DropBox)
    message = queued(desk)
    assert exchange(remote.serve(desk.distributor)) == ""
    assert remote.everything() == [(f".{message.file_name}.part", b""), *as_sent(message)]


def test_the_admin_can_set_either_method(desk, remote):
    remote.start(habit=habits.TakesAtClose)
    first = queued(desk)
    assert exchange(remote.serve(desk.distributor, upload_method="direct")) == ""
    remote.start(habit=habits.ForbidsRenaming)
    queued(desk)
    assert "Rename is not allowed" in exchange(remote.serve(desk.distributor, upload_method="rename"))
    assert remote.everything() == as_sent(first)


def test_the_guards_run_before_the_first_byte(desk, remote):
    remote.start(habit=habits.TakesAtClose)
    cut = queued(desk, "03")
    desk.travel("2027-02-01")
    Case.objects.filter(pk=cut.case_id).update(
        data=cut.case.data | {"values": cut.case.values | {"day": "2027-01-12"}}
    )
    exchange(remote.serve(desk.distributor))
    assert remote.everything() == [] and fresh(cut).delivery == "held"


def test_a_cut_that_was_partly_written_is_never_called_withdrawn(desk, remote, clerk):
    remote.start(habit=habits.dropping(habits.Plain, "write", at=1, after=True))
    distributor, cut = remote.serve(desk.distributor), queued(desk, "03")
    assert "was lost" in exchange(distributor)
    assert "May have arrived" in clerk.get("/outbox/").text
    # Not even once a zip that held it has been discarded.
    outbox.discard_download(outbox.prepare_download(distributor, desk.rules), desk.rules)
    assert desk.do(cut.case, "reconnect", paid_at=timezone.now()).state == "cancel_requested"
    assert exchange(distributor) == ""
    assert remote.everything() == as_sent(*cut.case.messages.all())


def test_a_line_that_drops_before_any_byte_leaves_the_message_withdrawable(desk, remote):
    remote.start(habit=habits.dropping(habits.Plain, "open", at=1))
    cut = queued(desk, "03")
    exchange(remote.serve(desk.distributor))
    assert desk.do(cut.case, "request_cancellation").state == "cancelled"


def test_a_cut_in_doubt_is_not_written_again_past_a_guard_but_its_cancellation_can_follow_it(desk, remote):
    remote.start(habit=habits.dropping(habits.Plain, "write", at=1))
    distributor, cut = remote.serve(desk.distributor), queued(desk, "03")
    exchange(distributor)
    supply = fresh(cut.case.supply)
    supply.essential = True
    supply.save()
    exchange(distributor, hurry=True)
    assert remote.files() == {} and fresh(cut).delivery == "held"

    desk.do(cut.case, "request_cancellation")
    exchange(distributor)
    assert remote.everything() == as_sent(*cut.case.messages.all()) and not fresh(cut.case).held


@pytest.mark.parametrize("after", [False, True])
def test_a_rename_that_was_cut_short_delivers_once_even_if_the_file_was_taken_since(desk, remote, after):
    remote.start(habit=habits.dropping(habits.Plain, "rename", at=1, after=after))
    distributor, message = remote.serve(desk.distributor), queued(desk)
    assert "was lost" in exchange(distributor)
    taken = remote.files()
    for name in taken:
        (remote.received / name).unlink()
    assert exchange(distributor, hurry=True) == ""
    assert [*taken.items(), *remote.everything()] == as_sent(message) and fresh(message).delivery == "sent"


def test_a_temporary_file_that_is_gone_hours_later_is_not_taken_for_a_delivery(desk, remote):
    remote.start(habit=habits.dropping(habits.Plain, "rename", at=1))
    distributor, message = remote.serve(desk.distributor), queued(desk)
    exchange(distributor)
    (remote.received / f".{message.file_name}.part").unlink()
    desk.clock.shift(timedelta(hours=2))
    exchange(distributor)
    assert remote.everything() == as_sent(message)


def test_a_full_disk_at_the_distributors_teaches_no_habit(desk, remote):
    class Full(habits.Plain):
        def write(self, *arguments):
            raise asyncssh.SFTPFailure("No space left")

    remote.start(habit=Full)
    queued(desk)
    assert "No space left" in exchange(remote.serve(desk.distributor))
    assert remote.everything() == [] and Channel.objects.get().habit == ""


def test_a_message_that_breaks_its_guards_stops_no_other(desk, remote):
    broken, sound = queued(desk), queued(desk)
    data = broken.case.data | {"values": broken.case.values | {"day": "no es una fecha"}}
    Case.objects.filter(pk=broken.case_id).update(data=data)
    assert "The portal failed (ValueError)" in exchange(remote.serve(desk.distributor))
    assert remote.everything() == as_sent(sound) and fresh(broken).delivery == "failed"


@pytest.mark.parametrize(
    ("habit", "said"),
    [
        (habits.Plain, "we can create a file under a temporary name; we can rename it"),
        (habits.TakesAtClose, "cannot prove that the server accepts our messages"),
        (habits.ForbidsRenaming, "The server refused to rename the test file"),
        (habits.OnlyXml, "or the server forbids temporary names"),
        (habits.DropBox, "cannot prove that we can write"),
        (habits.DeletesWhatWasRead, "that its files can be read"),
    ],
)
def test_the_connection_test_says_what_it_proved_and_leaves_nothing(desk, remote, supervisor, habit, said):
    remote.start(habit=habit)
    remote.offer("a.xml", b"<a/>")
    assert said in connection_test(supervisor, remote.serve(desk.distributor))
    assert remote.everything() == [] and (remote.offered / "a.xml").exists()


@pytest.mark.parametrize("folder", ["incoming_folder", "outgoing_folder"])
def test_the_connection_test_names_a_missing_folder(desk, remote, folder):
    with pytest.raises(rounds.FileFault, match="no “falta”"):
        rounds.test_connection(remote.serve(desk.distributor, **{folder: "falta"}))
