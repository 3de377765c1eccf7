"""What the panels of a D1, an M1 and an M2 show."""

from collections.abc import Iterator
from typing import TypeAlias

from django import template
from django.utils.translation import gettext as _

from portal.phrases import say
from portal.supplies.rulebook import Rulebook
from selfconsumption.d1.flow import D1, SIDES
from selfconsumption.m1.flow import M1
from selfconsumption.m2.flow import M2
from selfconsumption.participation import Installation, ended, in_force

register = template.Library()

# A label, today's value and the notice's.
_Row: TypeAlias = tuple[str, str, str]


@register.filter
def installations(case: D1 | M1 | M2) -> list[Installation]:
    return [Installation(data) for data in case.installations]


@register.simple_tag
def silence(notice: D1, rules: Rulebook) -> str:
    """What happens if we do not answer."""
    return say(notice.silence(rules))


@register.simple_tag(name="side")
def _side(notice: D1) -> str:
    """Which our supply point is, in a notice of a leaving."""
    return say(SIDES[notice._side]) if notice._side else _("It does not say who leaves")


@register.simple_tag
def comparison(notice: D1) -> list[tuple[str, list[_Row]]]:
    """For the contract and for each CAU: label, today's value and the notice's."""
    groups = []
    contract_rows = list(_contract_rows(notice))
    if contract_rows:
        groups.append(("", contract_rows))
    current = in_force(notice.supply.participations.all()) if notice.supply else {}
    for data in notice.installations:
        cau = data["cau"]
        before = current[cau].installation.rows() if cau in current else {}
        after = Installation(ended(data) if notice.leaves else data).rows()
        rows = [(label, before.get(label, ""), value) for label, value in after.items() if value]
        groups.append((cau, rows))
    return groups


def _contract_rows(notice: D1) -> Iterator[_Row]:
    labels = {"billing_period": _("Billing period"), "essential": _("Essential supply")}
    in_words = {True: _("yes"), False: _("no"), "01": _("Monthly"), "02": _("Every two months")}
    for name, label in labels.items():
        today = getattr(notice.supply, name, "")
        announced = {change["supply"][name] for change in notice.notices if name in change["supply"]}
        for value in announced:
            yield label, in_words.get(today, ""), in_words[value]
