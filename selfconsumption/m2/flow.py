"""M2: the distributor changes the contract by itself, or says why it cannot. It has no step 01."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext_lazy as _

from portal.cases import facts
from portal.cases.facts import Fact, Pairs
from portal.cases.flow import ANY_MESSAGE, ANY_STATE, Arrow, Consequence, Next, Process, flowchart, on_message
from portal.cases.models import Case
from portal.cases.models.case import SummaryRow
from portal.cases.moves import Move
from portal.cnmc import ELECTRICITY
from portal.phrases import phrase
from portal.requests.contracting import ACTIVATION
from portal.supplies.rulebook import Rulebook
from selfconsumption import motives, participation
from selfconsumption.d1 import _outcomes
from selfconsumption.d1.flow import ACTIVATED, D1, NOT_ACTIVATED
from selfconsumption.m2 import messages
from selfconsumption.messages import InstallationData, SupplyValues

_CHART = flowchart(
    Arrow("decline", NOT_ACTIVATED),  # step 02
    Arrow("activate", ANY_STATE, to=ACTIVATED),  # step 05
)


def _settle_its_notice(case: "M2", move: Move) -> None:
    _outcomes.match(move)


def _record_activation(case: "M2", move: Move) -> None:
    if not case.activation_date:
        return
    installations = case.installations
    new_shares = False
    if isinstance(case.parent, D1):
        installations = installations or _announced_in(case.parent)
        new_shares = bool(set(case.parent.motives) & set(motives.NEW_SHARES))
    participation.record_activation(
        move, case.activation_date, installations, case.contract, new_shares=new_shares
    )


def _announced_in(notice: D1) -> list[InstallationData]:
    """An activation that ends a self-consumption may leave the whole node out."""
    if not notice.leaves:
        return notice.installations
    if notice.installations or not notice.supply:
        return [participation.ended(item) for item in notice.installations]
    current = list(participation.in_force(notice.supply.participations.all()).values())
    return [participation.ended(current[0].data)] if len(current) == 1 else []


class M2(Case):
    """It is closed from the start. Its parent is the notice that it settles, if we can tell which."""

    spec = Process(
        key="M2",
        name="M2",
        title=_("Change made by the distributor"),
        sector=ELECTRICITY,
        code="M2",
        steps=messages.STEPS,
        states={ACTIVATED: _("Activated"), NOT_ACTIVATED: _("Not activated")},
        initial=NOT_ACTIVATED,
        closed=(ACTIVATED, NOT_ACTIVATED),
        good=(ACTIVATED,),
        bad=(NOT_ACTIVATED,),
        events=_CHART,
        consequences=(
            Consequence(_settle_its_notice, after=[ANY_MESSAGE]),
            Consequence(_record_activation, after=["activate", "link", "link_supply"]),
        ),
        mails=(ACTIVATION,),
    )

    activation_date = facts.date_fact("activation_date")
    installations: Fact[list[InstallationData]] = facts.list_fact("installations")
    contract: Fact[SupplyValues] = facts.dict_fact("contract")

    class Meta:
        proxy = True
        default_permissions = ()

    @on_message(arrow=_CHART["decline"])
    def decline(self, move: Move, *, reasons: Pairs, links: Pairs) -> None:
        self.record_rejection(reasons)
        self.record_links(links)
        if self.state == NOT_ACTIVATED:
            self.review = phrase(
                "The distributor could not activate the self-consumption. Tell the customer why."
            )

    @on_message(arrow=_CHART["activate"])
    def activate(
        self, move: Move, *, day: date, contract: SupplyValues, installations: list[InstallationData]
    ) -> None:
        if move.is_newest:
            self.activation_date = day
            self.contract = contract
            self.installations = installations
            self.review = None
            self.group = next((item["cau"] for item in installations), "")
        if move.source != ACTIVATED:
            move.mail_customer(ACTIVATION, tramite="el cambio en su autoconsumo", fecha=day)

    def next_step(self, rules: Rulebook) -> Next:
        if self.state == ACTIVATED:
            return Next(phrase("Activated on %(day)s. Nothing is pending.", day=self.activation_date))
        return super().next_step(rules)

    def summary(self) -> Iterator[SummaryRow]:
        yield _("Date of activation"), self.activation_date
