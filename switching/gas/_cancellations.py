"""Which switch a cancellation is about. Process 03 has a code of its own, and cancels any gas process."""

from collections.abc import Sequence

from portal.cases import _recording
from portal.cases.models import Case, Message
from portal.cnmc.reader import Record
from portal.contracts import _announcements
from portal.contracts._facts import LEAVING
from portal.contracts._words import Word
from switching.gas import messages

PROCESS = "03"


def is_of_another_process(record: Record) -> bool:
    return record.process == PROCESS and messages._reason_to_cancel(record.root) not in (
        "",
        messages.CANCELS_A_SWITCH,
    )


def _words_of(tellings: Sequence[_recording.Telling]) -> dict[Word, Message]:
    words = {}
    for told in tellings:
        for statement in told.statements:
            statement.learnt_at = told.message.stored_at
            if LEAVING in statement.facts:
                words[Word(LEAVING, statement.facts[LEAVING], statement)] = told.message
    return words


def _cancelled(tellings: Sequence[_recording.Telling]) -> list[tuple[Message, Message]]:
    """Each announcement that a cancellation ends, with that cancellation. The contract record agrees."""
    words = _words_of(tellings)
    pairs = [(words[each], words[ending]) for each, ending in _announcements.endings(list(words)).items()]
    return [(announcement, ending) for announcement, ending in pairs if ending.process == PROCESS]


def cancelled_case_ids(cups20: str) -> set[int | None]:
    stored = _recording.stored_tellings([cups20])[cups20]
    return {announcement.case_id for announcement, _cancellation in _cancelled(stored)}


def announcement_ended_by(record: Record) -> Message | None:
    """For a cancellation that is not stored yet."""
    assert record.issued_at
    fields = {name: getattr(record, name) for name in ("sector", "process", "step", "code", "issued_at")}
    message = Message(**fields, stored_at=record.issued_at)
    told = _recording.telling(message, record.root)
    if not told:
        return None
    stored = _recording.stored_tellings([record.cups20])[record.cups20]
    ended = [announcement for announcement, ending in _cancelled([*stored, told]) if ending is message]
    return ended[-1] if ended else None


def request_filed_elsewhere(record: Record, cases: Sequence[Case]) -> Case | None:
    """Of those on its CUPS, oldest first: the one that the answer to a cancellation is about."""
    assert record.issued_at
    reference = messages._reference_of(record.root)
    if named := [case for case in cases if reference and case.reference == reference]:
        return named[-1]
    if is_of_another_process(record):
        return None
    running = [case for case in cases if case.is_open and case.opened_at <= record.issued_at]
    return running[0] if running else None
