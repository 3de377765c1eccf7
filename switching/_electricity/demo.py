"""The practice distributor's part in what C1, C2, A3, M1 and E1 share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from django.utils.translation import gettext_lazy as _

from portal.cases.flow import Body
from portal.cnmc.reader import Record
from portal.demo import scripts
from portal.demo.scripts import Heard, Reply
from portal.demo.studio import Story, Studio
from portal.supplies.models import SupplyPoint
from portal.text import Label

KEYWORDS: dict[str, Label] = {
    "rechazo": _("Rejects the request"),
    "incidencia": _("Reports an incident, and goes on once you answer"),
    "campo": _("Rejects it in the field"),
    "espera": _("Accepts, and goes no further"),
    "firme": _("Refuses a cancellation"),
    "silencio": _("Never answers"),
}


def needs_field_work(heard: Heard) -> bool:
    return any(map(heard.says, ("incidencia", "campo", "espera", "firme")))


def conditions_asked(heard: Heard) -> Body:
    """Those of the request. If it gives none, those that the supply point has, else the commonest."""
    request = heard.first.root
    tariff = request.text("TarifaATR")
    watts = {
        power.element.get("Periodo"): power.value for power in request.all("PotenciasContratadas/Potencia")
    }
    supply = None if tariff else SupplyPoint.objects.filter(cups20=heard.first.cups20).first()
    if supply and supply.powers:
        return conditions(supply)
    powers = [
        {"@Periodo": period, "#text": each} for period, each in (watts or {"1": "4600", "2": "4600"}).items()
    ]
    return {"TarifaATR": tariff or "018", "PotenciasContratadas": {"Potencia": powers}}


def conditions(supply: SupplyPoint) -> Body:
    powers = [{"@Periodo": period, "#text": watts} for period, watts in supply.powers.items()]
    return {"TarifaATR": supply.tariff or "018", "PotenciasContratadas": {"Potencia": powers or None}}


def acceptance(schema: str) -> Callable[[Heard], Reply]:
    def reply(heard: Heard) -> Reply:
        in_the_field = needs_field_work(heard)
        foreseen = heard.first.root.day("FechaPrevistaAccion") or heard.working_day(4 if in_the_field else 1)
        contract = {
            "CondicionesContractuales": conditions_asked(heard),
            "TipoActivacionPrevista": "C0" if in_the_field else "A0",
            "FechaActivacionPrevista": foreseen,
        }
        data = {"ActuacionCampo": "S" if in_the_field else "N"}
        return Reply(schema, "02", {schema: {"DatosAceptacion": data, "Contrato": contract}})

    return reply


def activation(schema: str, node: str = "") -> Callable[[Heard], Reply]:
    def reply(heard: Heard) -> Reply:
        request = heard.first.root
        terms = conditions_asked(heard) | {
            "PeriodicidadFacturacion": request.text("PeriodicidadFacturacion") or None
        }
        contract = {
            "TipoContratoATR": request.text("TipoContratoATR") or None,
            "CondicionesContractuales": terms,
        }
        data = {"IndEsencial": request.text("IndEsencial") or None}
        return Reply(schema, "05", {node or schema: {"DatosActivacion": data, "Contrato": contract}})

    return reply


@dataclass(frozen=True)
class Part:
    """How it answers one process."""

    accepts: Callable[[Heard], Reply]
    activates: Callable[[Heard], Reply]
    # The code with which it rejects a request, and the steps of a cancellation and of its answer.
    rejection: str
    cancellation: tuple[str, str]
    has_incidents: bool = True

    def register(self, process: str, *, when: Callable[[Record], bool] | None = None) -> None:
        scripts.answers(process, "01", when=when)(self._requested)
        scripts.answers(process, "13", when=when)(self._incident_answered)
        scripts.answers(process, self.cancellation[0], when=when)(self._cancelled)

    def _requested(self, heard: Heard) -> Iterator[Reply]:
        if heard.says("rechazo"):
            yield scripts.rejection("02", self.rejection)
        elif not heard.says("silencio"):
            yield self.accepts(heard)
            yield from self._field_work(heard)

    def _field_work(self, heard: Heard) -> Iterator[Reply]:
        if heard.says("incidencia") and self.has_incidents:
            yield scripts.incident("03", "01")
        elif heard.says("campo"):
            yield scripts.rejection("04", "26")
        elif not (heard.says("espera") or heard.says("firme")):
            yield self.activates(heard)

    def _incident_answered(self, heard: Heard) -> Iterator[Reply]:
        yield self.activates(heard)

    def _cancelled(self, heard: Heard) -> Iterator[Reply]:
        _ours, theirs = self.cancellation
        yield scripts.rejection(theirs, "42") if heard.says("firme") else Reply("AceptacionAnulacion", theirs)


def announcement(today: date) -> Reply:
    body = {"AceptacionCambioComercializadorSaliente": {"FechaActivacionPrevista": today + timedelta(days=3)}}
    return Reply("AceptacionCambiodeComercializadorSaliente", "11", body)


def new_customer(studio: Studio, process: str, days_ago: tuple[int, int], **values: object) -> Story:
    """A request for an invented person, filed within that range of days ago."""
    story = studio.story(*days_ago)
    who = studio.identity(studio.random.choice(["9901", "9902"]))
    return story.file(process, None, **who, consent_date=story.rules.today, **values)
