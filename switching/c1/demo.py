"""The practice distributor's part in a C1, on both sides, and the demo's switches."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext_lazy as _

from portal.demo import scripts
from portal.demo.scripts import Reply
from portal.demo.studio import Studio
from portal.supplies.models import SupplyPoint
from switching._electricity import demo as shared

_SCHEMA = "CambiodeComercializadorSinCambios"

scripts.KEYWORDS["C1"] = {word: meaning for word, meaning in shared.KEYWORDS.items() if word != "incidencia"}
shared.Part(
    shared.acceptance(f"Aceptacion{_SCHEMA}"),
    shared.activation(f"Activacion{_SCHEMA}"),
    rejection="03",
    cancellation=("08", "09"),
    has_incidents=False,
).register("C1")


@scripts.scene(_("Another retailer takes an electricity supply"), "C1")
def electricity_leaves(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield shared.announcement(today)
    yield Reply("ActivacionComercializadorSaliente", "06")


@scripts.scene(_("Another retailer cancels its electricity switch"), "C1")
def electricity_stays(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield shared.announcement(today)
    yield Reply("AceptacionAnulacion", "10")


@scripts.seed
def _stories(studio: Studio) -> None:
    """One round of everyday switches, in and out. The first round adds the rare ones."""
    for _repeat in range(2):
        shared.new_customer(studio, "C1", (10, 88)).hear(2, after=0)
    scene = studio.random.choice(["electricity_leaves", "electricity_stays"])
    studio.story(20, 80).stage(scene, studio.supply()).finish()
    if studio.round == 0:
        shared.new_customer(studio, "C1", (2, 2), comments="#rechazo").hear(after=1)
        studio.story(1).stage("electricity_leaves", studio.supply())
