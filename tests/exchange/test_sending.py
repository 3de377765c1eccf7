from datetime import timedelta

import pytest

from portal.cases.models import Message
from portal.cnmc import ELECTRICITY
from portal.exchange import outbox, sending, tasks
from portal.phrases import verbatim
from portal.supplies.models import Distributor
from portal.supplies.rulebook import Rulebook
from tests.support.desk import START

MADE_AT = START + timedelta(seconds=30)
AN_HOUR_LATER = MADE_AT + timedelta(hours=1)


@pytest.fixture
def enqueued(monkeypatch):
    calls = []
    monkeypatch.setattr(tasks, "enqueue", lambda *call: calls.append(call))
    return calls


@pytest.fixture
def parcel(desk):
    desk.queue("B1", desk.supply(), motive="01")
    return outbox.prepare_download(desk.distributor, Rulebook(MADE_AT))


def use_sftp(distributor):
    Distributor.objects.filter(pk=distributor.pk).update(channel=Distributor.Channel.SFTP)


def test_exchanging_with_all_leaves_out_the_manual_channel(desk, enqueued):
    Distributor.objects.for_code(ELECTRICITY, "0021")
    use_sftp(desk.distributor)
    sending.exchange_with_all_now()
    assert enqueued == [(tasks.exchange_with, desk.distributor.pk, True)]


def test_retrying_ends_the_back_off_and_skips_what_was_delivered(desk, enqueued):
    desk.file("B1", desk.supply(), motive="01")
    failed = desk.queue("B1", desk.supply(), motive="01").messages.get()
    outbox.fail([failed], verbatim("No answer"), desk.rules.now)
    use_sftp(desk.distributor)
    assert sending.retry_deliveries(Message.objects.all()) == 1
    assert list(outbox.ready(desk.distributor, now=desk.rules.now)) == [failed]
    assert enqueued == [(tasks.exchange_with, desk.distributor.pk, False)]


@pytest.mark.parametrize(
    ("given", "recorded"),
    [(None, AN_HOUR_LATER), (START + timedelta(minutes=5), START + timedelta(minutes=5)), (START, MADE_AT)],
    ids=["now by default", "an earlier moment", "the zip's own minute"],
)
def test_an_upload_counts_from_its_moment(parcel, given, recorded):
    sending.confirm_upload(parcel, rules=Rulebook(AN_HOUR_LATER), at=given)
    assert Message.objects.get().sent_at == recorded


@pytest.mark.parametrize("given", [START - timedelta(seconds=1), AN_HOUR_LATER + timedelta(seconds=1)])
def test_an_upload_is_neither_before_its_zip_nor_in_the_future(parcel, given):
    with pytest.raises(sending.ImpossibleMoment):
        sending.confirm_upload(parcel, rules=Rulebook(AN_HOUR_LATER), at=given)
    assert Message.objects.get().waiting


def test_a_zip_is_settled_once(parcel):
    assert sending.unsettled_download(parcel.pk) == parcel
    sending.confirm_upload(parcel, rules=Rulebook(AN_HOUR_LATER))
    with pytest.raises(sending.AlreadySettled):
        sending.unsettled_download(parcel.pk)
