"""The practice distributor's part in R1, and the demo's claims."""

from collections.abc import Iterator
from datetime import timedelta

from django.utils.translation import gettext_lazy as _

from portal.cases.forms import CHANNELS
from portal.demo import scripts
from portal.demo.scripts import Heard, Reply
from portal.demo.studio import Story, Studio

scripts.KEYWORDS["R1"] = {
    "rechazo": _("Rejects the request"),
    "informacion": _("Asks for an invoice and an IBAN, and closes once you answer"),
    "visita": _("Arranges a visit, then closes"),
    "retipifica": _("Changes the subtype, then closes"),
    "datos": _("Asks for what another subtype needs"),
    "nogestionable": _("Closes it without examining it"),
    "reabre": _("Closes it, and then takes it up again"),
    "espera": _("Accepts, and goes no further"),
    "firme": _("Refuses a cancellation"),
    "silencio": _("Never answers"),
}
scripts.SIDE_BY_SIDE.add("R1")
NEW_SUBTYPE = {"Tipo": "02", "Subtipo": "003"}


def _reference(heard: Heard) -> dict[str, str]:
    return {"CodigoReclamacionDistribuidora": f"REC-{heard.record.code[-8:]}"}


def _news(heard: Heard, kind: str, comment: str, **parts: object) -> Reply:
    body = {
        "DatosInformacion": {"TipoComunicacion": kind, **_reference(heard)},
        "Comentarios": comment,
        **parts,
    }
    return Reply("PeticionInformacionAdicionalReclamacion", "03", {"InformacionAdicional": body})


def _retyped(heard: Heard) -> Reply:
    return _news(heard, "03", "Se trata de una incidencia en el contador.", Retipificacion=NEW_SUBTYPE)


def _closure(heard: Heard) -> Reply:
    was_retyped = heard.says("retipifica") or heard.says("datos")
    filed_as = {name: heard.first.root.text(name) for name in NEW_SUBTYPE}
    subtype = NEW_SUBTYPE if was_retyped else filed_as
    # The code's last digit decides, so that about one claim in three is turned down.
    is_upheld = heard.says("informacion") or int(heard.record.code[-1]) % 3 > 0
    data = {**subtype, **_reference(heard), "ResultadoReclamacion": "01" if is_upheld else "02"}
    if heard.says("nogestionable"):
        data["ResultadoReclamacion"] = "03"
    if heard.says("informacion"):
        data["IndemnizacionAbonada"] = "86.40"
    comment = (
        "Se ha comprobado y corregido." if is_upheld else "Revisado el caso, no se aprecia ningún error."
    )
    if heard.says("nogestionable"):
        comment = "No se ha podido contactar con el cliente."
    body = {"CierreReclamacion": {"DatosCierre": data, "Comentarios": comment}}
    return Reply("CierreReclamacion", "05", body)


def _limit(heard: Heard) -> dict[str, object]:
    return {"FechaLimiteEnvio": heard.today + timedelta(days=20)}


def _asks_for_information(heard: Heard) -> Reply:
    asked = [{"TipoInformacionAdicional": kind, **_limit(heard)} for kind in ("01", "05")]
    wanted = {"SolicitudInformacionAdicional": asked}
    return _news(heard, "01", "Necesitamos la factura y una cuenta.", SolicitudesInformacionAdicional=wanted)


def _asks_to_retype(heard: Heard) -> Reply:
    wanted = {"SolicitudInformacionAdicionalParaRetipificacion": NEW_SUBTYPE | _limit(heard)}
    return _news(heard, "04", "Parece una avería del contador.", SolicitudesInformacionAdicional=wanted)


def _arranges_a_visit(heard: Heard) -> Reply:
    visit = {
        "Fecha": heard.working_day(3),
        "HoraDesde": "09:00:00",
        "HoraHasta": "12:00:00",
        "Resultado": "003",
    }
    visits = {"Intervenciones": {"Intervencion": visit}}
    return _news(heard, "02", "Visita concertada con el cliente.", InformacionIntermedia=visits)


def _handling(heard: Heard) -> Iterator[Reply]:
    goes_no_further = heard.says("espera") or heard.says("firme")
    if heard.says("informacion"):
        yield _asks_for_information(heard)
    elif heard.says("datos"):
        yield _asks_to_retype(heard)
    elif not goes_no_further:
        if heard.says("visita"):
            yield _arranges_a_visit(heard)
        if heard.says("retipifica"):
            yield _retyped(heard)
        yield _closure(heard)
        if heard.says("reabre"):
            yield _asks_for_information(heard)


@scripts.answers("R1", "01")
def filed(heard: Heard) -> Iterator[Reply]:
    """The answer to our claim, and then how it is handled."""
    if heard.says("rechazo"):
        yield scripts.rejection("02", "84", schema="RechazoReclamacion")
    elif not heard.says("silencio"):
        body = {"AceptacionReclamacion": {"DatosAceptacion": _reference(heard)}}
        yield Reply("AceptacionReclamacion", "02", body)
        yield from _handling(heard)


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


# The last is a claim of our own, and the others are customers'.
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


def _claimed(studio: Studio, least: int, most: int, keyword: str = "", *, may_be_ours: bool = False) -> Story:
    """Any of the complaints, filed between `least` and `most` days ago."""
    complaint = studio.random.choice(COMPLAINTS if may_be_ours else COMPLAINTS[:-1])
    values = complaint | {"comments": f"{complaint['comments']} {keyword}".strip()}
    story = studio.story(least, most)
    return story.file("R1", studio.supply(), **values)


def _tell_the_customer(story: Story) -> None:
    if story.case.owes_customer:
        story.do("answer_customer", channel=CHANNELS["email"])


@scripts.seed
def stories(studio: Studio) -> None:
    """One round of everyday claims. The first rounds add the rare ones."""
    for keyword in ("", "", "", "", "#visita", "#retipifica", "#rechazo"):
        closed = _claimed(studio, 25, 88, keyword, may_be_ours=True).finish()
        _tell_the_customer(closed)
    _claimed(studio, 2, 6).hear(after=1)
    if studio.round < 2:
        _claimed(studio, 5, 9, "#informacion").hear(2, after=1)
        _claimed(studio, 9, 12).hear(2, after=2)
    if studio.round == 0:
        _claimed(studio, 8, 8, "#datos").hear(2, after=1)
        _claimed(studio, 7, 7, "#nogestionable").hear(2, after=2)
        _claimed(studio, 13, 13, "#silencio")
        withdrawn = _claimed(studio, 30, 30, "#espera").hear().do("request_cancellation").deliver().finish()
        _tell_the_customer(withdrawn)
