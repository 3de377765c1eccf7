"""The practice distributor's part in B1, and the demo's terminations and cuts."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.demo import scripts
from portal.demo.scripts import Heard, Reply
from portal.demo.studio import MANUAL, Studio
from portal.supplies.models import SupplyPoint
from switching.b1 import checks

scripts.KEYWORDS["B1"] = {
    "rechazo": _("Rejects the request"),
    "incidencia": _("Reports an incident, and goes on once you answer"),
    "noquiere": _("Reports that the customer does not want the termination"),
    "campo": _("Rejects it in the field"),
    "baja": _("Ends the contract, even after a cut or motive 02"),
    "superado": _("Rejects a cut because a termination came first"),
    "espera": _("Accepts, and goes no further"),
    "firme": _("Refuses a cancellation"),
    "silencio": _("Never answers"),
}
ACTIVATION = Reply("ActivacionBajaSuspension", "05")


@scripts.answers("B1", "01")
def requested(heard: Heard) -> Iterator[Reply]:
    motive, wanted = heard.record.root.text("Motivo"), heard.record.root.day("FechaPrevistaAccion")
    if heard.says("rechazo") or heard.says("superado"):
        yield scripts.rejection("02", "C8" if heard.says("superado") else "03")
        return
    if heard.says("silencio"):
        return
    earliest = heard.working_day(checks.NOTICE_DAYS[motive])
    reason = "A0" if not wanted else "F0" if wanted >= earliest else "P0"
    dates = {"TipoActivacionPrevista": reason, "FechaActivacionPrevista": max(wanted or earliest, earliest)}
    if not (motive == checks.CUT and heard.says("campo")):
        yield Reply(
            "AceptacionBajaSuspension", "02", {"AceptacionBajaSuspension": {"DatosAceptacion": dates}}
        )
    if heard.says("campo"):
        yield scripts.rejection(
            "07",
            "32",
            "El cliente acredita un suministro esencial.",
            link="https://example.com/documentos/certificado.pdf",
        )
    elif heard.says("incidencia") or heard.says("noquiere"):
        yield scripts.incident("06", "13" if heard.says("noquiere") else "01")
    elif heard.says("baja"):
        yield ACTIVATION
    elif not (motive == checks.CUT or heard.says("espera") or heard.says("firme")):
        yield scripts.rejection("07", "C1") if motive == checks.END_OF_CONTRACT else ACTIVATION


@scripts.answers("B1", "03")
def cancelled(heard: Heard) -> Iterator[Reply]:
    yield (
        scripts.rejection("04", "99", "Los trabajos ya han empezado.")
        if heard.says("firme")
        else Reply("AceptacionAnulacionBaja", "04")
    )


@scripts.answers("B1", "16")
def incident_answered(heard: Heard) -> Iterator[Reply]:
    yield ACTIVATION


@scripts.scene(_("Another retailer takes an electricity supply"), "C1")
def switch_away(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield Reply("AceptacionCambiodeComercializadorSaliente", "11")
    yield Reply("ActivacionComercializadorSaliente", "06")


@scripts.seed
def stories(studio: Studio) -> None:
    def filed(least: int, most: int, motive: str, comments: str = "", **fields: Any) -> Any:
        return studio.story(least, most).file("B1", studio.supply(**fields), motive=motive, comments=comments)

    def paid(story: Any) -> Any:
        return story.do("reconnect", paid_at=story.now - timedelta(minutes=40))

    for motive in ("01", "01", "01", "02", "02", "04"):
        filed(30, 88, motive).finish()
    for _repeat in range(4):
        paid(filed(25, 88, "03").hear().wait(2)).deliver().hear(after=0)
    filed(8, 40, "03").hear()
    filed(0, 3, "01")
    filed(4, 6, "02").hear(after=2)
    filed(20, 80, "01", "#rechazo").finish()
    if studio.round == 0:
        studio.story(0).draft("B1", studio.supply(), motive="01")
        studio.story(9).draft("B1", studio.supply(), motive="04").do("discard")
        filed(6, 6, "01", "#incidencia").hear(2, after=1)
        filed(3, 3, "04", "#rechazo").hear(after=1)
        filed(14, 14, "03", "#silencio")
        filed(20, 20, "03", "#campo").finish()
        filed(15, 15, "01").hear(after=1).do("request_cancellation").deliver().finish()
        filed(4, 4, "02").hear(after=1).do("request_cancellation").deliver()
        cut = filed(30, 30, "03").hear(after=2)
        studio.story(20).file("B1", cut.case.supply, motive="04").finish()
        paid(filed(9, 9, "03", code=MANUAL).hear(after=2).wait(30))
        paid(filed(12, 12, "03", code="9902").hear(after=2).wait(30)).deliver()
