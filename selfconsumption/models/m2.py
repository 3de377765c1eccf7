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
from portal.phrases import phrase
from portal.supplies.rulebook import Rulebook
from selfconsumption import messages, motives
from selfconsumption.models import outcomes, participation
from selfconsumption.models.d1 import D1
from selfconsumption.models.notice import ACTIVATED, NOT_ACTIVATED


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
        if move.incoming:
            outcomes.match(move)
        if (day := self.activation_date) and move.action in ("activate", "link", "link_supply"):
            notice: Any = self.parent
            found = self.installations or (self._announced(notice) if notice else [])
            new_shares = bool(notice and set(notice.motives) & set(motives.NEW_SHARES))
            participation.record_activation(move, day, found, self.contract, new_shares=new_shares)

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
