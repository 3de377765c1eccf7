"""The XML of a self-consumption M1."""

from collections.abc import Mapping
from typing import Any

from portal.cases import facts
from portal.cases.documents import Attachment
from portal.cases.facts import FormValues
from portal.cases.flow import Body, Step
from portal.cnmc import _holders
from portal.cnmc.node import Node
from portal.cnmc.outline import Field
from portal.cnmc.reader import parse
from portal.phrases import phrase
from portal.requests.electricity import messages as electricity
from portal.supplies.models import SupplyPoint
from selfconsumption.messages import Generator, InstallationData, activation

SCHEMA = "ModificacionDeATR"
# The element behind each field of the form.
ELEMENTS = {
    "kind": "TipoAutoconsumo",
    "subsection": "TipoSubseccion",
    "tariff": "TarifaATR",
    "essential": "IndEsencial",
    "comments": "ModificacionDeATR/Comentarios",
}
# The element that holds each of a generator's codes, and its path in the schema.
GENERATOR_FIELDS = {
    "installation": "TipoInstalacion",
    "scheme": "EsquemaMedida",
    "auxiliary": "SSAA",
    "single": "UnicoContrato",
}
GENERATOR_ELEMENTS = {name: f"DatosInstGen/{element}" for name, element in GENERATOR_FIELDS.items()}
# The kind of administrative request for each change. The others are technical.
_ADMINISTRATIVE = {"shares": "R", "data": "U"}


def shares_contract_outside_inner_network(generator: Generator) -> bool:
    """Whether its auxiliary services share the supply's contract, on a connection that forbids it."""
    shares_contract = generator.get("SSAA") == "S" and generator.get("UnicoContrato") == "S"
    return shares_contract and generator.get("TipoInstalacion") in ("02", "03")


def has_power_and_connection(generator: Generator) -> bool:
    return bool(generator.get("PotInstaladaGen") and generator.get("TipoInstalacion"))


def generator_codes(generator: Generator) -> FormValues:
    """By the names in `GENERATOR_FIELDS`. A missing one is None."""
    return {name: generator.get(element) for name, element in GENERATOR_FIELDS.items()}


def owner_node(*, nif: str, name: str, surname: str, phone: str) -> Body:
    return {
        "IdTitular": electricity.identity_node(nif),
        "Nombre": electricity.name_node(*_holders.fitted(nif, _holders.Name(name, surname))),
        "Telefono": electricity.phone_node(phone),
    }


def edited_generator(known: Generator, *, codes: FormValues, watts: int, owner: Body | None) -> Generator:
    """`known` with what a clerk typed, less its blank elements. With no `owner`, the known one stays."""
    edited = dict(known)
    for name, element in GENERATOR_FIELDS.items():
        edited[element] = codes[name]
    edited["PotInstaladaGen"] = str(watts)
    if owner:
        edited["TitularRepresentanteGen"] = owner
    return {element: value for element, value in edited.items() if value}


def installations_node(items: list[InstallationData], generator: Field) -> Body:
    """Of the generators' data, only what `generator` can hold: an M1 takes less than a D1 brings."""

    def fitted(data: Generator) -> Generator:
        return {
            name: value
            for name, value in data.items()
            if name in generator.children and generator.children[name].accepts(value)
        }

    return {
        "DatosSuministro": {"TipoCUPS": items[0].get("cups_type") or "01"},
        "DatosCAU": [
            {
                "CAU": item["cau"],
                "TipoAutoconsumo": item["kind"],
                "TipoSubseccion": item["subsection"],
                "Colectivo": item["collective"],
                "DatosInstGen": [fitted(data) for data in item["generators"]],
            }
            for item in items
        ],
    }


def _request_node(values: Mapping[str, Any]) -> Body:
    administrative = _ADMINISTRATIVE.get(values["change"])
    return {
        "TipoModificacion": "S" if administrative else "N",
        "TipoSolicitudAdministrativa": administrative,
        # The CNMC's own schema requires it, although the bundled copy does not.
        "IndEsencial": values.get("essential", "00"),
        **electricity.timing_node(facts.as_date(values.get("day"))),
    }


def _contract_node(values: Mapping[str, Any], supply: SupplyPoint, schema: Field) -> Body:
    powers = {int(period): watts for period, watts in values.get("powers", {}).items()} or supply.powers
    return {
        "Autoconsumo": installations_node(values["installations"], schema["DatosInstGen"]),
        "TipoContratoATR": supply.contract_type,
        "CondicionesContractuales": {
            "TarifaATR": values.get("tariff") or supply.tariff,
            "PotenciasContratadas": {
                "Potencia": [{"@Periodo": period, "#text": watts} for period, watts in sorted(powers.items())]
            },
        },
        "Contacto": electricity.contact_node(supply.customer.name, values.get("phone", "")),
    }


def request_body(
    values: Mapping[str, Any], supply: SupplyPoint, attachments: list[Attachment], schema: Field
) -> Body:
    customer = electricity.customer_node(supply.customer, phone=values.get("phone", ""))
    return {
        "ModificacionDeATR": {
            "DatosSolicitud": _request_node(values),
            "Contrato": _contract_node(values, supply, schema),
            "Cliente": customer | {"IndicadorTipoDireccion": "S"},
            "Comentarios": values.get("comments"),
            "RegistrosDocumento": electricity.documents_node(attachments),
        }
    }


def terms_in(content: bytes) -> tuple[str, dict[int, int]]:
    """The tariff, and the watts by period, that a request of ours gave."""
    request = Node(parse(content))
    powers = {int(power.element.get("Periodo")): int(power.value) for power in request.all("Potencia")}
    return request.text("TarifaATR"), powers


STEPS = (
    Step("01", SCHEMA, phrase("Our request")),
    *electricity.answer_steps("02", "AceptacionModificacionDeATR", electricity.acceptance),
    *electricity.field_steps(incident="03", reply="13", rejection="04"),
    Step("05", "ActivacionModificacionDeATR", phrase("Activation"), "activate", activation),
    *electricity.cancellation_steps("06", "07", "AceptacionAnulacion"),
)
