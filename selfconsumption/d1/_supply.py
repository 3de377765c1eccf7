"""What a notice that only informs does to the supply point, and how its annulment undoes that."""

from datetime import date

from portal.cases.moves import Move
from portal.cnmc import labels
from portal.cnmc.calendar import DAY, day_of
from portal.phrases import phrase, verbatim
from portal.supplies.models import SupplyChange, SupplyPoint
from selfconsumption import motives
from selfconsumption.d1._facts import ANNULLED, NoticeCase, treatment_of
from selfconsumption.d1.messages import Notice


def update(case: NoticeCase, move: Move) -> None:
    supply = case.supply
    if not (supply and case.dated):
        return
    if case.state == ANNULLED:
        _restore(case, supply, day_of(case.dated))
        return
    for notice in case.notices:
        if treatment_of(notice, move.rules) == motives.Treatment.INFORM:
            _apply(case, notice, supply, day_of(case.dated))


def _apply(case: NoticeCase, notice: Notice, supply: SupplyPoint, day: date) -> None:
    values: dict[str, object] = dict(notice["supply"])
    if tariff := motives.NEW_TARIFF.get(notice["motive"]):
        values["tariff"] = tariff
    stops_being_essential = supply.essential and values.get("essential") is False
    if stops_being_essential and notice["day"]:
        values["essential_until"] = date.fromisoformat(notice["day"]) - DAY
    case.replaced = {name: getattr(supply, name) for name in values} | case.replaced
    if supply.take_distributors_word(day, **values):
        text = verbatim(labels.labelled("109", notice["motive"]))
        supply.record(SupplyChange.Kind.UPDATED, day=day, source=str(case), text=text)


def _restore(case: NoticeCase, supply: SupplyPoint, day: date) -> None:
    fields = {field.name: field for field in SupplyPoint._meta.fields}
    values = {name: fields[name].to_python(stored) for name, stored in case.replaced.items()}
    if supply.take_distributors_word(day, **values):
        supply.record(SupplyChange.Kind.UPDATED, day=day, source=str(case), text=phrase("Notice annulled"))
