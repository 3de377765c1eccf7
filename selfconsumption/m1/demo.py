"""The practice distributor's part in a self-consumption M1."""

from collections.abc import Iterator

from django.utils.translation import gettext_lazy as _

from portal.cases.flow import Body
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


def _activated(heard: Heard) -> Reply:
    """An activation of exactly what we asked for."""
    request = heard.first.root
    powers = [
        {"@Periodo": power.element.get("Periodo"), "#text": power.value} for power in request.all("Potencia")
    ]
    conditions: Body = {"TarifaATR": request.text("TarifaATR"), "PotenciasContratadas": {"Potencia": powers}}
    self_consumption = next(request.all("Autoconsumo")).data()
    return activation(self_consumption, conditions)


def _acceptance(heard: Heard) -> Reply:
    contract = {"TipoActivacionPrevista": "A0", "FechaActivacionPrevista": heard.working_day(8)}
    return Reply("AceptacionModificacionDeATR", "02", {"AceptacionModificacionDeATR": {"Contrato": contract}})


def _field_work(heard: Heard) -> Iterator[Reply]:
    goes_no_further = heard.says("espera") or heard.says("firme")
    if heard.says("incidencia"):
        yield scripts.incident("03", "01")
    elif heard.says("caduca"):
        yield scripts.incident("03", "14")
        yield scripts.rejection("04", "E9")
    elif heard.says("colectivo"):
        yield scripts.incident("03", "14")
        yield _activated(heard)
    elif not goes_no_further:
        yield _activated(heard)


@scripts.answers("M1", "01")
def requested(heard: Heard) -> Iterator[Reply]:
    """The answer to our request, and then what happens in the field."""
    if heard.says("rechazo"):
        yield scripts.rejection("02", "E8")
    elif not heard.says("silencio"):
        yield _acceptance(heard)
        yield from _field_work(heard)


@scripts.answers("M1", "13")
def incident_answered(heard: Heard) -> Iterator[Reply]:
    yield _activated(heard)


@scripts.answers("M1", "06")
def cancelled(heard: Heard) -> Iterator[Reply]:
    if heard.says("firme"):
        yield scripts.rejection("07", "99", "Los trabajos ya han empezado.")
    else:
        yield Reply("AceptacionAnulacion", "07")
