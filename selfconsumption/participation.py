"""A supply point's self-consumption, as the history of what was activated on it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.cases.models import Case, Message
from portal.cases.moves import Move
from portal.cnmc import labels
from portal.contracts.signals import activations_recorded
from portal.phrases import phrase
from portal.supplies.models import SupplyChange, SupplyPoint
from selfconsumption.messages import InstallationData, SupplyValues, owner_of, watts_of

# The types that mean no self-consumption any more: an individual one, and a collective.
ENDED = ("00", "0C")


@dataclass(frozen=True)
class Installation:
    """One CAU's data, for people to read."""

    data: InstallationData

    @property
    def cau(self) -> str:
        return self.data["cau"]

    @property
    def kind(self) -> str:
        subsection = labels.labelled("SUBSECCION", self.data["subsection"])
        return subsection or labels.labelled("113", self.data["kind"])

    @property
    def kilowatts(self) -> Decimal:
        return Decimal(sum(map(watts_of, self.data["generators"]))) / 1000

    def rows(self) -> dict[str, str]:
        """Its values by their labels."""
        generators = self.data["generators"]
        owners = filter(None, map(owner_of, generators))
        return {
            gettext("Type"): labels.labelled("113", self.data["kind"]),
            gettext("Subsection"): labels.labelled("SUBSECCION", self.data["subsection"]),
            gettext("Collective"): gettext("yes") if self.data["collective"] else gettext("no"),
            gettext("Generators"): str(len(generators) or ""),
            gettext("Installed power"): f"{self.kilowatts:f} kW".replace(".", ",") if generators else "",
            gettext("Generator's owner"): ", ".join(dict.fromkeys(owners)),
        }


class Participation(models.Model):
    """What one activation said about one CAU. The newest row of each CAU is in force."""

    supply = models.ForeignKey(
        SupplyPoint, models.CASCADE, related_name="participations", verbose_name=_("supply point")
    )
    # One of these two: the M1 or M2, or else the message with which the supply point became ours.
    case = models.ForeignKey(Case, models.PROTECT, null=True, related_name="+", verbose_name=_("case"))
    message = models.ForeignKey(
        Message, models.PROTECT, null=True, related_name="+", db_index=False, verbose_name=_("message")
    )
    cau = models.CharField("CAU", max_length=30, db_index=True)
    start_date = models.DateField(_("in force from"))
    data = models.JSONField(_("data"))
    new_shares = models.BooleanField(_("changed the coefficients"), default=False)

    class Meta:
        ordering = ["start_date", models.F("case__opened_at").asc(nulls_first=True), "pk"]
        verbose_name = _("self-consumption record")
        verbose_name_plural = _("self-consumption records")
        constraints = [models.UniqueConstraint(fields=["case", "cau"], name="one_record_per_activation")]

    def __str__(self) -> str:
        return self.cau

    @property
    def source(self) -> Case | Message | None:
        return self.case or self.message

    @property
    def has_ended(self) -> bool:
        return self.data["kind"] in ENDED

    @property
    def installation(self) -> Installation:
        return Installation(self.data)


def in_force(history: Iterable[Participation], *, on: date | None = None) -> dict[str, Participation]:
    """The newest row of each CAU on that day or today, unless it ended that self-consumption."""
    day = on or timezone.localdate()
    newest = {row.cau: row for row in history if row.start_date <= day}
    return {cau: row for cau, row in newest.items() if not row.has_ended}


def ended(installation: InstallationData) -> InstallationData:
    """The same installation, as a message says that a supply point leaves it."""
    code = "0C" if installation["collective"] else "00"
    return {**installation, "kind": code, "subsection": code, "generators": []}


def record_activation(
    move: Move,
    day: date,
    installations: Sequence[InstallationData],
    contract: SupplyValues,
    *,
    new_shares: bool,
) -> None:
    """Write the self-consumption that the move's case activated. The record takes `contract` by itself."""
    case = move.case
    supply = case.supply
    if not supply:
        return

    def write_history() -> None:
        Participation.objects.filter(case=case.pk).delete()
        by_cau = {data["cau"]: data for data in installations}
        for cau, data in by_cau.items():
            supply.participations.create(
                case_id=case.pk, cau=cau, start_date=day, data=data, new_shares=new_shares
            )
        activations_recorded.send(SupplyPoint, supplies=[supply])  # a later one may have ended these

    move.then(write_history, first=True)
    text = phrase("Self-consumption updated.") if installations else phrase("Contract updated.")
    supply._note(SupplyChange.Kind.UPDATED, day=day, source=str(case), text=text)


def caus_in_force(supply_ids: Sequence[int], day: date) -> Iterator[tuple[int, str]]:
    """Each supply point's id with each of its CAUs."""
    histories = defaultdict(list)
    for row in Participation.objects.filter(supply__in=supply_ids):
        histories[row.supply_id].append(row)
    for supply_id, history in histories.items():
        for cau in in_force(history, on=day):
            yield supply_id, cau
