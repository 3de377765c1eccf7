"""Looking again at the open cases that depend on a fact which has changed."""

from collections.abc import Collection, Mapping
from functools import partial

from portal.cases.models import Case
from portal.cases.moves import _after_this_move, move
from portal.supplies.rulebook import Rulebook

_Changes = Mapping[int, Collection[str]]


def for_supplies(sender: object, *, changes: _Changes, rules: Rulebook, **kwargs: object) -> None:
    """Receives `facts_changed`."""
    _after_this_move(partial(_reconsider, "supply_id", changes, rules))


def for_customers(sender: object, *, changes: _Changes, rules: Rulebook, **kwargs: object) -> None:
    """Receives `customer_changed`."""
    _after_this_move(partial(_reconsider, "contract_holder_id", changes, rules))


def _reconsider(column: str, changes: _Changes, rules: Rulebook) -> None:
    # Not filtered by `is_open`, whose index would be chosen over this far narrower one.
    for case in Case.objects.filter(**{f"{column}__in": changes}).order_by("pk"):
        if case.closed_by_hand or case.erased_at or not (case.is_open or case.outlasts_closing):
            continue
        if changed := set(changes[getattr(case, column)]) & set(case.depends_on()):
            move(case, "reconsider", rules=rules, changed=sorted(changed))
