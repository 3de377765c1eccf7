"""Bringing to Today the stored B1s that an earlier release left out of sight. It changes no state.

It runs after the migrations and not as one, since it moves cases. A migration leaves a counter to ask for it.
"""

from django.db import transaction
from django.db.models import Q

from portal.cases._upgrading import is_asked_for
from portal.cases.models import Counter
from portal.cases.moves import move
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from switching.b1._consequences import UNCLEAR_ORDER
from switching.b1._facts import CUT, FOR_NON_PAYMENT, RECONNECTED, RUNNING, TURNED_DOWN
from switching.b1.flow import B1

COUNTER = "stored cuts"


def after_migrating(sender: object, **kwargs: object) -> None:
    """Receives `post_migrate`."""
    if is_asked_for(COUNTER):
        review(Rulebook.current())


@transaction.atomic
def review(rules: Rulebook) -> None:
    lacks_motive = Q(topic="", is_open=True)
    may_be_stranded = Q(topic=CUT, state__in=TURNED_DOWN, supply__status=SupplyPoint.Status.CUT)
    may_be_wrong = Q(topic__in=FOR_NON_PAYMENT, state__in=RUNNING, needs_us=True)
    suspects = B1.all().filter(lacks_motive | may_be_stranded | may_be_wrong | Q(state=RECONNECTED))
    for case in list(suspects.select_related("supply").order_by("pk")):
        _review(case, rules)
    Counter.objects.filter(name=COUNTER).delete()


def _review(case: B1, rules: Rulebook) -> None:
    if case.state != RECONNECTED:
        move(case, "recount", rules=rules)
    elif case.is_dark and case.supply and case.supply.is_ours:
        move(case, "take_note", rules=rules, text=UNCLEAR_ORDER, review=True, warn=False)
