"""The practice distributor's part in a self-consumption M1."""

from collections.abc import Iterator
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.demo import scripts
from portal.demo.scripts import Heard, Reply
from selfconsumption.demo import activation

scripts.KEYWORDS["M1"] = {
    "rechazo": _("Rejects the request"),
    "incidencia": _("Reports an incident, and goes on once you answer"),
    "colectivo": _("Waits for the rest of the collective, then activates"),
    "caduca": _("Waits for the rest of the collective, which never asks"),
    "espera": _("Accepts, and goes no further"),
    "firme": _("Refuses a cancellation"),
    "silencio": _("Never answers"),
}


def _conditions(tariff: str, powers: dict[Any, Any]) -> dict[str, Any]:
    return {
        "TarifaATR": tariff,
        "PotenciasContratadas": {
            "Potencia": [{"@Periodo": n, "#text": watts} for n, watts in powers.items()]
        },
    }


def _activated(heard: Heard) -> Reply:
    request = heard.first.root
    powers = {power.element.get("Periodo"): power.value for power in request.all("Potencia")}
    return activation(next(request.all("Autoconsumo")).data(), _conditions(request.text("TarifaATR"), powers))


@scripts.answers("M1", "01")
def requested(heard: Heard) -> Iterator[Reply]:
    if heard.says("rechazo"):
        yield scripts.rejection("02", "E8")
    elif not heard.says("silencio"):
        contract = {"TipoActivacionPrevista": "A0", "FechaActivacionPrevista": heard.working_day(8)}
        yield Reply(
            "AceptacionModificacionDeATR", "02", {"AceptacionModificacionDeATR": {"Contrato": contract}}
        )
        if heard.says("incidencia"):
            yield scripts.incident("03", "01")
        elif heard.says("colectivo") or heard.says("caduca"):
            yield scripts.incident("03", "14")
            yield scripts.rejection("04", "E9") if heard.says("caduca") else _activated(heard)
        elif not (heard.says("espera") or heard.says("firme")):
            yield _activated(heard)


@scripts.answers("M1", "13")
def incident_answered(heard: Heard) -> Iterator[Reply]:
    yield _activated(heard)


@scripts.answers("M1", "06")
def cancelled(heard: Heard) -> Iterator[Reply]:
    yield (
        scripts.rejection("07", "99", "Los trabajos ya han empezado.")
        if heard.says("firme")
        else Reply("AceptacionAnulacion", "07")
    )
