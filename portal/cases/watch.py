"""The pass over the deadlines: alarms before a term ends, and what silence does once it has."""

import logging
from collections.abc import Collection
from datetime import datetime

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import Q

from portal import _turns
from portal.cases import _occurrences
from portal.cases.models import Case, Deadline
from portal.cases.moves import lock, move
from portal.contracts import reading
from portal.supplies.rulebook import Rulebook

logger = logging.getLogger(__name__)


def watch(rules: Rulebook, *, unsettled: Collection[int] = ()) -> int:
    """Returns how many deadlines it acted on. Those of `unsettled` distributors only raise alarms."""
    reading.catch_up(rules)
    must_wait = Q(due_at__lt=rules.now) & Q(case__distributor__in=unsettled)
    due = Deadline.objects.filter(watch_at__lt=rules.now).exclude(must_wait).order_by("watch_at")
    acted = 0
    seen: set[tuple[int, int, datetime | None]] = set()
    # The end of one term may start another that is already over too.
    while fresh := [row for row in due.values_list("pk", "case", "watch_at") if row not in seen]:
        seen.update(fresh)
        for deadline_id, case_id, _watch_at in fresh:
            _turns.give_way()
            try:
                acted += _look_at(deadline_id, case_id, rules)
            except (OperationalError, InterfaceError):
                raise
            except Exception:  # one broken case must not stop the others' deadlines
                logger.exception("Deadline %s could not be settled", deadline_id)
    _occurrences.publish_ended_terms(rules, unsettled=unsettled)
    return acted


@transaction.atomic
def _look_at(deadline_id: int, case_id: int, rules: Rulebook) -> bool:
    case = lock(Case.objects.get(pk=case_id))
    deadline = Deadline.objects.filter(pk=deadline_id, watch_at__lt=rules.now).first()
    if not deadline:
        return False
    if deadline.due_at < rules.now:
        move(case, deadline.on_expiry or "miss_term", rules=rules, expiring=deadline)
    else:
        move(case, "raise_alarm", rules=rules, key=deadline.key, name=deadline.name)
    return True


def recount(rules: Rulebook) -> None:
    """Work out the running terms again, after the holidays or a setting changed."""
    running = Case.objects.filter(Q(due_at__isnull=False) | Q(owed_at__isnull=False))
    for pk in list(running.values_list("pk", flat=True)):
        move(Case.objects.get(pk=pk), "recount", rules=rules)
