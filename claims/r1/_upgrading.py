"""Opening again the stored claims that the distributor took up after closing them.

It runs after the migrations and not as one, since it moves cases. A migration leaves a counter to ask for it.
"""

from datetime import timedelta

from django.db import transaction

from claims.r1._facts import CLOSED
from claims.r1.flow import R1
from portal.cases._upgrading import is_asked_for
from portal.cases.models import Counter, Message
from portal.cases.moves import move
from portal.supplies.rulebook import Rulebook

COUNTER = "stored claims"
# With no news for longer than this, the distributor is no longer waiting for us.
_STILL_ALIVE = timedelta(days=90)


def after_migrating(sender: object, **kwargs: object) -> None:
    """Receives `post_migrate`."""
    if is_asked_for(COUNTER):
        review(Rulebook.current())


@transaction.atomic
def review(rules: Rulebook) -> None:
    news = Message.objects.filter(process="R1", step="03", issued_at__gte=rules.now - _STILL_ALIVE)
    for claim in list(R1.all().filter(state=CLOSED, pk__in=news.values("case")).order_by("pk")):
        if claim.is_taken_up_again and not claim.closed_by_hand:
            move(claim, "reopen", rules=rules)
    Counter.objects.filter(name=COUNTER).delete()
