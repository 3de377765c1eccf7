"""The subtypes of a claim (table 82): the type of each, and the fields that it cannot do without."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from claims.r1 import _search, messages
from portal.cnmc import ELECTRICITY, labels
from portal.supplies.rulebook import Rulebook

# Our fields for each name in the reference table. Where the schema puts a field in a node with
# other required ones, they come along: a customer has a NIF and a name, and a contact has a phone.
FIELDS_OF = {
    "cups": ["cups"],
    "comentarios": ["comments"],
    "nif_cliente": ["nif", "name"],
    "nombre_cliente": ["nif", "name"],
    "telefono_contacto": ["phone"],
    "persona_de_contacto": ["contact", "phone"],
    "codigo_de_solicitud": ["request_code"],
    "cod_reclam_anterior": ["earlier_claim"],
    "num_fact": ["invoice"],
    "fecha_desde": ["start_date"],
    "fecha_hasta": ["end_date"],
    "fecha_incidente": ["incident_date"],
    "fecha_de_lectura": ["reading_date"],
    "lectura": ["periods", "reading1"],
    "sol_nuevos_suministro": ["connection_file"],
    "numero_expediente_fraude": ["fraud_file"],
    "ubicacion_incidencia": ["place", "province", "municipality"],
    "importe_reclamado": ["amount"],
    "cta_banco": ["iban"],
    "concepto_contratacion": ["contract_item"],
    "tipo_atencion_incorrecta": ["attention"],
    "codigo_incidencia": ["fault"],
    "tipo_concepto_facturado": ["billed_item"],
    "disconformidad_autoconsumo": ["self_consumption"],
    "motivo_consulta": ["enquiry"],
    "cau": ["cau"],
}
# The only motive of an enquiry (table 140) that has a connection file.
ABOUT_A_CONNECTION = "02"


@dataclass(frozen=True)
class Subtype:
    """One thing that can be claimed. `minimum` names the form's fields that it requires."""

    code: str
    type: str
    minimum: tuple[str, ...]

    def required(self, values: Mapping[str, Any]) -> tuple[str, ...]:
        """Those of `minimum` that a claim with these values cannot do without."""
        needs_no_file = "enquiry" in self.minimum and values.get("enquiry") != ABOUT_A_CONNECTION
        return tuple(name for name in self.minimum if not (name == "connection_file" and needs_no_file))

    @property
    def label(self) -> str:
        return labels.labelled("82", self.code)

    @property
    def type_label(self) -> str:
        return labels.table("81").get(self.type, self.type)


@cache
def known() -> dict[str, Subtype]:
    """Every subtype of the reference table, by its code."""
    rows = labels.reference_data(ELECTRICITY)["SUBTYPES_R101"]
    return {row["code"]: Subtype(row["code"], row["type"], _our_fields(row["min_fields"])) for row in rows}


def _our_fields(names: list[str]) -> tuple[str, ...]:
    fields: list[str] = []
    for name in names:
        fields += FIELDS_OF.get(name, [])
    return tuple(dict.fromkeys(fields))


def offered(rules: Rulebook) -> dict[str, Subtype]:
    """Those that the schema in force allows, in the order of their codes."""
    allowed = rules.outline(ELECTRICITY, messages.SCHEMA)[messages.SUBTYPE_ELEMENT].codes
    return {code: subtype for code, subtype in sorted(known().items()) if code in allowed}


def matching(text: str, rules: Rulebook) -> list[Subtype]:
    """Those that fit what was typed, the best first. With no text, all, this desk's most used first."""
    subtypes = offered(rules)
    names = {code: f"{subtype.label} {subtype.type_label}" for code, subtype in subtypes.items()}
    return [subtypes[code] for code in _search.ranked(text, names)]
