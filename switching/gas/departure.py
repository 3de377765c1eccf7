"""Gas A1_42 as the outgoing retailer. We only listen.

A2S ── leaving ─┬─ A3S ────────── left
                └─ A4S or A2S03 ─ kept
"""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.cases import facts
from portal.cases.flow import DISTRIBUTOR, Next, Process, Term, on_message
from portal.cases.models import Case
from portal.cases.moves import Move
from portal.cnmc import GAS
from portal.cnmc.calendar import day_of
from portal.cnmc.reader import Record
from portal.phrases import phrase
from portal.supplies.models import SupplyChange
from portal.supplies.rulebook import Rulebook
from switching.gas import messages

LEAVING, LEFT, KEPT = "leaving", "left", "kept"
# The longest that one switch can take: a date 30 days ahead, and an incident of 30 more.
ONE_SWITCH = timedelta(days=60)


class GasDeparture(Case):
    spec = Process(
        key="A1_42_out",
        name="A1_42",
        title=_("Gas switch away from us"),
        sector=GAS,
        code="42",
        steps=messages.DEPARTURE_STEPS,
        states={LEAVING: _("Leaving"), LEFT: _("Left"), KEPT: _("Kept")},
        initial=LEAVING,
        closed=(LEFT, KEPT),
    )
    matches_by_cups = True

    foreseen_date = facts.date_fact()
    left_date = facts.date_fact()
    readings = facts.list_fact()

    class Meta:
        proxy = True
        default_permissions = ()

    @classmethod
    def candidates(cls, record: Record, same_code: Sequence[Case]) -> Sequence[Case]:
        """By request code, else by CUPS. A cancellation has a code of its own."""
        if any(case.cups20 == record.cups20 for case in same_code):
            return same_code
        announces = (record.process, record.step) == ("42", "A2S")

        def fits(case: Case) -> bool:
            assert record.issued_at
            if announces and (case.arrived("announce") or record.issued_at > case.arrivals()[-1]):
                return False
            if day_of(case.arrived("announce") or record.issued_at) > day_of(record.issued_at):
                return False  # it cannot settle a switch that was asked for later
            uncoded = (
                not (record.code and case.code)
                or record.process == "03"
                or set(case.received) == {"call_off"}
            )
            return case.is_open or (uncoded and abs(record.issued_at - case.opened_at) <= ONE_SWITCH)

        return [
            case
            for case in cls.all().filter(cups20=record.cups20).order_by("-is_open", "-opened_at")
            if fits(case)
        ][:1]

    @on_message(source=LEAVING)
    def announce(self, move: Move, *, day: date | None) -> None:
        if move.is_newest:
            self.foreseen_date = day
        if self.state == LEAVING:
            self.review = dict(self.next_step(move.rules).text)

    @on_message(target=LEFT)
    def leave(self, move: Move, *, day: date, readings: list[list[str]]) -> None:
        if move.is_newest:
            self.left_date, self.readings = day, readings

    @on_message(source=LEAVING, target=KEPT)
    def fall_through(self, move: Move, *, reasons: Sequence[Sequence[str]]) -> None:
        self.record_rejection(reasons)

    @on_message(source=LEAVING, target=KEPT)
    def call_off(self, move: Move) -> None:
        """The state says it all."""

    def settle(self, move: Move) -> None:
        if move.entered(LEFT, KEPT):
            self.review = {}
        if not self.supply or not (move.incoming or move.action == "link_supply"):
            return
        others = self.all().filter(cups20=self.cups20, state=LEAVING).exclude(pk=self.pk)
        leaving = self if self.state == LEAVING else others.first()
        self.supply.leaving_process, self.supply.leaving_date = (
            ("42", leaving.foreseen_date) if leaving else ("", None)
        )
        self.supply.save(update_fields=["leaving_process", "leaving_date"])
        if day := self.left_date:
            self.supply.record(
                SupplyChange.Kind.ENDED,
                day=day,
                source=str(self),
                text=phrase("Switched to another retailer on %(day)s.", day=day),
            )

    def terms(self, rules: Rulebook) -> Iterator[Term]:
        if day := self.left_date or self.foreseen_date:
            due = rules.calendar.working_days(1, day)
            yield Term(
                "activation",
                phrase("Report the activation"),
                DISTRIBUTOR,
                due,
                "CNMC A1_42 §6",
                self.arrived("leave"),
            )

    def next_step(self, rules: Rulebook) -> Next:
        if self.state == LEAVING and self.foreseen_date:
            return Next(
                phrase("A switch to another retailer is announced for %(day)s.", day=self.foreseen_date)
            )
        if self.state == LEAVING:
            return Next(phrase("A switch to another retailer is announced, without a date."))
        if self.state == LEFT:
            return Next(phrase("Switched to another retailer on %(day)s.", day=self.left_date))
        return Next(phrase("The announced switch to another retailer was called off."))

    @property
    def topic_label(self) -> str:
        return str(self.spec.title)

    def stages(self) -> list[str]:
        return [LEAVING, KEPT if self.state == KEPT else LEFT]

    def summary(self) -> Iterator[tuple[Any, Any]]:
        yield _("Date foreseen"), self.foreseen_date
        yield _("Our contract ended on"), self.left_date
