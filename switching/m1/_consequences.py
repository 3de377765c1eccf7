"""What the moves of a change of contract mean for the customer, and for the B1s of its supply point."""

from portal.cases.flow import Consequence
from portal.cases.moves import Move
from portal.contracts import _customers
from portal.contracts import _facts as record
from portal.contracts._words import Source
from portal.phrases import phrase
from portal.requests.contracting import FIELD_REJECTED
from portal.requests.flow import CANCELLED, REJECTED
from portal.supplies.models import Customer, SupplyPoint
from switching._electricity import asked
from switching._electricity._facts import SwitchingFacts
from switching._electricity.asked import Person
from switching.b1._facts import RUNNING, B1Facts
from switching.m1._facts import CORRECTED


def _correct_the_customer(request: SwitchingFacts, move: Move) -> None:
    """Once the distributor has the new data, so do we."""
    customer = request.contract_holder
    if not customer or customer.erased_at:
        return
    facts: record.Facts = {}
    if request.topic == asked.CONTACT:
        values = request._values_now
        typed = {record.PHONE: values.get("contact_phone"), record.EMAIL: values.get("contact_email")}
        facts = {fact: value for fact, value in typed.items() if value}
    if corrected := Person.typed_in(request.values, CORRECTED):
        facts = {
            record.NIF: corrected.nif,
            record.OTHER_DOCUMENT: corrected.other_document,
            record.NAME: list(corrected.name_columns.values()),
        }
        if Customer.objects.filter(nif=corrected.nif).exclude(pk=customer.pk).exists():
            text = phrase("The corrected NIF is another customer's by now. Change the holder by hand.")
            request.warn(text, review=True)
            return
    _customers.change(customer, facts, source=Source.CLERK, rules=move.rules)


def _flag_dark_home(request: SwitchingFacts, move: Move) -> None:
    """No message says that a transfer has reconnected the supply, so a person must find out."""
    if request._changes_holder and request.supply and request.supply.status == SupplyPoint.Status.CUT:
        text = phrase("The supply was cut for the former holder's debt. Check that the new one has power.")
        request.warn(text, review=True)


def _terminations_there(request: SwitchingFacts) -> list[B1Facts]:
    if not request._changes_holder:
        return []
    return [other for other in request.siblings() if isinstance(other, B1Facts) and other.state in RUNNING]


def _stop_refused_termination(request: SwitchingFacts, move: Move) -> None:
    for termination in _terminations_there(request):
        move.also(termination, "note_holder_change", code=request.code)


def _give_termination_back(request: SwitchingFacts, move: Move) -> None:
    text = phrase(
        "The change of holder %(code)s has failed, so this termination goes on. Ask again, or cancel it.",
        code=request.code,
    )
    for termination in _terminations_there(request):
        if termination._holder_change_at:
            move.also(termination, "take_note", text=text, review=True)


CONSEQUENCES = (
    Consequence(_correct_the_customer, after=["activate"]),
    Consequence(_flag_dark_home, after=["activate"]),
    Consequence(_stop_refused_termination, after=["submit"]),
    Consequence(
        _give_termination_back, after=["close_by_hand"], entering=[REJECTED, FIELD_REJECTED, CANCELLED]
    ),
)
