"""The practice distributor's part in R1, and the demo's claims."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.cases.forms import CHANNELS
from portal.demo import scripts
from portal.demo.scripts import Heard, Reply
from portal.demo.studio import Studio

scripts.KEYWORDS["R1"] = {
    "rechazo": _("Rejects the request"),
    "informacion": _("Asks for an invoice and an IBAN, and closes once you answer"),
    "visita": _("Arranges a visit, then closes"),
    "retipifica": _("Changes the subtype, then closes"),
    "datos": _("Asks for what another subtype needs"),
    "espera": _("Accepts, and goes no further"),
    "firme": _("Refuses a cancellation"),
    "silencio": _("Never answers"),
}
scripts.SIDE_BY_SIDE.add("R1")
NEW_SUBTYPE = {"Tipo": "02", "Subtipo": "003"}


def _reference(heard: Heard) -> dict[str, str]:
    return {"CodigoReclamacionDistribuidora": f"REC-{heard.record.code[-8:]}"}


def _news(heard: Heard, kind: str, comment: str, **parts: Any) -> Reply:
    body = {
        "DatosInformacion": {"TipoComunicacion": kind, **_reference(heard)},
        "Comentarios": comment,
        **parts,
    }
    return Reply("PeticionInformacionAdicionalReclamacion", "03", {"InformacionAdicional": body})


def _retyped(heard: Heard) -> Reply:
    return _news(heard, "03", "Se trata de una incidencia en el contador.", Retipificacion=NEW_SUBTYPE)


def _closure(heard: Heard) -> Reply:
    subtype = {name: heard.first.root.text(name) for name in NEW_SUBTYPE}
    upheld = heard.says("informacion") or int(heard.record.code[-1]) % 3 > 0
    data = (NEW_SUBTYPE if heard.says("retipifica") or heard.says("datos") else subtype) | _reference(heard)
    data |= {"ResultadoReclamacion": "01" if upheld else "02"} | (
        {"IndemnizacionAbonada": "86.40"} if heard.says("informacion") else {}
    )
    comment = "Se ha comprobado y corregido." if upheld else "Revisado el caso, no se aprecia ningún error."
    return Reply(
        "CierreReclamacion", "05", {"CierreReclamacion": {"DatosCierre": data, "Comentarios": comment}}
    )


@scripts.answers("R1", "01")
def filed(heard: Heard) -> Iterator[Reply]:
    limit = {"FechaLimiteEnvio": heard.today + timedelta(days=20)}
    if heard.says("rechazo"):
        yield scripts.rejection("02", "84", schema="RechazoReclamacion")
    if heard.says("rechazo") or heard.says("silencio"):
        return
    yield Reply(
        "AceptacionReclamacion", "02", {"AceptacionReclamacion": {"DatosAceptacion": _reference(heard)}}
    )
    if heard.says("informacion"):
        asked = [{"TipoInformacionAdicional": kind, **limit} for kind in ("01", "05")]
        yield _news(
            heard,
            "01",
            "Necesitamos la factura y una cuenta.",
            SolicitudesInformacionAdicional={"SolicitudInformacionAdicional": asked},
        )
    elif heard.says("datos"):
        wanted = {"SolicitudInformacionAdicionalParaRetipificacion": NEW_SUBTYPE | limit}
        yield _news(heard, "04", "Parece una avería del contador.", SolicitudesInformacionAdicional=wanted)
    elif not (heard.says("espera") or heard.says("firme")):
        if heard.says("visita"):
            visit = {
                "Fecha": heard.working_day(3),
                "HoraDesde": "09:00:00",
                "HoraHasta": "12:00:00",
                "Resultado": "003",
            }
            yield _news(
                heard,
                "02",
                "Visita concertada con el cliente.",
                InformacionIntermedia={"Intervenciones": {"Intervencion": visit}},
            )
        if heard.says("retipifica"):
            yield _retyped(heard)
        yield _closure(heard)


@scripts.answers("R1", "04")
def informed(heard: Heard) -> Iterator[Reply]:
    if heard.says("datos"):
        yield _retyped(heard)
    yield _closure(heard)


@scripts.answers("R1", "08")
def cancelled(heard: Heard) -> Iterator[Reply]:
    if heard.says("firme"):
        yield scripts.rejection("09", "99", "La reclamación ya está resuelta.", schema="RechazoReclamacion")
    else:
        yield Reply("AceptacionAnulacionReclamacion", "09")


COMPLAINTS = [
    {
        "subtype": "009",
        "invoice": "F-000123",
        "comments": "La lectura facturada es mayor que la del contador.",
    },
    {"subtype": "003", "fault": "01", "comments": "El contador no muestra nada en la pantalla."},
    {"subtype": "028", "comments": "Se cortó el suministro sin que hubiera deuda."},
    {"subtype": "037", "comments": "El fichero de medidas llega incompleto.", "claimant": "06"},
]


@scripts.seed
def stories(studio: Studio) -> None:
    def claimed(least: int, most: int, keyword: str = "", kinds: int = 3) -> Any:
        values = studio.random.choice(COMPLAINTS[:kinds])
        return studio.story(least, most).file(
            "R1", studio.supply(), **values | {"comments": f"{values['comments']} {keyword}".strip()}
        )

    def told(story: Any) -> None:
        if story.case.owes_customer:
            story.do("answer_customer", channel=CHANNELS["email"])

    for keyword in ("", "", "", "", "#visita", "#retipifica", "#rechazo"):
        told(claimed(25, 88, keyword, kinds=4).finish())
    claimed(2, 6).hear(after=1)
    if studio.round < 2:
        claimed(5, 9, "#informacion").hear(2, after=1)
        claimed(9, 12).hear(2, after=2)
    if studio.round == 0:
        claimed(8, 8, "#datos").hear(2, after=1)
        claimed(13, 13, "#silencio")
        told(claimed(30, 30, "#espera").hear().do("request_cancellation").deliver().finish())
