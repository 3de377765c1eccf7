"""Everything that rules depend on, read once at the edge and passed in: the clock above all."""

from datetime import date, datetime
from functools import cached_property
from typing import Any, TypeVar

from django.utils import timezone

from portal.cnmc.calendar import Calendar, day_of
from portal.cnmc.outline import Field, outline
from portal.cnmc.packs import BUNDLED, Pack
from portal.phrases import Problem, phrase
from portal.supplies.models import Holiday, Retailer, SchemaPack, Setting
from portal.supplies.options import Option

T = TypeVar("T")


class NotSetUp(Problem):
    pass


class Rulebook:
    def __init__(self, now: datetime) -> None:
        self.now = now
        self.today = day_of(now)

    @classmethod
    def current(cls) -> "Rulebook":
        return cls(timezone.now())

    @cached_property
    def retailer(self) -> Retailer:
        if retailer := Retailer.objects.first():
            return retailer
        raise NotSetUp(phrase("The portal is not set up. Run “atr-portal init” or open its set-up page."))

    def require_set_up(self) -> None:
        assert self.retailer

    @cached_property
    def calendar(self) -> Calendar:
        days = dict(Holiday.objects.values_list("day", "is_holiday"))
        return Calendar(
            added=[day for day in days if days[day]], removed=[day for day in days if not days[day]]
        )

    def __getitem__(self, option: Option[T]) -> T:
        stored = self._settings.get(option.key)
        return option.default if stored is None else option.field.to_python(stored)  # type: ignore[return-value]

    def pack(self, sector: str, day: date | None = None) -> Pack:
        for start_date, pack_sector, pack in self._packs:
            if pack_sector == sector and start_date <= (day or self.today):
                return pack
        return BUNDLED

    def outline(self, sector: str, schema: str) -> Field:
        return outline(self.pack(sector), schema)

    @cached_property
    def _settings(self) -> dict[str, Any]:
        return dict(Setting.objects.values_list("key", "value"))

    @cached_property
    def _packs(self) -> list[tuple[date, str, Pack]]:
        return [
            (pack.start_date, pack.sector, pack.unpacked()) for pack in SchemaPack.objects.defer("content")
        ]
