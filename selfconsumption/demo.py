"""The practice distributor's part in D1, M2 and M1, and the demo's self-consumption cases."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.cases.forms import CHANNELS
from portal.demo import scripts
from portal.demo.scripts import Heard, Reply
from portal.demo.studio import Studio
from portal.supplies.models import SupplyPoint

scripts.KEYWORDS["M1"] = {
    "rechazo": _("Rejects the request"),
    "incidencia": _("Reports an incident, and goes on once you answer"),
    "colectivo": _("Waits for the rest of the collective, then activates"),
    "caduca": _("Waits for the rest of the collective, which never asks"),
    "espera": _("Accepts, and goes no further"),
    "firme": _("Refuses a cancellation"),
    "silencio": _("Never answers"),
}
COLLECTIVE_CAU = "ES9901000000009000PL0FA000"
LINK = "https://example.com/documentos/"


def installation(supply: SupplyPoint, *, collective: bool = False) -> dict[str, Any]:
    generator = {
        "PotInstaladaGen": 45000 if collective else 4200,
        "TipoInstalacion": "02" if collective else "01",
        "EsquemaMedida": "A",
    }
    data = {
        "CAU": COLLECTIVE_CAU if collective else f"{supply.cups[:20]}0FA000",
        "TipoAutoconsumo": "12",
        "TipoSubseccion": "21",
    }
    data |= {"Colectivo": collective, "DatosInstGen": generator | {"TecGenerador": "b11", "SSAA": "N"}}  # type: ignore[dict-item]
    return {"DatosSuministro": {"TipoCUPS": "01"}, "DatosCAU": data}


def notice(
    motive: str, self_consumption: Any = None, *, days_ago: int = 0, code: str = "", **fields: Any
) -> Reply:
    body = {"MotivoCambioATRDesdeDistribuidora": motive, **fields}
    body |= {"InfoRegistroAutocons": {"Autoconsumo": self_consumption}} if self_consumption else {}
    schema = "NotificacionCambiosATRDesdeDistribuidor"
    return Reply(schema, "01", {schema: body}, days_ago=days_ago, code=code)


def activation(self_consumption: Any, conditions: dict[str, Any] | None = None, *, code: str = "") -> Reply:
    """With a code of its own it is an M2; otherwise it answers our M1."""
    contract = {"Autoconsumo": self_consumption, "CondicionesContractuales": conditions}
    body = {"ActivacionModificaciones": {"DatosActivacion": {"IndEsencial": "00"}, "Contrato": contract}}
    return Reply(
        "ActivacionModificacionDeATRUnidir" if code else "ActivacionModificacionDeATR",
        "05",
        body,
        process="M2" if code else "",
        code=code,
    )


def _conditions(tariff: str, powers: dict[Any, Any]) -> dict[str, Any]:
    return {
        "TarifaATR": tariff,
        "PotenciasContratadas": {
            "Potencia": [{"@Periodo": n, "#text": watts} for n, watts in powers.items()]
        },
    }


def _unilateral(supply: SupplyPoint, today: date) -> Reply:
    return activation(installation(supply), code=f"81{today:%m%d}{supply.pk:06}")


@scripts.scene(_("A new installation, for you to answer"), "D1")
def new_installation(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield notice("04", installation(supply))


@scripts.scene(_("A notice whose term is over: silence accepts it, and an M2 follows"), "D1")
def tacit(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield notice("04", installation(supply), days_ago=18)
    yield _unilateral(supply, today)


@scripts.scene(_("No technical contract at first, and then the supply can be contracted"), "D1")
def contractable(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield notice("04", installation(supply), days_ago=18)
    yield scripts.rejection(
        "02", "99", "Falta el contrato técnico de acceso.", process="M2", code=f"82{today:%m%d}{supply.pk:06}"
    )
    yield notice("20", installation(supply), code=f"83{today:%m%d}{supply.pk:06}")


@scripts.scene(_("A collective that needs our M1"), "D1")
def collective(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield notice("19", installation(supply, collective=True))


@scripts.scene(_("A collective whose 30 days are over"), "D1")
def lapsing(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    data = installation(supply, collective=True)
    data["DatosCAU"]["CAU"] = f"{supply.cups[:20]}0FA001"
    yield notice("06", data, days_ago=32)


@scripts.scene(_("A notice that is then annulled"), "D1")
def annulled(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield notice("04", installation(supply))
    yield Reply("AnulacionD1", "10")


@scripts.scene(_("A discount for a late activation"), "D1")
def discount(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    delay = {
        "CodigoFiscalFactura": f"F{supply.pk:08}",
        "FechaDesde": today - timedelta(days=21),
        "DiasRetardoActivAutocons": "21",
    }
    yield notice(
        "13", InfoRetardoActivAutocons=delay | {"ValorEnergiaAnualCalculada": 5040, "PotInstaladaGen": "4.2"}
    )


@scripts.answers("D1", "02")
def rejected(heard: Heard) -> Iterator[Reply]:
    yield Reply("AnulacionD1", "10")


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


@scripts.seed
def stories(studio: Studio) -> None:
    def noticed(least: int, most: int, scene: str = "new_installation", **fields: Any) -> Any:
        return studio.story(least, most).stage(scene, studio.supply(**fields))

    def accepted(story: Any, **values: Any) -> Any:
        return story.wait(2).file("M1", story.case.supply, **values)

    for _repeat in range(3):
        accepted(noticed(35, 85)).finish()
        noticed(20, 70, "tacit").wait(2).finish()
    noticed(0, 11)
    noticed(5, 85, "discount")
    noticed(30, 80).wait(3).do(
        "reject", code="F1", comment="El cliente no reconoce la instalación."
    ).deliver().finish()
    accepted(noticed(3, 6), comments="#espera").hear(after=1)
    story = noticed(2, 8)
    story.do("record_answer", answer="agrees", channel=CHANNELS["phone"], day=story.rules.today)
    if studio.round == 0:
        documents = {
            name: {"type": kind, "url": LINK + name, "token": ""}
            for name, kind in (("agreement", "09"), ("coefficients", "12"))
        }
        for _member in range(3):
            noticed(12, 12, "collective", code="9901")
        accepted(noticed(12, 12, "collective", code="9901"), comments="#colectivo", **documents).hear(
            2, after=1
        )
        noticed(3, 3, "lapsing")
        noticed(6, 6, "contractable").hear(2, after=1)
        noticed(20, 30, "annulled").finish()
        noticed(20, 22, "tacit")
        accepted(noticed(6, 6), comments="#rechazo").hear(after=1)
