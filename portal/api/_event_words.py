"""An event of the feed in words, for the admin."""

from collections.abc import Callable, Iterator
from datetime import date, datetime
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal._admin.wording import labelled_lines, yes_or_no
from portal.api.models import FeedEvent
from portal.cases import registry
from portal.cases.models import Deadline
from portal.cnmc import labels
from portal.contracts import _facts, _wording
from portal.contracts.feed import _EVENT_TYPES
from portal.phrases import say, show_date
from portal.supplies import _powers
from portal.supplies.models import SupplyPoint
from portal.text import Label

_Wording = Callable[[Any], object]


def _when(text: str) -> str:
    return show_date(datetime.fromisoformat(text) if "T" in text else date.fromisoformat(text))


def _kilowatts(watts: int) -> str:
    return f"{_powers.kilowatts(watts)} kW"


def _amount(text: str) -> str:
    return text.replace(".", ",")


def _code_of(table: str) -> _Wording:
    return lambda code: labels.labelled(table, code)


def _one_of(choices: Any) -> _Wording:
    return lambda key: dict(choices).get(key, key)


def _names(keys: list[str]) -> str:
    return ", ".join(str(_FIELDS[key][0]) if key in _FIELDS else key for key in keys)


def _discounts(discounts: list[dict[str, Any]]) -> str:
    return labelled_lines(row for discount in discounts for row in _rows(discount))


# The label and the wording of each key of an event's data. Any other is shown as it is.
_FIELDS: dict[str, tuple[Label, _Wording]] = {
    "status": (_("State"), _one_of(SupplyPoint.Status.choices)),
    "tariff": (_("Tariff"), lambda code: labels.table("17").get(code, code)),
    "powers": (_("Powers"), lambda powers: " / ".join(map(_kilowatts, powers.values()))),
    "billing_period": (_("Billing period"), lambda code: say(_wording.value_of(_facts.BILLING_PERIOD, code))),
    "essential": (_("Essential supply"), yes_or_no),
    "vulnerable": (_("Vulnerable consumer"), yes_or_no),
    "leaving_date": (_("Switch away"), _when),
    "date": (_("Date"), _when),
    "repeated": (_("Told before"), yes_or_no),
    "holder_changed": (_("The holder changed"), yes_or_no),
    "changed": (_("What changed"), _names),
    "is_open": (_("Open"), yes_or_no),
    "party": (_("Whose deadline"), _one_of(Deadline.Party.choices)),
    "due": (_("Due date"), _when),
    "basis": (_("Legal basis"), str),
    "payment": (_("Number of the payment"), str),
    "reference": (_("Reference of the debt"), str),
    "paid": (_("Payment known"), _when),
    "cau": ("CAU", str),
    "kind": (_("Type"), _code_of("113")),
    "subsection": (_("Subsection"), _code_of("SUBSECCION")),
    "collective": (_("Collective"), yes_or_no),
    "watts": (_("Installed power"), _kilowatts),
    "new_shares": (_("New coefficients"), yes_or_no),
    "discounts": (_("Delay discounts"), _discounts),
    "motive": (_("Reason"), _code_of("109")),
    "invoice": (_("Invoice"), str),
    "days": (_("Days"), str),
    "yearly_energy": (_("Yearly energy"), _amount),
    "hourly_energy": (_("Hourly energy"), _amount),
    "power": (_("Power"), _amount),
    "since": (_("In force from"), _when),
    "start": (_("First day"), _when),
    "end": (_("Last day"), _when),
    "subtype": (_("Subtype"), _code_of("82")),
    "result": (_("Result"), _code_of("80")),
    "detail": (_("Detail"), _code_of("73")),
    "compensation": (_("Compensation"), lambda amount: f"{_amount(amount)} €"),
}


def kind_of(key: str) -> Label:
    return _EVENT_TYPES[key].label if key in _EVENT_TYPES else key


def rows_of(event: FeedEvent) -> Iterator[tuple[Label, object]]:
    """Each value of its data, with its label."""
    data = dict(event.data)
    case = event.case
    if data.pop("action", None):
        yield _("What happened"), event.entry
    if term := data.pop("key", None):
        yield _("Deadline"), Deadline.objects.filter(case=case, key=term).first()
    states = case.spec.states if case and case.kind in registry.PROCESSES else registry.state_labels()
    for key, label in (("from_state", _("Former state")), ("state", _("State"))):
        if state := data.pop(key, None):
            yield label, states.get(state, state)
    yield from _rows(data)


def _rows(data: dict[str, Any]) -> Iterator[tuple[Label, object]]:
    for key, value in data.items():
        label, wording = _FIELDS.get(key, (key, str))
        if value not in (None, "", [], {}):
            yield label, wording(value)
