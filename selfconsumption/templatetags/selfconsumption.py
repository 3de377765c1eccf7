from collections.abc import Iterator
from typing import Any

from django import template
from django.utils.translation import gettext as _

from portal.phrases import say
from portal.supplies.rulebook import Rulebook
from selfconsumption.models import D1
from selfconsumption.participation import Installation, ended, in_force

register = template.Library()


@register.filter
def installations(case: Any) -> list[Installation]:
    return [Installation(data) for data in case.installations]


@register.simple_tag
def silence(notice: D1, rules: Rulebook) -> str:
    return say(notice.silence(rules))


@register.simple_tag
def comparison(notice: D1) -> list[tuple[str, list[tuple[str, str, str]]]]:
    """For the contract and for each CAU: label, today's value and the notice's."""
    current = in_force(notice.supply.participations.all()) if notice.supply else {}
    groups = [("", rows)] if (rows := list(_contract_rows(notice))) else []
    for data in notice.installations:
        before = current[data["cau"]].installation.rows() if data["cau"] in current else {}
        after = Installation(ended(data) if notice.leaves else data).rows()
        groups.append(
            (data["cau"], [(label, before.get(label, ""), value) for label, value in after.items() if value])
        )
    return groups


def _contract_rows(notice: D1) -> Iterator[tuple[str, str, str]]:
    shown = {True: _("yes"), False: _("no"), "01": _("Monthly"), "02": _("Every two months")}
    for name, label in (("billing_period", _("Billing period")), ("essential", _("Essential supply"))):
        for value in {item["supply"][name] for item in notice.notices if name in item["supply"]}:
            yield label, shown.get(getattr(notice.supply, name, ""), ""), shown[value]
