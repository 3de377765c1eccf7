"""The practice distributor's part in an E1, on both sides, and the demo's cases."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext_lazy as _

from portal.demo import scripts
from portal.demo.scripts import Heard, Reply
from portal.demo.studio import Studio
from portal.supplies.models import SupplyPoint
from switching._electricity import demo as shared


def _acceptance(heard: Heard) -> Reply:
    data = {
        "IndAnulable": "N",
        "ActuacionCampo": "S" if shared.needs_field_work(heard) else "N",
        "FechaActivacionPrevista": heard.working_day(2),
    }
    return Reply("AceptacionDesistimiento", "02", {"AceptacionDesistimiento": data})


def _activation(heard: Heard) -> Reply:
    data = {"ResultadoActivacion": "01", "IndAnulable": "N"}
    return Reply("ActivacionDesistimiento", "05", {"ActivacionDesistimiento": {"DatosNotificacion": data}})


scripts.KEYWORDS["E1"] = shared.KEYWORDS
shared.Part(_acceptance, _activation, rejection="D9", cancellation=("08", "09")).register("E1")


@scripts.scene(_("A customer leaves, and comes back by withdrawing"), "E1")
def comes_back(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield Reply("ActivacionComercializadorSaliente", "06", process="C1")
    schema = "NotificacionActivacionPorDesistimiento"
    yield Reply(schema, "06", {schema: {"Contrato": {"CondicionesContractuales": shared.conditions(supply)}}})


@scripts.seed
def _stories(studio: Studio) -> None:
    if studio.round == 0:
        story = shared.new_customer(studio, "C1", (30, 60)).hear(2, after=0).wait(3)
        story.file("E1", story.case.supply).hear(2, after=1)
        studio.story(20, 80).stage("comes_back", studio.supply()).finish()
