"""A supply point's self-consumption, as the history of what was activated on it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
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
from portal.contracts import feed, reading
from portal.contracts.signals import activations_recorded
from portal.phrases import phrase
from portal.supplies.models import SupplyChange, SupplyPoint
from portal.supplies.rulebook import Rulebook
from selfconsumption import _occurrences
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


@contextmanager
def _publishing_changes(supply: SupplyPoint) -> Iterator[None]:
    """The block may write the history afresh. Other programs hear only of what then differs."""
    before = _by_day_and_cau(supply)
    yield
    after = _by_day_and_cau(supply)
    rules = Rulebook.current()
    occurrences = [
        _occurrence(_occurrences.RETRACTED, row, rules) for key, row in before.items() if key not in after
    ]
    for key, row in after.items():
        known = before.get(key)
        if not known or (known.data, known.new_shares) != (row.data, row.new_shares):
            kind = _occurrences.ENDED if row.has_ended else _occurrences.ACTIVATED
            occurrences.append(_occurrence(kind, row, rules))
    feed.publish(occurrences)


def _by_day_and_cau(supply: SupplyPoint) -> dict[tuple[date, str], Participation]:
    """A supply point may become ours with word that it has no self-consumption, which is no news."""
    rows = {}
    named = set()
    for row in supply.participations.all():
        if row.cau in named or row.case_id or not row.has_ended:
            rows[row.start_date, row.cau] = row
        named.add(row.cau)
    return rows


def _occurrence(kind: feed.EventType, row: Participation, rules: Rulebook) -> feed.Occurrence:
    data: dict[str, object] = {"cau": row.cau, "date": row.start_date.isoformat()}
    if kind == _occurrences.ACTIVATED:
        data |= {name: row.data[name] for name in ("kind", "subsection", "collective")}
        data |= {"watts": sum(map(watts_of, row.data["generators"])), "new_shares": row.new_shares}
    holder_id = reading.holder_id_on(row.supply, row.start_date, rules)
    return feed.Occurrence(kind, rules.now, data, row.supply_id, holder_id, row.case_id)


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
        by_cau = {data["cau"]: data for data in installations}
        with _publishing_changes(supply):
            Participation.objects.filter(case=case.pk).delete()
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
