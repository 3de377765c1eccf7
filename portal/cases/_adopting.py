"""Making cases of the requests under way whose messages were kept as "other" before their process was added.

It runs after the migrations and not as one, since it moves cases. A migration leaves a counter, which says
how far it has got, so that an interrupted upgrade goes on from there.
"""

from collections.abc import Collection

from django.db import transaction

from portal.cases import receiving
from portal.cases._examining import _examine_stored
from portal.cases.models import Case, Counter, Message
from portal.contracts import _facts
from portal.contracts._meanings import MEANINGS, Effect
from portal.contracts.models import Statement
from portal.supplies.rulebook import Rulebook

_BATCH = 200
_ENDINGS = (Effect.BEGINS, Effect.ENDS, Effect.WITHDRAWS)


def adopt(processes: Collection[str], *, counter_name: str, rules: Rulebook) -> None:
    """The messages of a request that is over stay as they are."""
    loose = Message.objects.filter(
        process__in=processes, step_key="", direction=Message.Direction.IN, erased_at=None
    )
    while True:
        with transaction.atomic():
            counter = Counter.locked(counter_name)
            following = loose.filter(pk__gt=counter.value).order_by("pk")
            batch = list(following.values_list("pk", "process", "code", "cups20")[:_BATCH])
            if not batch:
                counter.delete()
                return
            for pk, process, code, cups20 in batch:
                request = loose.filter(cups20=cups20, process=process, code=code).order_by("pk")
                messages = [message for message in request if not message.case_id]
                if messages and messages[0].pk == pk and _may_be_under_way(messages):
                    _adopt_if_open(messages, rules)
            counter.value = batch[-1][0]
            counter.save()


def _may_be_under_way(messages: list[Message]) -> bool:
    """Not once it was activated, nor if the contract has begun or ended by some other request since."""
    meanings = [MEANINGS.get((message.process, message.step)) for message in messages]
    if any(meaning and meaning.effect in _ENDINGS for meaning in meanings):
        return False
    later = Statement.objects.filter(
        supply__cups20=messages[0].cups20, said_at__gt=max(message.issued_at for message in messages)
    )
    return not any(_facts.STATUS in statement.facts for statement in later)


def _adopt_if_open(messages: list[Message], rules: Rulebook) -> None:
    """Only its process can tell whether a request is over, so it is tried and taken back."""
    arrivals = [arrival for message in messages if (arrival := _examine_stored(message, rules))]
    # An unexpected step needs the case that the others open.
    arrivals.sort(key=lambda arrival: not arrival.model)
    with transaction.atomic():
        receiving.apply(arrivals, rules)
        cases = Case.objects.filter(messages__in=messages)
        transaction.set_rollback(not any(case.is_open for case in cases))
