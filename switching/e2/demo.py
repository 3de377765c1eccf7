"""The practice distributor's part in an E2, and the demo's case."""

from collections.abc import Iterator
from datetime import date, timedelta

from django.utils.translation import gettext_lazy as _

from portal.demo import scripts
from portal.demo.scripts import Heard, Reply
from portal.demo.studio import Studio
from portal.supplies.models import SupplyPoint
from switching.e2._facts import ASKED_BY_THE_FORMER


@scripts.scene(_("The former retailer wants a customer back"), "E2")
def reinstatement(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    switch = supply.cases.filter(kind__in=["C1", "C2"]).last()
    enquiry = {
        "CodigoDeSolicitudRef": switch.code if switch else "900000000001",
        "TipoDeReposicion": ASKED_BY_THE_FORMER,
        "FechaPrevistaAccion": today + timedelta(days=10),
        "ActuacionCampo": "N",
    }
    yield Reply("ConsultaSolicitudReposicion", "14", {"SolicitudReposicion": enquiry})


@scripts.answers("E2", "15")
def _answered(heard: Heard) -> Iterator[Reply]:
    if not heard.record.root.find("Rechazos"):
        schema = "NotificacionActivacionPorReposicion"
        yield Reply(schema, "06", {schema: {"DatosActivacion": {"ResultadoActivacion": "01"}}})


@scripts.seed
def _stories(studio: Studio) -> None:
    if studio.round == 0:
        studio.story(1).stage("reinstatement", studio.supply(code="9901"))
