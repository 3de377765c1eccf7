"""The XML of R1."""

from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple, TypedDict

from portal.cases.documents import Attachment
from portal.cases.facts import Texts
from portal.cases.flow import Arguments, Body, Step, deciding
from portal.cnmc import _holders, labels
from portal.cnmc.node import Node
from portal.phrases import phrase, show_date
from portal.requests.electricity import messages as electricity

SCHEMA = "ReclamacionPeticion"
SUBTYPE_ELEMENT = "Subtipo"
INFORMATION_SCHEMA = "EnvioInformacionReclamacion"

# Two kinds of claimant (table 83).
HOLDER = "01"
RETAILER = "06"

PERIODS = range(1, 7)
MOST_DETAILS = 20
# Our field for each simple element of a claim's detail.
DETAILS = {
    "invoice": "NumFacturaATR",
    "billed_item": "TipoConceptoFacturado",
    "request_code": "CodigoSolicitud",
    "earlier_claim": "CodigoSolicitudReclamacion",
    "contract_item": "ParametroContratacion",
    "fault": "CodigoIncidencia",
    "attention": "TipoDeAtencionIncorrecta",
    "enquiry": "MotivoConsulta",
    "incident_date": "FechaIncidente",
    "start_date": "FechaDesde",
    "end_date": "FechaHasta",
    "amount": "ImporteReclamado",
    "iban": "IBAN",
    "cau": "CAU",
    "connection_file": "NumExpedienteAcometida",
    "fraud_file": "NumExpedienteFraude",
    "disagreement": "ConceptoDisconformidad",
    "reading_date": "FechaLectura",
    "periods": "TipoDHEdM",
}
PLACE = {
    "place": "DesUbicacionIncidencia",
    "province": "Provincia",
    "municipality": "Municipio",
    "postcode": "CodPostal",
}
# The element behind each field of the forms.
ELEMENTS = {
    "comments": "SolicitudReclamacion/Comentarios",
    "claimant": "TipoReclamante",
    "origin": "ReferenciaOrigen",
    "name": "RazonSocial",
    "surname": "PrimerApellido",
    "second_surname": "SegundoApellido",
    "contact": "PersonaDeContacto",
    "self_consumption": "TipoDisconformidadAutoconsumo",
    "magnitude": "Integrador",
    **{f"reading{number}": "LecturaPropuesta" for number in PERIODS},
    **{name: f"UbicacionIncidencia/{element}" for name, element in PLACE.items()},
    **DETAILS,
}
# The element that carries a `period_code`.
PERIOD_ELEMENT = "CodigoPeriodoDH"
# The variable (table 76) that carries each value of a step 04.
VARIABLES = {"new_phone": "01", "new_contact": "02", "new_email": "03", "new_iban": "04"}


class News(TypedDict):
    """What a step 03 says, besides its kind."""

    # Each is a kind of information (table 85) and its description.
    asked: list[Texts]
    # The subtype whose fields it asks for, and the one that it gives the claim.
    wanted_subtype: str
    new_subtype: str
    # The earliest date by which it wants an answer, in ISO form.
    limit: str | None
    visits: list[str]
    texts: list[str]


class Outcome(TypedDict):
    """What a closure says."""

    # Tables 80 and 73.
    result: str
    detail: str
    subtype: str
    # In euros, as a decimal number.
    compensation: str | None
    text: str


# Writing.


def period_code(periods: str, number: int) -> str:
    """Table 42: the kind of time-of-use, then the period. Without periods there is only the total."""
    return "10" if (periods, number) == ("1", 1) else f"{periods}{number}"


def _detail(values: Mapping[str, Any]) -> Body:
    readings = [
        {
            "Integrador": values.get("magnitude") or "AE",
            "CodigoPeriodoDH": period_code(values["periods"], period),
            "LecturaPropuesta": values[f"reading{period}"],
        }
        for period in PERIODS
        if values.get(f"reading{period}") is not None
    ]
    return {element: values.get(name) for name, element in DETAILS.items()} | {
        "LecturasAportadas": {"LecturaAportada": readings},
        "DisconformidadAutoconsumo": {"TipoDisconformidadAutoconsumo": values.get("self_consumption")},
        "UbicacionIncidencia": {element: values.get(name) for name, element in PLACE.items()},
    }


def details(values: Mapping[str, Any]) -> list[Body]:
    """The first detail has plain field names, and the others end in "__2", "__3" and so on."""
    person = values.get("contact") or " ".join(filter(None, [values.get("name"), values.get("surname")]))
    contact = electricity.contact_node(person, values.get("phone", "")) if person else None
    found = [_detail(values) | {"Contacto": contact}]
    for number in range(2, MOST_DETAILS + 1):
        suffix = f"__{number}"
        more = {name.removesuffix(suffix): value for name, value in values.items() if name.endswith(suffix)}
        if more:
            found.append(_detail(more))
    return found


def _person(values: Mapping[str, Any], prefix: str) -> Body:
    def typed(field: str) -> str:
        return values.get(prefix + field, "")

    name = _holders.Name(typed("name"), typed("surname"), typed("second_surname"))
    fitted = _holders.fitted(typed("nif"), name, other_document=bool(typed("passport")))
    return {
        "Nombre": electricity.name_node(*fitted),
        "Telefono": electricity.phone_node(typed("phone")),
        "CorreoElectronico": typed("email"),
    }


def customer_node(values: Mapping[str, Any]) -> Body | None:
    if not (values.get("nif") and values.get("name")):
        return None
    name = [values.get(part, "") for part in ("name", "surname", "second_surname")]
    holder = electricity.holder_nodes(values["nif"], *name, other_document=values.get("passport", False))
    return {"IdCliente": holder["IdCliente"], "IndicadorTipoDireccion": "S", **_person(values, "")}


def request_body(values: Mapping[str, Any], *, kind: str, attachments: list[Attachment]) -> Body:
    claimant = None
    if nif := values.get("claimant_nif"):
        claimant = {"IdReclamante": electricity.identity_node(nif), **_person(values, "claimant_")}
    return {
        "SolicitudReclamacion": {
            "DatosSolicitud": {
                "Tipo": kind,
                "Subtipo": values["subtype"],
                "ReferenciaOrigen": values.get("origin"),
            },
            "VariablesDetalleReclamacion": {"VariableDetalleReclamacion": details(values)},
            "Cliente": customer_node(values),
            "TipoReclamante": values["claimant"],
            "Reclamante": claimant,
            "Comentarios": values.get("comments"),
            "RegistrosDocumento": electricity.documents_node(attachments),
        }
    }


def substance(values: Mapping[str, Any], attachments: list[Attachment]) -> Body:
    """What makes two claims identical. Stored claims are compared by it, so it never gains an element."""
    body = request_body(values, kind="", attachments=attachments)
    if customer := body["SolicitudReclamacion"]["Cliente"]:
        del customer["IdCliente"]["TipoPersona"]
    return body


def information_body(
    values: Mapping[str, Any], *, day: date, asked: list[str], attachments: list[Attachment]
) -> Body:
    """`asked` are the kinds of information (table 85) that this answers."""
    given = _information_items(values, asked, has_documents=bool(attachments))
    # A step 04 has no place for the enquiry's motive, so it travels in the comment.
    retyping = [detail | {"MotivoConsulta": None} for detail in details(values)]
    return {
        "EnvioInformacionReclamacion": {
            "DatosEnvioInformacion": {"FechaInformacion": day},
            "VariablesAportacionInformacion": {"VariableAportacionInformacion": given},
            "VariablesAportacionInformacionParaRetipificacion": {
                "VariableAportacionInformacionParaRetipificacion": retyping
            },
            "Cliente": customer_node(values),
            "Comentarios": information_comment(values),
            "RegistrosDocumento": electricity.documents_node(attachments),
        }
    }


def _information_items(values: Mapping[str, Any], asked: list[str], *, has_documents: bool) -> list[Body]:
    """The new contact details or account, and then the kinds that a document or the comment answers."""
    contact_kind = "04" if "04" in asked else "02"
    items = [
        {
            "TipoInformacion": "05" if name == "new_iban" else contact_kind,
            "Variable": code,
            "Valor": values[name],
        }
        for name, code in VARIABLES.items()
        if values.get(name)
    ]
    answered = {item["TipoInformacion"] for item in items}
    for kind in asked:
        in_comment = kind == "06"
        in_documents = has_documents and kind in ("01", "03", "04")
        if kind not in answered and (in_comment or in_documents):
            items.append({"TipoInformacion": kind})
    return items


def information_comment(values: Mapping[str, Any]) -> str:
    lines = []
    if values.get("comments"):
        lines.append(values["comments"])
    if values.get("enquiry"):
        lines.append(f"Motivo de la consulta: {values['enquiry']}.")
    if values.get("missing"):
        lines.append(f"No se ha podido obtener: {values['missing']}")
    return "\n".join(lines)


# Reading.


class _Invoice(NamedTuple):
    number: str
    # None where its file does not say.
    has_load_curve: bool | None


def _invoices(message: Node) -> list[_Invoice]:
    """Those of an F1. Only 01 in table 110 says that a load curve comes with one."""
    found = []
    for invoice in [*message.all("FacturaATR"), *message.all("OtrasFacturas")]:
        curve = invoice.text("IndicativoCurvaCarga")
        if number := invoice.text("CodigoFiscalFactura"):
            found.append(_Invoice(number, curve.zfill(2) == "01" if curve else None))
    return found


def _acceptance(message: Node) -> Arguments:
    return {"reference": message.text("CodigoReclamacionDistribuidora")}


def _visit(visit: Node) -> str:
    day = visit.day("Fecha")
    parts = [
        show_date(day) if day else "",
        f"{visit.text('HoraDesde')[:5]}–{visit.text('HoraHasta')[:5]}",
        labels.table("74").get(visit.text("TipoIntervencion"), ""),
        labels.table("75").get(visit.text("Resultado"), ""),
        visit.text("DetalleResultado"),
    ]
    return " · ".join(filter(None, parts))


def _communication(message: Node) -> Arguments:
    limits = filter(None, (node.as_day() for node in message.all("FechaLimiteEnvio")))
    earliest = min(limits, default=None)
    news = News(
        asked=[
            [item.text("TipoInformacionAdicional"), item.text("DescPeticionInformacion")]
            for item in message.all("SolicitudInformacionAdicional")
            if item.text("TipoInformacionAdicional")
        ],
        wanted_subtype=message.text("SolicitudInformacionAdicionalParaRetipificacion/Subtipo"),
        new_subtype=message.text("Retipificacion/Subtipo"),
        limit=earliest.isoformat() if earliest else None,
        visits=[_visit(visit) for visit in message.all("Intervencion")],
        texts=[
            *message.texts("DescInformacionIntermedia"),
            *message.texts("DescRetipificacion"),
            *message.texts("Comentarios"),
        ],
    )
    kind = deciding(message.text("TipoComunicacion"), "TipoComunicacion").zfill(2)
    return {**_acceptance(message), **news, "kind": kind, "links": electricity.links(message)}


def _closure(message: Node) -> Arguments:
    paid = message.number("IndemnizacionAbonada")
    outcome = Outcome(
        result=deciding(message.text("ResultadoReclamacion"), "ResultadoReclamacion").zfill(2),
        detail=message.text("DetalleResultado"),
        subtype=message.text("Subtipo"),
        compensation=None if paid is None else f"{paid:f}",
        text=" ".join([*message.texts("Observaciones"), *message.texts("Comentarios")]),
    )
    return {**_acceptance(message), "outcome": outcome, "links": electricity.links(message)}


STEPS = (
    Step("01", SCHEMA, phrase("Our claim")),
    *electricity.answer_steps("02", "AceptacionReclamacion", _acceptance, refusal="RechazoReclamacion"),
    Step(
        "03",
        "PeticionInformacionAdicionalReclamacion",
        phrase("News from the distributor"),
        "communicate",
        _communication,
        repeats=True,
    ),
    Step("04", INFORMATION_SCHEMA, phrase("Our information")),
    Step("05", "CierreReclamacion", phrase("Claim closed"), "close", _closure),
    *electricity.cancellation_steps(
        "08",
        "09",
        "AceptacionAnulacionReclamacion",
        request="AnulacionSolicitudReclamacion",
        refusal="RechazoReclamacion",
    ),
)
