"""Delivering once, to servers with habits of their own and over lines that drop."""

import sys
from datetime import timedelta

import asyncssh
import pytest
from django.utils import timezone

from portal.cases import deadlines
from portal.cases.models import Case
from portal.exchange import outbox, rounds
from portal.exchange.models import Channel
from portal.phrases import say
from portal.supplies.models import Distributor
from tests.exchange.test_sftp import exchange
from tests.support import habits
from tests.support.desk import cups, fresh
from tests.switching.gas.test_guards import FIXED_DATE, values  # noqa: F401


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


def in_doubt(desk, remote, operation="write"):
    remote.start(habit=habits.dropping(habits.Plain, operation, at=1))
    cut = queued(desk, "03")
    assert "was lost" in exchange(remote.serve(desk.distributor))
    return cut


def becomes_essential(cut):
    supply = fresh(cut.case.supply)
    supply.essential = True
    supply.save()


@pytest.mark.parametrize("operation", ["write", "rename"])
@pytest.mark.parametrize("is_retried_first", [True, False])
def test_a_cut_in_doubt_never_passes_a_guard_and_only_its_cancellation_follows(
    desk, remote, operation, is_retried_first
):
    cut = in_doubt(desk, remote, operation)
    becomes_essential(cut)
    if is_retried_first:
        exchange(desk.distributor, hurry=True)
        assert remote.files() == {} and fresh(cut).delivery == "held"
    desk.do(cut.case, "request_cancellation")
    exchange(desk.distributor)
    assert sorted(remote.files().items()) == as_sent(cut.case.messages.get(step="03"))
    assert "may have reached the distributor" in say(fresh(cut.case).review) and not fresh(cut.case).held


@pytest.mark.parametrize("is_held", [True, False])
def test_a_cut_in_doubt_does_not_leave_once_its_case_is_closed_by_hand(desk, remote, is_held):
    cut = in_doubt(desk, remote)
    if is_held:
        becomes_essential(cut)
        exchange(desk.distributor, hurry=True)
    desk.do(cut.case, "close_by_hand", by=desk.supervisor, reason="Resuelto por teléfono.")
    exchange(desk.distributor, hurry=True)
    assert remote.files() == {} and not fresh(cut).waiting
    assert "may have reached the distributor" in str(cut.case.events.latest("pk"))


def test_what_was_uploaded_to_another_folder_proves_nothing(desk, remote):
    cut = in_doubt(desk, remote, "rename")
    (remote.home / "otra").mkdir()
    exchange(remote.serve(desk.distributor, outgoing_folder="otra"), hurry=True)
    assert (remote.home / "otra" / cut.file_name).exists()


def failing_at_close(error, base=habits.TakesAtClose):
    class Complaining(base):
        def close(self, file):
            super().close(file)
            if error:
                raise error
            self.connection.abort()

    return Complaining


@pytest.mark.parametrize("error", [asyncssh.SFTPFailure("Post-processing failed"), None])
def test_a_server_that_takes_a_file_and_then_fails_gets_it_twice_at_most(desk, remote, error):
    remote.start(habit=failing_at_close(error))
    distributor, cut = remote.serve(desk.distributor), queued(desk, "03")
    for _round in range(5):
        exchange(distributor, hurry=True)
    assert len(remote.everything()) == 2 and fresh(cut).delivery == "held" and fresh(cut.case).needs_us

    remote.start(habit=habits.Plain)
    desk.do(cut.case, "release")
    assert exchange(distributor, hurry=True) == "" and "may have it twice" in say(fresh(cut.case).review)


def test_a_file_that_is_gone_when_it_is_closed_was_taken(desk, remote):
    remote.start(habit=failing_at_close(asyncssh.SFTPNoSuchFile("No such file")))
    first, second = queued(desk), queued(desk)
    assert exchange(remote.serve(desk.distributor)) == ""
    assert remote.everything() == [(f".{first.file_name}.part", bytes(first.content)), *as_sent(second)]


@pytest.mark.parametrize("discards", [True, False])
def test_a_temporary_name_that_is_refused_only_at_close_is_given_up(desk, remote, discards):
    class Late(habits.Plain):
        def close(self, file):
            super().close(file)
            if self.local(file).suffix != ".xml":
                if discards:
                    self.local(file).unlink()
                raise asyncssh.SFTPFailure("Invalid name")

    remote.start(habit=Late)
    distributor, message = remote.serve(desk.distributor), queued(desk)
    for _round in range(2):
        exchange(distributor, hurry=True)
    assert remote.everything() == as_sent(message) and Channel.objects.get().habit == "no_temporary"


def test_a_box_that_hides_its_files_is_told_from_one_that_takes_them(desk, remote):
    class Blind(habits.DropBox):
        def stat(self, path):
            raise asyncssh.SFTPNoSuchFile("No such file")

    class Taking(habits.TakesAtClose, habits.DropBox):
        pass

    remote.start(habit=Blind)
    first = queued(desk)
    assert exchange(remote.serve(desk.distributor), poll=False) == "" and list(remote.files()) == [
        first.file_name
    ]
    Channel.objects.update(habit="")
    remote.start(habit=Taking)
    second = queued(desk)
    assert exchange(desk.distributor, poll=False) == ""
    assert [content for _name, content in remote.everything()].count(bytes(second.content)) == 1


@pytest.mark.parametrize("method", ["", "direct"])
def test_what_a_dropped_line_left_is_replaced_where_overwriting_is_forbidden(desk, remote, method):
    class Once(habits.Plain):
        def open(self, path, flags, attributes):
            return super().open(path, flags | asyncssh.FXF_EXCL, attributes)

    remote.start(habit=habits.dropping(Once, "write", at=1))
    distributor, message = remote.serve(desk.distributor, upload_method=method), queued(desk)
    exchange(distributor)
    assert exchange(distributor, hurry=True) == ""
    assert remote.everything() == as_sent(message) and Channel.objects.get().habit == ""


def test_a_refusal_that_repeats_never_holds_a_message(desk, remote):
    remote.start(habit=habits.ForbidsRenaming)
    distributor, message = remote.serve(desk.distributor, upload_method="rename"), queued(desk)
    for _round in range(4):
        exchange(distributor, hurry=True)
    assert fresh(message).delivery == "failed"


def test_a_gas_batch_is_broken_up_when_a_member_no_longer_passes_its_guards(desk, remote, values):  # noqa: F811
    remote.start(habit=habits.dropping(habits.Plain, "open", at=1))
    distributor = remote.serve(Distributor.objects.get(pk=values["distributor"]), batch_gas=True)
    plain = desk.queue("A1_42", None, **values | {"cups": cups(499)[:20]})
    dated = desk.queue("A1_42", None, timing=FIXED_DATE, day="22/12/2026", **values)
    exchange(distributor)
    desk.travel("2026-12-23")
    exchange(distributor)
    assert remote.everything() == as_sent(plain.messages.get()) and dated.messages.get().delivery == "held"


def test_a_case_that_cannot_be_told_of_its_delivery_is_not_sent_again(desk, remote, monkeypatch):
    distributor, message = remote.serve(desk.distributor), queued(desk)
    monkeypatch.setattr(deadlines, "implied", lambda *arguments: 1 / 0)
    exchange(distributor)
    assert remote.everything() == as_sent(message) and fresh(message).delivery == "sent"


@pytest.mark.parametrize("after", [False, True])
def test_a_rename_that_was_cut_short_delivers_once_even_if_the_file_was_taken_since(desk, remote, after):
    remote.start(habit=habits.dropping(habits.Plain, "rename", at=1, after=after))
    distributor, message = remote.serve(desk.distributor), queued(desk)
    assert "was lost" in exchange(distributor)
    taken = remote.files()
    for name in taken:
        (remote.received / name).unlink()
    later = queued(desk)
    assert exchange(distributor) == ""
    assert (
        sorted([*taken.items(), *remote.everything()]) == as_sent(message, later)
        and fresh(message).delivery == "sent"
    )
    assert ("counts as delivered" in say(fresh(message.case).review)) == after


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


def test_a_file_that_was_closed_and_taken_before_a_crash_is_not_written_again(desk, remote, monkeypatch):
    remote.start(habit=habits.TakesAtClose)
    distributor, message = remote.serve(desk.distributor, upload_method="direct"), queued(desk)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(outbox, "_confirm_written", lambda *arguments, **options: sys.exit())
        exchange(distributor)
    assert exchange(distributor) == ""
    assert remote.everything() == as_sent(message) and fresh(message).delivery == "sent"
