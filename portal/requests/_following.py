"""Keeping a request that has not left in step with its holder's details and with the contract."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from portal.cases import _foresight
from portal.cases.checks import Finding, Level, refuse
from portal.cases.facts import FormValues
from portal.cases.models import Case, Message
from portal.cases.moves import Move
from portal.cnmc.node import Node
from portal.cnmc.reader import parse
from portal.cnmc.writer import InvalidMessage
from portal.phrases import phrase
from portal.supplies.models import Customer
from portal.supplies.rulebook import Rulebook

_LONGEST_NAME = 150
_LONGEST_EMAIL = 60


def details_of(customer: Customer) -> FormValues:
    """As a form would be prefilled with them."""
    first_name, surname, second_surname = customer.name_parts
    return {
        "id": customer.pk,
        "name": customer.name[:_LONGEST_NAME],
        "first_name": first_name,
        "surname": surname,
        "second_surname": second_surname,
        "phone": customer.phone,
        "email": customer.email if len(customer.email) <= _LONGEST_EMAIL else "",
    }


def refreshed(values: FormValues, repeated: Mapping[str, str], customer: Customer | None) -> FormValues:
    """The fields that only repeated a detail of the holder's take its present value."""
    former = values.get("holder_details")
    if not (former and customer and former["id"] == customer.pk):
        return values
    present = details_of(customer)
    updates = {
        field: present[detail]
        for field, detail in repeated.items()
        if values.get(field, "") == former[detail]
    }
    merged = values | updates | {"holder_details": present}
    return {field: value for field, value in merged.items() if value != ""}


def without(values: FormValues, fields: Collection[str]) -> FormValues:
    return {field: value for field, value in values.items() if field not in fields}


def unfit_for_schema(error: InvalidMessage) -> Finding:
    return refuse("XSD", error.cause, phrase("Correct that value in the request or in the supply point."))


def write_again(
    case: Case,
    move: Move,
    step: str,
    body: Callable[[Rulebook], Mapping[str, Any]],
    *,
    changed: Collection[str],
) -> None:
    """Bring the waiting message up to date, and stop it if a guard no longer passes.

    One that is refused stays as it is, since it may be about another holder by now.
    """
    message = case.messages.get(waiting=True, step_key=step)
    blocking = case._blocking_guards(move, message)
    was_held = case.held
    if any(finding.level == Level.REFUSE for finding in blocking):
        case.unheeded = sorted(changed)
    else:
        try:
            message = _replace_if_outdated(move, message, body(move.rules))
        except InvalidMessage as error:
            case.unheeded = sorted(changed)
            blocking.append(unfit_for_schema(error))
    for finding in blocking:
        move.tell(finding.summary)
    _foresight.note_held(case, blocking, day=move.rules.today)
    if blocking or was_held:  # only a person lets go of one that was stopped
        case.held = True
        move.then(lambda: message.set_delivery(Message.Delivery.HELD))


def _replace_if_outdated(move: Move, message: Message, body: Mapping[str, Any]) -> Message:
    """A message's bytes never change, so an outdated one is withdrawn. Returns the one that now waits."""
    if _substance(move.compose(message.step_key, body)) == _substance(message):
        return message
    move.withdraw()
    move.send(message.step_key, body, urgent=message.urgent)
    move.tell(phrase("It was written again with the present data."))
    return move.outgoing[-1]


def _substance(message: Message) -> list[object]:
    """All but its header."""
    _header, *parts = parse(bytes(message.content))
    return [Node(part).data() for part in parts]
