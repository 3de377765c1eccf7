"""Another retailer takes a supply point of ours, by a C1 or a C2. We only listen:

11 ── leaving ─┬─ 06 ─────── left
               └─ 10 or 12 ─ kept
"""

from collections.abc import Collection
from datetime import date, timedelta

from django.utils.translation import gettext_lazy as _

from portal.cases import _surroundings
from portal.cases.flow import (
    ANY_MESSAGE,
    ANY_STATE,
    Arrow,
    Consequence,
    CustomerMail,
    Next,
    Process,
    by_system,
    flowchart,
    on_message,
)
from portal.cases.models import Case
from portal.cases.moves import Move
from portal.cnmc import ELECTRICITY
from portal.cnmc.calendar import day_of
from portal.contracts import _facts as record
from portal.contracts import reading
from portal.phrases import Phrase, phrase
from portal.supplies.rulebook import Rulebook
from switching._electricity import messages, terms
from switching._electricity._facts import KEPT, LEAVING, LEFT, DepartureFacts, SwitchingFacts

_STATES = [LEAVING, LEFT, KEPT]
# Each step records its facts, and the state follows from all of them.
_CHART = flowchart(
    Arrow("announce", ANY_STATE, to=_STATES),  # 11
    Arrow("leave", ANY_STATE, to=[LEFT, KEPT]),  # 06
    Arrow("call_off", ANY_STATE, to=[LEFT, KEPT]),  # 10
    Arrow("fall_through", ANY_STATE, to=[LEFT, KEPT]),  # 12
    # The contract ended by some other request.
    Arrow("be_overtaken", LEAVING, to=LEFT),
    # The request that brought the supply to us, or changed its holder, was activated late.
    Arrow("take_holder"),
)

FAREWELL = CustomerMail(
    key="departure",
    label=_("The customer has left for another retailer"),
    subject="Su suministro $cups: fin de su contrato con nosotros",
    body="Hola, $cliente:\n\nLa distribuidora nos comunica que su suministro $cups pasa a otra "
    "comercializadora con efecto desde el $fecha, por lo que finaliza su contrato con nosotros.\n\n"
    "Si usted no ha solicitado este cambio, avísenos cuanto antes.\n\n"
    "Un saludo,\n$comercializadora",
    placeholders=("fecha",),
)
# Nobody is written to about a departure that is older than this, as when old files are imported.
_STILL_NEWS = timedelta(days=30)


def _ask_for_review(case: "Departure", move: Move) -> None:
    """A switch whose day has passed is no news on a case that an upgrade made."""
    is_old_news = case._adopted_at and (case.foreseen_date or date.min) < move.rules.today
    if case.state == LEAVING and not is_old_news:
        case.review = case._announced_for


def _end_review(case: "Departure", move: Move) -> None:
    if case.review == case._announced_for:
        case.review = None


def _say_farewell(case: "Departure", move: Move) -> None:
    was_kept_as_other = move.incoming and move.incoming.pk
    is_news = case.left_date and move.rules.today - case.left_date <= _STILL_NEWS
    if is_news and move.action == "leave" and not (was_kept_as_other or _may_have_another_holder(case)):
        move.mail_customer(FAREWELL, fecha=case.left_date)


def _may_have_another_holder(case: "Departure") -> bool:
    """A request that brings one has yet to be heard of, and may have been activated first."""
    requests = [other for other in _surroundings.cases_on(case.cups20) if isinstance(other, SwitchingFacts)]
    return any(other._newcomer and other.is_open and other.delivery(other.request_step) for other in requests)


def _give_way_to_another_end(case: "Departure", move: Move) -> None:
    if case.state != LEAVING or not case.supply:
        return
    announced_on = day_of(case.opened_at)
    ended_on = reading._end_of_contract(case.supply, announced_on, move.rules)
    if ended_on and ended_on >= announced_on:
        move.also(case, "be_overtaken", day=ended_on)


def process(code: str) -> Process:
    return Process(
        key=f"{code}_out",
        name=code,
        title=_("Switch away from us"),
        sector=ELECTRICITY,
        code=code,
        steps=messages.DEPARTURE_STEPS,
        states={LEAVING: _("Leaving"), LEFT: _("Left"), KEPT: _("Kept")},
        initial=LEAVING,
        closed=(LEFT, KEPT),
        good=(KEPT,),
        bad=(LEFT,),
        events=_CHART,
        terms=terms.OF_DEPARTURE,
        consequences=(
            Consequence(_ask_for_review, after=["announce"]),
            Consequence(_end_review, entering=[LEFT, KEPT]),
            Consequence(_say_farewell, entering=[LEFT]),
            Consequence(_give_way_to_another_end, after=[ANY_MESSAGE, "link_supply", "reconsider"]),
        ),
        mails=(FAREWELL,),
        is_inferred=True,
    )


class Departure(DepartureFacts):
    """Another retailer's request to take an electricity supply of ours."""

    _is_told_by_the_record = True

    class Meta:
        proxy = True
        default_permissions = ()

    @on_message(arrow=_CHART["announce"])
    def announce(self, move: Move, *, day: date | None) -> str:
        if move.is_newest:
            self.foreseen_date = day
        return self._standing()

    @on_message(arrow=_CHART["leave"])
    def leave(self, move: Move, *, day: date | None) -> str:
        if move.is_newest:
            self.left_date = day or day_of(move.dated)
        return self._standing()

    @on_message(arrow=_CHART["call_off"])
    def call_off(self, move: Move) -> str:
        return self._standing()

    @on_message(arrow=_CHART["fall_through"])
    def fall_through(self, move: Move) -> str:
        return self._standing()

    @by_system(phrase("The contract ended by another request"), arrow=_CHART["be_overtaken"])
    def _be_overtaken(self, move: Move, *, day: date) -> None:
        self._overtaken_on = day

    @by_system(None, arrow=_CHART["take_holder"], quiet=True)
    def _take_holder(self, move: Move, *, holder_id: int) -> None:
        self.contract_holder_id = holder_id

    def _standing(self) -> str:
        """As in the record: an activation wins, unless it was called off before its day."""
        call_offs = self.arrivals("call_off", "fall_through")
        if self.left_date:
            told_at = self.arrivals("leave")[-1]
            was_in_time = any(told_at < at and day_of(at) < self.left_date for at in call_offs)
            return KEPT if was_in_time else LEFT
        if call_offs:
            return KEPT
        return LEFT if self._overtaken_on else LEAVING

    def depends_on(self) -> Collection[str]:
        return [record.STATUS]

    def next_step(self, rules: Rulebook) -> Next:
        if self.state == KEPT:
            return Next(phrase("The announced switch to another retailer was called off."))
        if self.state == LEAVING:
            return Next(self._announced_for)
        if self.left_date:
            return Next(phrase("Switched to another retailer on %(day)s.", day=self.left_date))
        return Next(phrase("The contract ended on %(day)s, by another request.", day=self._overtaken_on))

    @property
    def _announced_for(self) -> Phrase:
        if day := self.foreseen_date:
            return phrase("A switch to another retailer is announced for %(day)s.", day=day)
        return phrase("A switch to another retailer is announced, without a date.")

    def _bearing_of_departure(self) -> Phrase:
        return phrase("It is another announcement. Only one of the two can be activated.")

    def open_cases_there(self) -> list[tuple[Case, Phrase]]:
        """For its page: our other open cases on the supply point, each with what the switch means for it."""
        if self.state == KEPT:
            return []
        others = Case.objects.filter(cups20=self.cups20).exclude(pk=self.pk).order_by("pk")
        return [(case, case._bearing_of_departure()) for case in others if case.is_open]

    def stages(self) -> list[str]:
        return [LEAVING, KEPT if self.state == KEPT else LEFT]
