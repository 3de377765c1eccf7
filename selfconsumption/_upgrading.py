"""Reviewing the notices that release 1.0 stored. It took silence to accept a new collective, or to end it.

It runs after the migrations and not as one, since it moves cases. A migration leaves a counter, which says
how far it has got, so that an interrupted upgrade goes on from there.
"""

from django.db import transaction

from portal.cases._upgrading import is_asked_for
from portal.cases.models import Case, Counter
from portal.cases.moves import move
from portal.cnmc.node import Node
from portal.cnmc.reader import Unreadable, parse
from portal.supplies.rulebook import Rulebook
from selfconsumption import _lists, motives
from selfconsumption._history import History
from selfconsumption.d1 import _outcomes, _wishes
from selfconsumption.d1._facts import ACCEPTED, ACTIVATED, ANNULLED, INFORMED, LAPSED, TACIT, treatment_of
from selfconsumption.m2 import _reading, messages
from selfconsumption.models import D1, M1, M2

COUNTER = "stored notices"
LISTS_COUNTER = "lists of notices"
_BATCH = 500


def after_migrating(sender: object, **kwargs: object) -> None:
    """Receives `post_migrate`."""
    if is_asked_for(COUNTER):
        review(Rulebook.current())
    if is_asked_for(LISTS_COUNTER):
        _lists.rebuild()
        Counter.objects.filter(name=LISTS_COUNTER).delete()


def review(rules: Rulebook) -> None:
    stored = Case.objects.filter(kind__in=["D1", "M1", "M2"]).select_related("supply").order_by("pk")
    while True:
        with transaction.atomic():
            counter = Counter.locked(COUNTER)
            batch = list(stored.filter(pk__gt=counter.value)[:_BATCH])
            if not batch:
                counter.delete()
                return
            for case in batch:
                _review(case, rules)
            counter.value = batch[-1].pk
            counter.save()


def _review(case: Case, rules: Rulebook) -> None:
    if isinstance(case, D1) and case.dated and case.state not in (INFORMED, ACTIVATED, ANNULLED):
        _review_notice(case, rules)
    elif isinstance(case, M2) and _reading.COLLECTIVE_ENDS in _motives_of(case):
        _read_motives(case, rules)
        _outcomes.match_now(case.cups20, rules)
    elif isinstance(case, M1) and case.filed_elsewhere and case.activated and not case.parent_id:
        case._follow_notices([], History(case.supply), rules)


def _review_notice(notice: D1, rules: Rulebook) -> None:
    if not (_waits_for_our_request(notice, rules) or _may_end_otherwise(notice)):
        return
    move(notice, "read_again", rules=rules)
    # An M2 that settled a notice keeps it, whatever its motives: people have acted on that.
    for activation in M2.all().filter(cups20=notice.cups20, parent=None):
        _read_motives(activation, rules)
    _outcomes.match_now(notice.cups20, rules)


def _waits_for_our_request(notice: D1, rules: Rulebook) -> bool:
    """Although it was stored as one that silence accepts or ends."""
    assert notice.dated
    membership, _cau = _wishes.place_in(History(notice.supply).at(notice.dated), notice.notices)
    treatments = {treatment_of(each, rules, membership) for each in notice.notices}
    was_dismissed_knowingly = notice.closed_by_hand and notice.state not in (TACIT, LAPSED)
    return motives.Treatment.REQUEST in treatments - set(notice.treatments) and not was_dismissed_knowingly


def _may_end_otherwise(notice: D1) -> bool:
    """Most are left as they are."""
    if not notice.is_open:
        return False
    has_left_us = notice.supply and not notice.supply.is_ours
    if has_left_us or notice.state == ACCEPTED:
        return bool(has_left_us)
    has_company = Case.objects.filter(cups20=notice.cups20, kind__in=["M1", "M2"]).exists()
    return has_company or notice.is_about_leaving or len(notice.installations) != 1


def _motives_of(activation: M2) -> list[str]:
    message = activation.messages.filter(step="05").order_by("issued_at").last()
    try:
        return messages._motives(Node(parse(bytes(message.content)))) if message else []
    except Unreadable:  # the limits may be stricter than when it came
        return []


def _read_motives(activation: M2, rules: Rulebook) -> None:
    if not activation._motives and (stated := _motives_of(activation)):
        move(activation, "read_motives", rules=rules, motives=stated)
