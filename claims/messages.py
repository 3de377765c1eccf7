"""The XML of R1."""

from collections.abc import Mapping
from typing import Any

from portal.cases import electricity, facts
from portal.cases.flow import Step, deciding
from portal.cnmc import labels
from portal.cnmc.node import Node
from portal.phrases import phrase, show_date

HOLDER, RETAILER = "01", "06"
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
# The variable (table 76) that carries each value of a step 04.
VARIABLES = {"new_phone": "01", "new_contact": "02", "new_email": "03", "new_iban": "04"}


def period_code(periods: str, number: int) -> str:
    """Table 42: the kind of time-of-use, then the period. Without periods there is only the total."""
    return "10" if (periods, number) == ("1", 1) else f"{periods}{number}"


def _detail(values: Mapping[str, Any]) -> dict[str, Any]:
    readings = [
        {
            "Integrador": values.get("magnitude") or "AE",
            "CodigoPeriodoDH": period_code(values["periods"], n),
            "LecturaPropuesta": reading,
        }
        for n in PERIODS
        if (reading := values.get(f"reading{n}")) is not None
    ]
    return {element: values.get(name) for name, element in DETAILS.items()} | {
        "LecturasAportadas": {"LecturaAportada": readings},
        "DisconformidadAutoconsumo": {"TipoDisconformidadAutoconsumo": values.get("self_consumption")},
        "UbicacionIncidencia": {element: values.get(name) for name, element in PLACE.items()},
    }


def details(values: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The first detail has plain field names, and the others end in "__2", "__3" and so on."""
    person = values.get("contact") or " ".join(filter(None, [values.get("name"), values.get("surname")]))
    contact = electricity.contact_node(person, values.get("phone", "")) if person else None
    found = [_detail(values) | {"Contacto": contact}]
    for number in range(2, MOST_DETAILS + 1):
        if more := {
            name.removesuffix(f"__{number}"): value
            for name, value in values.items()
            if name.endswith(f"__{number}")
        }:
            found.append(_detail(more))
    return found


def _person(values: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    name, surname, second, phone, email = (
        values.get(prefix + part, "") for part in ("name", "surname", "second_surname", "phone", "email")
    )
    return {
        "Nombre": electricity.name_node(name, surname, second),
        "Telefono": electricity.phone_node(phone),
        "CorreoElectronico": email,
    }


def customer_node(values: Mapping[str, Any]) -> dict[str, Any] | None:
    if not (values.get("nif") and values.get("name")):
        return None
    identity = electricity.identity_node(values["nif"], other_document=values.get("passport", False))
    return {"IdCliente": identity, "IndicadorTipoDireccion": "S", **_person(values, "")}


def request_body(
    values: Mapping[str, Any], *, kind: str, attachments: list[dict[str, str]]
) -> dict[str, Any]:
    claimant = (
        {"IdReclamante": electricity.identity_node(nif), **_person(values, "claimant_")}
        if (nif := values.get("claimant_nif"))
        else None
    )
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


def information_body(
    values: Mapping[str, Any], *, day: Any, asked: list[str], attachments: list[dict[str, str]]
) -> dict[str, Any]:
    """`asked` are the kinds of information (table 85) that this answers."""
    given = [
        {
            "TipoInformacion": "05" if name == "new_iban" else "04" if "04" in asked else "02",
            "Variable": code,
            "Valor": values[name],
        }
        for name, code in VARIABLES.items()
        if values.get(name)
    ]
    answered = {item["TipoInformacion"] for item in given}
    given += [
        {"TipoInformacion": kind}
        for kind in asked
        if kind not in answered and (kind == "06" or (attachments and kind in ("01", "03", "04")))
    ]
    # A step 04 has no place for the enquiry's motive, so it travels in the comment.
    retyping = [detail | {"MotivoConsulta": None} for detail in details(values)]
    comments = [
        values.get("comments"),
        values.get("enquiry") and f"Motivo de la consulta: {values['enquiry']}.",
    ]
    comments += [values.get("missing") and f"No se ha podido obtener: {values['missing']}"]
    return {
        "EnvioInformacionReclamacion": {
            "DatosEnvioInformacion": {"FechaInformacion": day},
            "VariablesAportacionInformacion": {"VariableAportacionInformacion": given},
            "VariablesAportacionInformacionParaRetipificacion": {
                "VariableAportacionInformacionParaRetipificacion": retyping
            },
            "Cliente": customer_node(values),
            "Comentarios": "\n".join(filter(None, comments)),
            "RegistrosDocumento": electricity.documents_node(attachments),
        }
    }


def _acceptance(message: Node) -> dict[str, Any]:
    return {"reference": message.text("CodigoReclamacionDistribuidora")}


def _visit(visit: Node) -> str:
    day = visit.day("Fecha")
    hours = "–".join(visit.text(name)[:5] for name in ("HoraDesde", "HoraHasta"))
    parts = [show_date(day) if day else "", hours, labels.table("74").get(visit.text("TipoIntervencion"), "")]
    return " · ".join(
        filter(
            None,
            [*parts, labels.table("75").get(visit.text("Resultado"), ""), visit.text("DetalleResultado")],
        )
    )


def _communication(message: Node) -> dict[str, Any]:
    limits = [day for node in message.all("FechaLimiteEnvio") if (day := facts.storable(node.as_day()))]
    asked = [
        [item.text("TipoInformacionAdicional"), item.text("DescPeticionInformacion")]
        for item in message.all("SolicitudInformacionAdicional")
    ]
    return _acceptance(message) | {
        "kind": deciding(message.text("TipoComunicacion"), "TipoComunicacion").zfill(2),
        "asked": [item for item in asked if item[0]],
        "wanted_subtype": message.text("SolicitudInformacionAdicionalParaRetipificacion/Subtipo"),
        "limit": min(limits, default=None),
        "new_subtype": message.text("Retipificacion/Subtipo"),
        "visits": [_visit(visit) for visit in message.all("Intervencion")],
        "texts": [
            *message.texts("DescInformacionIntermedia"),
            *message.texts("DescRetipificacion"),
            *message.texts("Comentarios"),
        ],
        "links": electricity.links(message),
    }


def _closure(message: Node) -> dict[str, Any]:
    outcome = {
        "result": deciding(message.text("ResultadoReclamacion"), "ResultadoReclamacion").zfill(2),
        "detail": message.text("DetalleResultado"),
        "subtype": message.text("Subtipo"),
        "compensation": message.number("IndemnizacionAbonada"),
        "text": " ".join([*message.texts("Observaciones"), *message.texts("Comentarios")]),
    }
    return _acceptance(message) | {"outcome": outcome, "links": electricity.links(message)}


STEPS = (
    Step("01", "ReclamacionPeticion", phrase("Our claim")),
    *electricity.answer_steps("02", "AceptacionReclamacion", _acceptance, refusal="RechazoReclamacion"),
    Step(
        "03",
        "PeticionInformacionAdicionalReclamacion",
        phrase("News from the distributor"),
        "communicate",
        _communication,
        repeats=True,
    ),
    Step("04", "EnvioInformacionReclamacion", phrase("Our information")),
    Step("05", "CierreReclamacion", phrase("Claim closed"), "close", _closure),
    *electricity.cancellation_steps(
        "08",
        "09",
        "AceptacionAnulacionReclamacion",
        request="AnulacionSolicitudReclamacion",
        refusal="RechazoReclamacion",
    ),
)
