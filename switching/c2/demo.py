"""The practice distributor's part in a C2, on both sides, and the demo's cases."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext_lazy as _

from portal.demo import scripts
from portal.demo.scripts import Reply
from portal.demo.studio import Studio
from portal.supplies.models import SupplyPoint
from switching._electricity import asked
from switching._electricity import demo as shared

_SCHEMA = "CambiodeComercializadorConCambios"

scripts.KEYWORDS["C2"] = shared.KEYWORDS
shared.Part(
    shared.acceptance(f"Aceptacion{_SCHEMA}"),
    shared.activation(f"Activacion{_SCHEMA}"),
    rejection="57",
    cancellation=("08", "09"),
).register("C2")


@scripts.scene(_("Another retailer takes an electricity supply, with changes"), "C2")
def electricity_leaves_with_changes(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield shared.announcement(today)
    yield Reply("ActivacionComercializadorSaliente", "06")


@scripts.seed
def _stories(studio: Studio) -> None:
    shared.new_customer(studio, "C2", (10, 88), change=asked.HOLDER).hear(2, after=0)
    if studio.round == 0:
        studio.story(20, 80).stage("electricity_leaves_with_changes", studio.supply()).finish()
