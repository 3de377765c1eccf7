"""Requests under way in processes that open no case here, as their stored messages show them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

from portal.cases import _surroundings
from portal.cases.checks import Finding, confirm, refuse
from portal.cases.models import Case, Message
from portal.cnmc.node import Node
from portal.cnmc.reader import Unreadable, parse
from portal.phrases import Phrase, phrase
from portal.requests.electricity import messages
from portal.supplies.rulebook import Rulebook

# With no news for this long, its end may have gone to another system, so a person may go ahead.
_SURE_FOR = timedelta(days=30)
_FORGOTTEN_AFTER = timedelta(days=180)
# It ends a request if it says no.
_ANSWER = "02"
# It only asks our opinion, and we may have said no from another system.
_ENQUIRY = "14"


@dataclass(frozen=True)
class _Rival:
    # What another request is rejected with meanwhile (table 27).
    rejection: str
    name: Phrase
    # The steps that end it (table 3), and the one that does so if it says yes.
    endings: tuple[str, ...]
    answer_to_cancellation: str


_RIVALS = {
    "A3": _Rival("37", phrase("A request for a new supply"), ("04", "05"), "07"),
    "E1": _Rival("D7", phrase("A customer's withdrawal"), ("04", "05", "06", "10", "12"), "09"),
    "E2": _Rival("I8", phrase("A reinstatement"), ("04", "05", "06", "10", "12"), "09"),
}


def findings(case: Case, rules: Rulebook) -> Iterator[Finding]:
    """Rejections 37, D7 and I8."""
    by_request: dict[tuple[str, str], list[Message]] = {}
    for message in _surroundings.other_messages_on(case.cups20):
        if message.process in _RIVALS:
            by_request.setdefault((message.process, message.code), []).append(message)
    for (process, code), told in sorted(by_request.items()):
        rival = _RIVALS[process]
        age = rules.now - max(message.issued_at for message in told)
        if age > _FORGOTTEN_AFTER or any(_ends(rival, message) for message in told):
            continue
        text = phrase(
            "%(what)s (%(process)s %(code)s) is under way on this supply point.",
            what=rival.name,
            process=process,
            code=code,
        )
        if age <= _SURE_FOR and any(message.step != _ENQUIRY for message in told):
            yield refuse(rival.rejection, text, phrase("Wait until it ends, or cancel it first."))
        else:
            yield confirm(rival.rejection, text, phrase("Go ahead only if you know that it has ended."))


def _ends(rival: _Rival, message: Message) -> bool:
    if message.step not in (_ANSWER, rival.answer_to_cancellation):
        return message.step in rival.endings
    try:
        says_no = messages.says_no(Node(parse(bytes(message.content))))
    except Unreadable:  # the limits may be stricter than when it came
        return False
    return says_no if message.step == _ANSWER else not says_no
