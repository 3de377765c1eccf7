"""Everything that rules depend on, read once at the edge and passed in: the clock above all."""

from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple, TypeVar, cast

from django.utils import timezone

from portal.cnmc.calendar import Calendar, day_of
from portal.cnmc.outline import Field, outline
from portal.cnmc.packs import BUNDLED, Pack
from portal.phrases import Problem, phrase
from portal.supplies.models import Holiday, Retailer, SchemaPack, Setting
from portal.supplies.options import Option

T = TypeVar("T")


class NotSetUp(Problem):
    """There is no retailer yet."""


class _InstalledPack(NamedTuple):
    start_date: date
    sector: str
    pack: Pack


class Rulebook:
    """The retailer, calendar, settings and schemas in force at `now`. Each is read at most once."""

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
        """Raises `NotSetUp` if there is no retailer yet."""
        assert self.retailer

    @cached_property
    def calendar(self) -> Calendar:
        days = dict(Holiday.objects.values_list("day", "is_holiday"))
        added = [day for day, is_holiday in days.items() if is_holiday]
        removed = [day for day, is_holiday in days.items() if not is_holiday]
        return Calendar(added=added, removed=removed)

    def __getitem__(self, option: Option[T]) -> T:
        stored = self._settings.get(option.key)
        if stored is None:
            return option.default
        return cast(T, option.field.to_python(stored))

    def pack(self, sector: str, day: date | None = None) -> Pack:
        """The schemas in force on `day`, or today."""
        day = day or self.today
        for installed in self._packs:
            if installed.sector == sector and installed.start_date <= day:
                return installed.pack
        return BUNDLED

    def _pack_to_write(self, sector: str, schema: str, step: str) -> Pack:
        """The bundled schemas serve a step that the pack in force forgets, as that of May 2024 does two."""
        pack = self.pack(sector)
        steps = outline(pack, schema).find("CodigoDePaso") if pack != BUNDLED else None
        return BUNDLED if steps and steps.codes and step not in steps.codes else pack

    def outline(self, sector: str, schema: str) -> Field:
        """The structure of a schema, as it is in force today."""
        return outline(self.pack(sector), schema)

    @cached_property
    def _settings(self) -> dict[str, object]:
        return dict(Setting.objects.values_list("key", "value"))

    @cached_property
    def _packs(self) -> list[_InstalledPack]:
        """The latest comes first."""
        rows = SchemaPack.objects.defer("content")
        return [_InstalledPack(row.start_date, row.sector, row.unpacked()) for row in rows]
