"""The XML of D1, M2 and M1. An installation is one CAU's data, as a plain dictionary."""

from collections.abc import Mapping
from typing import Any

from portal.cases import electricity, facts
from portal.cases.flow import Step, deciding
from portal.cnmc.node import Node
from portal.cnmc.outline import Field
from portal.phrases import phrase
from portal.supplies.models import SupplyPoint

DISCOUNT_FIELDS = {
    "invoice": "CodigoFiscalFactura",
    "days": "DiasRetardoActivAutocons",
    "yearly_energy": "ValorEnergiaAnualCalculada",
    "hourly_energy": "ValorEnergiaHorariaCalculada",
    "power": "PotInstaladaGen",
}


def installations(message: Node) -> list[dict[str, Any]]:
    """Older schemas had no DatosCAU, so each is found by its CAU."""
    found = []
    for cau in message.all("CAU"):
        node = Node(cau.element.getparent())
        if cau.value:
            found.append(
                {
                    "cau": cau.value.upper()[:30],
                    "kind": node.text("TipoAutoconsumo")[:4],
                    "subsection": node.text("TipoSubseccion")[:4],
                    "collective": node.text("Colectivo") == "S",
                    "cups_type": message.text("TipoCUPS"),
                    "generators": [generator.data() for generator in node.all("DatosInstGen")],
                }
            )
    return found


def _supply_values(node: Node) -> dict[str, Any]:
    values: dict[str, Any] = {}
    if (period := node.text("PeriodicidadFacturacion")) in ("01", "02"):
        values["billing_period"] = period
    if essential := node.text("IndEsencial"):
        values["essential"] = essential not in ("00", "N")
    return values


def _discount(node: Node) -> dict[str, Any]:
    days = {"since": "FechaInicioConteoActivAutocons", "start": "FechaDesde", "end": "FechaHasta"}
    return {name: node.text(path) for name, path in DISCOUNT_FIELDS.items()} | {
        n: node.day(p) for n, p in days.items()
    }


def notices(message: Node) -> dict[str, Any]:
    found = []
    for motive in message.all("MotivoCambioATRDesdeDistribuidora"):
        node = Node(motive.element.getparent())
        notice = {
            "motive": motive.value.zfill(2)[:4],
            "day": node.day("FechaPrevistaAplicacionCambioATR"),
            "limit": node.day("FechaMaximaRechazo"),
            "supply": _supply_values(node),
            "installations": installations(node),
            "discounts": [_discount(item) for item in node.all("InfoRetardoActivAutocons")],
        }
        found += [facts.storable(notice)] if motive.value else []
    return {
        "notices": deciding(found, "MotivoCambioATRDesdeDistribuidora"),
        "links": electricity.links(message),
    }


def activation(message: Node) -> dict[str, Any]:
    contract = _supply_values(message)
    for name, path, length in (("tariff", "TarifaATR", 3), ("contract_type", "TipoContratoATR", 2)):
        if len(code := message.text(path)) == length:
            contract[name] = code
    for power in message.all("PotenciasContratadas/Potencia"):
        if (
            power.element.get("Periodo", "").strip() in list("123456")
            and power.value.isdecimal()
            and len(power.value) < 10
        ):
            contract[f"power_p{power.element.get('Periodo').strip()}"] = int(power.value)
    return {
        "day": electricity.activation_day(message),
        "contract": contract,
        "installations": installations(message),
    }


def rejection_body(*, day: Any, code: str, comment: str, attachments: list[dict[str, str]]) -> dict[str, Any]:
    reason = {"Secuencial": 1, "CodigoMotivo": code, "Comentarios": comment}
    return {
        "Rechazos": {
            "FechaRechazo": day,
            "Rechazo": reason,
            "RegistrosDocumento": electricity.documents_node(attachments),
        }
    }


def installations_node(items: list[dict[str, Any]], generator: Field) -> dict[str, Any]:
    """Of the generators' data, only what `generator` can hold: an M1 takes less than a D1 brings."""

    def fitted(data: Mapping[str, Any]) -> dict[str, Any]:
        return {
            name: v
            for name, v in data.items()
            if name in generator.children and generator.children[name].accepts(v)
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


def request_body(
    values: Mapping[str, Any], supply: SupplyPoint, attachments: list[dict[str, str]], schema: Field
) -> dict[str, Any]:
    administrative = {"shares": "R", "data": "U"}.get(values["change"])
    powers = supply.powers or {int(period): watts for period, watts in values.get("powers", {}).items()}
    contract = {
        "Autoconsumo": installations_node(values["installations"], schema["DatosInstGen"]),
        "TipoContratoATR": supply.contract_type,
        "CondicionesContractuales": {
            "TarifaATR": values.get("tariff") or supply.tariff,
            "PotenciasContratadas": {
                "Potencia": [{"@Periodo": n, "#text": watts} for n, watts in sorted(powers.items())]
            },
        },
        "Contacto": electricity.contact_node(supply.customer.name, values.get("phone", "")),
    }
    request = {
        "TipoModificacion": "S" if administrative else "N",
        "TipoSolicitudAdministrativa": administrative,
        # The CNMC's own schema requires it, although the bundled copy does not.
        "IndEsencial": values.get("essential", "00"),
    }
    return {
        "ModificacionDeATR": {
            "DatosSolicitud": request | electricity.timing_node(facts.as_date(values.get("day"))),
            "Contrato": contract,
            "Cliente": electricity.customer_node(supply.customer, phone=values.get("phone", ""))
            | {"IndicadorTipoDireccion": "S"},
            "Comentarios": values.get("comments"),
            "RegistrosDocumento": electricity.documents_node(attachments),
        }
    }


D1_STEPS = (
    Step("01", "NotificacionCambiosATRDesdeDistribuidor", phrase("Notice of a change"), "notify", notices),
    Step("02", "RechazoD1", phrase("Our rejection")),
    Step("10", "AnulacionD1", phrase("Notice annulled"), "annul"),
)
M2_STEPS = (
    Step("02", "Rechazo", phrase("The change could not be activated"), "decline", electricity.rejection),
    Step("05", "ActivacionModificacionDeATRUnidir", phrase("Activation"), "activate", activation),
)
M1_STEPS = (
    Step("01", "ModificacionDeATR", phrase("Our request")),
    *electricity.answer_steps("02", "AceptacionModificacionDeATR", electricity.acceptance),
    *electricity.field_steps(incident="03", reply="13", rejection="04"),
    Step("05", "ActivacionModificacionDeATR", phrase("Activation"), "activate", activation),
    *electricity.cancellation_steps("06", "07", "AceptacionAnulacion"),
)
