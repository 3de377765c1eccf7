"""A notice's mark on its supply point. Its facts, and their annulment, reach the record by themselves."""

from portal.cases.moves import Move
from portal.cnmc import labels
from portal.cnmc.calendar import day_of
from portal.phrases import phrase, verbatim
from portal.supplies.models import SupplyChange, SupplyPoint
from selfconsumption import motives
from selfconsumption.d1._facts import ANNULLED, NoticeCase, treatment_of


def update(case: NoticeCase, move: Move) -> None:
    supply = case.supply
    if not (supply and case.dated):
        return
    changing = [
        notice["motive"]
        for notice in case.notices
        if (notice["supply"] or notice["motive"] in motives.NEW_TARIFF)
        and treatment_of(notice, move.rules) == motives.Treatment.INFORM
    ]
    if not changing:
        return
    is_annulled = case.state == ANNULLED
    text = phrase("Notice annulled") if is_annulled else verbatim(labels.labelled("109", changing[-1]))
    supply._note(SupplyChange.Kind.UPDATED, day=day_of(case.dated), source=str(case), text=text)
    if is_annulled and case.replaced:
        _restore(case, supply)


def _restore(case: NoticeCase, supply: SupplyPoint) -> None:
    """A notice that was applied before there was a record overwrote the row, and kept what it said."""
    for name, stored in case.replaced.items():
        setattr(supply, name, SupplyPoint._meta.get_field(name).to_python(stored))  # type: ignore[union-attr]
    supply.save(update_fields=case.replaced)
    case.replaced = {}
