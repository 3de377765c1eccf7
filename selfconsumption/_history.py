"""A supply point's self-consumption at each moment, for working out what a notice or an activation means."""

from collections.abc import Sequence
from datetime import date, datetime

from portal.cases.models import Case
from portal.cnmc.calendar import day_of
from portal.supplies.models import SupplyPoint
from selfconsumption import _arrivals
from selfconsumption._changes import InForce
from selfconsumption.messages import InstallationData
from selfconsumption.participation import Participation, _publishing_changes, in_force


class History:
    """It is empty for a CUPS that is not among our supply points."""

    def __init__(self, supply: SupplyPoint | None) -> None:
        self.supply = supply
        self.has_changed = False
        self._rows = self._stored()

    def _stored(self) -> list[Participation]:
        return list(self.supply.participations.select_related("case")) if self.supply else []

    def at(self, moment: datetime) -> InForce:
        return _in_force([row for row in self._rows if _is_before(row, moment)])

    def before(self, change: Case, day: date | None) -> InForce:
        """What was in force when a case's activation took effect, on that day."""
        own = next((position for position, row in enumerate(self._rows) if row.case_id == change.pk), None)
        if own is not None:
            return _in_force(self._rows[:own])
        return _in_force([row for row in self._rows if row.start_date <= (day or date.max)])

    def day_of_leaving(self, cau: str, *, after: datetime) -> date | None:
        later = [row for row in self._rows if row.cau == cau and not _is_before(row, after)]
        return next((row.start_date for row in later if row.has_ended), None)

    def write(
        self, case: Case, day: date, installations: Sequence[InstallationData], *, new_shares: bool
    ) -> None:
        """Make these the rows of a case's activation."""
        wanted = {data["cau"]: (day, data, new_shares) for data in installations}
        own = [row for row in self._rows if row.case_id == case.pk]
        if not self.supply or wanted == {row.cau: (row.start_date, row.data, row.new_shares) for row in own}:
            return
        with _publishing_changes(self.supply):
            Participation.objects.filter(case=case.pk).delete()
            for cau, (start_date, data, _new_shares) in wanted.items():
                self.supply.participations.create(
                    case_id=case.pk, cau=cau, start_date=start_date, data=data, new_shares=new_shares
                )
            _arrivals.rewrite(self.supply)
        self._rows = self._stored()
        self.has_changed = True


def _in_force(rows: Sequence[Participation]) -> InForce:
    return {cau: row.data for cau, row in in_force(rows, on=date.max).items()}


def _is_before(row: Participation, moment: datetime) -> bool:
    """An activation may be backdated, so it counts from when the distributor told of it, if that is later."""
    told_at = row.case.arrived("activate") if row.case else None
    return row.start_date <= day_of(moment) and (told_at is None or told_at < moment)
