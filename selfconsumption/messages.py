"""The XML that D1, M2 and M1 share: installations, and the activation."""

from collections.abc import Mapping
from typing import Any, NotRequired, TypeAlias, TypedDict

from portal.cases.flow import Arguments
from portal.cnmc.node import Node
from portal.requests.electricity import messages as electricity

# The kinds of document (table 61).
AGREEMENT = "09"
CERTIFICATE = "10"
COEFFICIENTS = "12"

# A generator's elements as they came. Each schema has others, and an M1 sends back those that it can.
Generator: TypeAlias = dict[str, Any]
# What a message says of a supply point, by the names of that model's fields.
SupplyValues: TypeAlias = dict[str, str | int | bool]


class InstallationData(TypedDict):
    """What a message says of one CAU."""

    cau: str
    # The type of self-consumption (table 113).
    kind: str
    subsection: str
    collective: bool
    cups_type: NotRequired[str]
    generators: list[Generator]


def installations(message: Node) -> list[InstallationData]:
    """Older schemas had no DatosCAU, so each is found by its CAU."""
    found = []
    for cau in message.all("CAU"):
        if not cau.value:
            continue
        node = Node(cau.element.getparent())
        found.append(
            InstallationData(
                cau=cau.value.upper()[:30],
                kind=node.text("TipoAutoconsumo")[:4],
                subsection=node.text("TipoSubseccion")[:4],
                collective=node.text("Colectivo") == "S",
                cups_type=message.text("TipoCUPS"),
                generators=[generator.data() for generator in node.all("DatosInstGen")],
            )
        )
    return found


def watts_of(generator: Mapping[str, Any]) -> int:
    """0 where it is missing or unreadable."""
    power = str(generator.get("PotInstaladaGen", ""))
    return int(power) if power.isdecimal() else 0


def owner_of(generator: Mapping[str, Any]) -> str:
    owner = generator.get("TitularRepresentanteGen")
    name = owner.get("Nombre") if isinstance(owner, dict) else None
    return " ".join(map(str, name.values())) if isinstance(name, dict) else ""


def _without_personal_data(generator: Generator, *, keeps_place: bool) -> Generator:
    """Only what describes the plant, and where it is if that is still someone's."""
    kept = ["CIL", "TecGenerador", "Combustible", "PotInstaladaGen", "TipoInstalacion", "EsquemaMedida"]
    kept += ["SSAA", "UnicoContrato", *(("RefCatastro", "UTM") if keeps_place else ())]
    return {name: value for name, value in generator.items() if name in kept}


def supply_values(node: Node) -> SupplyValues:
    values: SupplyValues = {}
    if (period := node.text("PeriodicidadFacturacion")) in ("01", "02"):
        values["billing_period"] = period
    if essential := node.text("IndEsencial"):
        values["essential"] = essential not in ("00", "N")
    return values


def activation(message: Node) -> Arguments:
    """Of an M1 or an M2."""
    contract = supply_values(message)
    if len(tariff := message.text("TarifaATR")) == 3:
        contract["tariff"] = tariff
    if len(contract_type := message.text("TipoContratoATR")) == 2:
        contract["contract_type"] = contract_type
    for power in message.all("PotenciasContratadas/Potencia"):
        period = power.element.get("Periodo", "").strip()
        is_storable = power.value.isdecimal() and len(power.value) < 10
        if period in ("1", "2", "3", "4", "5", "6") and is_storable:
            contract[f"power_p{period}"] = int(power.value)
    return {
        "day": electricity.activation_day(message),
        "contract": contract,
        "installations": installations(message),
    }
