"""M2: the distributor changes the contract by itself, or says why it cannot. It has no step 01."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.cases import facts
from portal.cases.contracting import ACTIVATION
from portal.cases.flow import Next, Process, on_message
from portal.cases.models import Case
from portal.cases.moves import Move
from portal.cnmc import ELECTRICITY
from portal.cnmc.calendar import day_of
from portal.phrases import phrase
from portal.supplies.rulebook import Rulebook
from selfconsumption import messages, motives
from selfconsumption.models import d1, participation
from selfconsumption.models.d1 import ACTIVATED, D1, NOT_ACTIVATED


class M2(Case):
    spec = Process(
        key="M2",
        name="M2",
        title=_("Change made by the distributor"),
        sector=ELECTRICITY,
        code="M2",
        steps=messages.M2_STEPS,
        states={ACTIVATED: _("Activated"), NOT_ACTIVATED: _("Not activated")},
        initial=NOT_ACTIVATED,
        closed=(ACTIVATED, NOT_ACTIVATED),
    )

    activation_date = facts.date_fact()
    installations = facts.list_fact()
    contract = facts.dict_fact()

    class Meta:
        proxy = True
        default_permissions = ()

    @on_message(source=NOT_ACTIVATED)
    def decline(
        self, move: Move, *, reasons: Sequence[Sequence[str]], links: Sequence[Sequence[str]]
    ) -> None:
        self.record_rejection(reasons)
        self.record_links(links)
        if self.state == NOT_ACTIVATED:
            self.review = dict(
                phrase("The distributor could not activate the self-consumption. Tell the customer why.")
            )

    @on_message(target=ACTIVATED)
    def activate(
        self, move: Move, *, day: date, contract: dict[str, Any], installations: list[dict[str, Any]]
    ) -> None:
        if move.is_newest:
            self.activation_date, self.contract, self.installations, self.review = (
                day,
                contract,
                installations,
                {},
            )
            self.group = next((item["cau"] for item in installations), "")
        if move.source != ACTIVATED:
            move.notify(ACTIVATION, tramite="el cambio en su autoconsumo", fecha=day)

    def settle(self, move: Move) -> None:
        if not (move.incoming or move.action in ("recount", "link_supply")):
            return
        dated = self.arrivals()[-1]
        notice: Any = self.parent or self._notice(day_of(dated))
        if notice:
            self.parent, self.group = notice, self.group or notice.group
            move.also(notice, "activate" if self.state == ACTIVATED else "decline", at=dated)
        elif self.supply:  # so that its D1, if it comes later, looks for it
            self.supply.notified["M2"] = max(self.supply.notified.get("M2", ""), day_of(dated).isoformat())
            self.supply.save(update_fields=["notified"])
        if day := self.activation_date:
            found = self.installations or (self._announced(notice) if notice else [])
            new_shares = bool(notice and set(notice.motives) & set(motives.NEW_SHARES))
            move.then(
                lambda: participation.record_activation(
                    self, day, found, self.contract, new_shares=new_shares
                )
            )

    def _notice(self, day: date) -> D1 | None:
        """By CUPS, and by CAU where both carry one. One that is waiting for an M2 comes first."""
        states = [d1.TACIT, d1.PENDING, d1.ACCEPTED, d1.REJECTED, d1.LAPSED] + [NOT_ACTIVATED] * (
            self.state == ACTIVATED
        )
        ours = {item["cau"] for item in self.installations}
        found = [
            notice
            for notice in D1.all().filter(cups20=self.cups20, state__in=states).order_by("-opened_at")
            if day_of(notice.opened_at) <= day
            and (
                not ours or not notice.installations or ours & {item["cau"] for item in notice.installations}
            )
        ]
        return min(found, key=lambda notice: states.index(notice.state), default=None)

    @staticmethod
    def _announced(notice: D1) -> list[dict[str, Any]]:
        """An activation that ends a self-consumption may leave the whole node out."""
        leaving = notice.leaves
        if leaving and not notice.installations and notice.supply:
            current = participation.in_force(notice.supply.participations.all())
            return [participation.ended(row.data) for row in current.values()] if len(current) == 1 else []
        return [participation.ended(item) if leaving else item for item in notice.installations]

    def next_step(self, rules: Rulebook) -> Next:
        if self.state == ACTIVATED:
            return Next(phrase("Activated on %(day)s. Nothing is pending.", day=self.activation_date))
        return super().next_step(rules)

    def summary(self) -> Iterator[tuple[Any, Any]]:
        yield _("Date of activation"), self.activation_date
