"""The XML that a switch, a new supply and a change of contract have in common."""

from collections.abc import Sequence

from portal.cases.documents import Attachment
from portal.cases.facts import FormValues
from portal.cases.flow import Arguments, Body, Step
from portal.cnmc.node import Node
from portal.contracts import _facts as record
from portal.contracts import _hearing
from portal.phrases import phrase
from portal.requests.electricity import messages as electricity
from switching._electricity import asked
from switching._electricity.asked import Person

# It has every element below, so the forms of all four processes take their fields from it.
FULLEST_SCHEMA = "CambiodeComercializadorConCambios"
ELEMENTS = {
    "tariff": "TarifaATR",
    "contract_type": "TipoContratoATR",
    "voltage": "TensionSolicitada",
    "cnae": "CNAE",
    "essential": "IndEsencial",
    "billing_period": "PeriodicidadFacturacion",
    "paper_code": "CIEPapel/CodigoCie",
    "paper_seal": "SelloElectronico",
    "paper_voltage": "TensionSuministroCIE",
    "paper_use": "TipoSuministro",
    "street_type": "TipoVia",
    "street": "Calle",
    "number": "NumeroFinca",
    "floor": "Piso",
    "door": "Puerta",
    "comments": "Comentarios",
}
# Table 53, for the changes that leave the holder as they are.
_ADMINISTRATIVE = {asked.CONTACT: "A", asked.IDENTITY: "C", asked.BILLING_PERIOD: "P"}


# Reading.


def acceptance(message: Node) -> Arguments:
    return electricity.acceptance(message) | {"needs_field_work": message.text("ActuacionCampo") != "N"}


def activation_day(message: Node) -> Arguments:
    """The record takes an activation that lacks its date from its header's, and the case must agree."""
    stated = message.day("FechaActivacion") or message.day("Fecha")
    return {"day": stated or message.day("FechaSolicitud"), "is_dated": bool(stated)}


def _activation(message: Node) -> Arguments:
    terms = record.terms(message.text("TarifaATR"), _hearing._watts(message))
    return activation_day(message) | {"terms": terms}


def result(message: Node) -> str:
    """How a withdrawal or a reinstatement ended (tables 118 and 134)."""
    code = message.text("ResultadoActivacion")[:2]
    return code and code.zfill(2)


def _announcement(message: Node) -> Arguments:
    return {"day": message.day("FechaActivacionPrevista")}


def _departure(message: Node) -> Arguments:
    return {"day": message.day("FechaActivacion") or message.day("Fecha")}


# The steps.


def request_steps(schema: str, *, accepted: str, activated: str) -> list[Step]:
    """Our request, its answer and its activation, by their schemas."""
    return [
        Step("01", schema, phrase("Our request")),
        *electricity.answer_steps("02", accepted, acceptance),
        Step("05", activated, phrase("Activation"), "activate", _activation),
    ]


FIELD_STEPS = electricity.field_steps(incident="03", reply="13", rejection="04")

DEPARTURE_STEPS = (
    Step(
        "11",
        "AceptacionCambiodeComercializadorSaliente",
        phrase("Switch announced"),
        "announce",
        _announcement,
        repeats=True,
    ),
    Step("06", "ActivacionComercializadorSaliente", phrase("Switch activated"), "leave", _departure),
    Step("10", "AceptacionAnulacion", phrase("The switch was cancelled"), "call_off"),
    Step("12", "RechazoCambiodeComercializadorSaliente", phrase("Rejected in the field"), "fall_through"),
)


# Writing.


def timing_node(values: FormValues) -> Body:
    at_next_reading = bool(values.get("next_reading"))
    return electricity.timing_node(asked.day_in(values, "day"), at_next_reading=at_next_reading)


def conditions_of_switch(values: FormValues) -> Body:
    """Whether it goes ahead over a cut, and over the social tariff."""
    return {
        "ContratacionIncondicionalPS": bool(values.get("even_if_cut")),
        "ContratacionIncondicionalBS": bool(values.get("leaves_social_tariff")),
    }


def kind_of_change(values: FormValues) -> Body:
    """Technical, administrative or both (table 7), and which administrative one."""
    change = values["change"]
    administrative = values.get("transfer") if change in asked.WITH_HOLDER else _ADMINISTRATIVE.get(change)
    is_technical = change in asked.WITH_TERMS
    kind = "N" if is_technical else "S"
    if is_technical and administrative:
        kind = "A"
    return {"TipoModificacion": kind, "TipoSolicitudAdministrativa": administrative}


def particulars(values: FormValues) -> Body:
    """The rest of what a C2, an A3 and an M1 say of the request itself."""
    voltage = values.get("voltage")
    return {
        "CNAE": values.get("cnae"),
        "IndEsencial": values.get("essential"),
        "SolicitudTension": True if voltage else None,
        "TensionSolicitada": voltage,
        **timing_node(values),
    }


def customer_node(person: Person) -> Body:
    return {
        **electricity.holder_nodes(person.nif, *person.name, other_document=person.other_document),
        "Telefono": electricity.phone_node(person.phone),
        # The field is optional, so an address that does not fit is left out.
        "CorreoElectronico": person.email if len(person.email) <= electricity._LONGEST_EMAIL else "",
    }


def notes_nodes(values: FormValues, attachments: Sequence[Attachment]) -> Body:
    return {
        "Comentarios": values.get("comments"),
        "RegistrosDocumento": electricity.documents_node(attachments),
    }


def contract_request(
    request: Body, values: FormValues, person: Person, attachments: Sequence[Attachment]
) -> Body:
    """The content of a C2, an A3 or an M1, around its `request` node."""
    has_terms = values["change"] in asked.WITH_TERMS
    return {
        "DatosSolicitud": request,
        "Contrato": _contract_node(values, person) if has_terms else None,
        "Cliente": customer_node(person) | _tax_address_nodes(values),
        "DocTecnica": _paper_node(values) if has_terms else None,
        **notes_nodes(values, attachments),
    }


def _contract_node(values: FormValues, person: Person) -> Body:
    """It names no self-consumption, since the distributor would take that for a change of it (G8)."""
    powers = [{"@Periodo": period, "#text": watts} for period, watts in asked.watts_in(values).items()]
    return {
        "FechaFinalizacion": asked.day_in(values, "end_date"),
        "TipoContratoATR": values["contract_type"],
        "CondicionesContractuales": {
            "TarifaATR": values["tariff"],
            "PotenciasContratadas": {"Potencia": powers},
        },
        "Contacto": electricity.contact_node(person.whole_name, person.phone),
    }


def _tax_address_nodes(values: FormValues) -> Body:
    if not values.get("other_address"):
        return {"IndicadorTipoDireccion": "S"}
    street = {
        "TipoVia": values["tax_street_type"],
        "Calle": values["tax_street"],
        "NumeroFinca": values["tax_number"],
        "Piso": values.get("tax_floor"),
        "Puerta": values.get("tax_door"),
    }
    address = {
        "Pais": "España",
        # An INE code starts with its province's.
        "Provincia": values["tax_municipality"][:2],
        "Municipio": values["tax_municipality"],
        "CodPostal": values["tax_postcode"],
        "Via": street,
    }
    return {"IndicadorTipoDireccion": "F", "Direccion": address}


def _paper_node(values: FormValues) -> Body | None:
    kind = values.get("paper")
    if not kind:
        return None
    code = values["paper_code"]
    if kind == asked.ELECTRONIC_CERTIFICATE:
        certificate = {"CodigoCie": code, "SelloElectronico": values.get("paper_seal")}
        return {"DatosCie": {"CIEElectronico": certificate}}
    watts = round(float(values["paper_power"]) * 1000)
    issued = asked.day_in(values, "paper_date")
    expires = asked.day_in(values, "paper_expiry")
    if kind == asked.PAPER_CERTIFICATE:
        certificate = {
            "CodigoCie": code,
            "PotenciaInstBT": watts,
            "FechaEmisionCie": issued,
            "FechaCaducidadCie": expires,
            "NifInstalador": values["installer_nif"],
            "TensionSuministroCIE": values["paper_voltage"],
            "TipoSuministro": values["paper_use"],
        }
        return {"DatosCie": {"CIEPapel": certificate}}
    commissioning = {
        "CodigoApm": code,
        "PotenciaInstAT": watts,
        "FechaEmisionApm": issued,
        "FechaCaducidadApm": expires,
        "TensionSuministroAPM": values["paper_voltage"],
        "NifInstalador": values["installer_nif"],
    }
    return {"DatosAPM": commissioning}
