"""What the codes mean. The labels are the CNMC's Spanish ones, and an unknown code shows as itself."""

import json
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from portal.cnmc import ELECTRICITY, GAS
from portal.cnmc.outline import Field
from portal.cnmc.packs import DATA

REJECTIONS = {ELECTRICITY: "27", GAS: "MOTIVOS_DE_RECHAZO_CNMC"}

# Our corrections and additions to the tables that the build fetches.
OVERLAY = {
    "27": {"E6": "Cambio de tipo de autoconsumo antes de cuatro meses desde el anterior"},
    "28": {"06": "El cliente no ha puesto su equipo a disposición de la distribuidora"},
    "113": {
        "00": "Sin autoconsumo",
        "11": "Sin excedentes",
        "12": "Con excedentes",
        "0C": "Baja del colectivo",
    },
    "SUBSECCION": {
        "10": "Sin excedentes, sin compensación",
        "11": "Sin excedentes, con compensación",
        "20": "Con excedentes, sin compensación",
        "21": "Con excedentes, con compensación",
        "00": "Sin autoconsumo",
        "0C": "Baja del colectivo",
    },
    "115": {"F": "Persona física", "J": "Persona jurídica"},
    "MOTIVOS_DE_RECHAZO_CNMC": {
        "R28": "Rechazo sin descripción en las tablas: véase el texto de la distribuidora"
    },
    "RESULTADO_A2": {"01": "Aceptada", "05": "Rechazada"},
    "SI_NO": {"S": "Sí", "N": "No"},
}
# Labels that the tables give without their accents, or with their acronyms in lower case.
_RESPELT = {
    "81": {"07": "ATENCIÓN REGLAMENTARIA"},
    "82": {
        "001": "Atención incorrecta",
        "006": "Contratos ATR que no se facturan",
        "007": "El CUPS no es de la comercializadora, o no lo era en el periodo facturado",
        "012": "Refacturación no recibida",
        "023": "Retraso en el pago de una indemnización",
        "034": "Disconformidad con conceptos de contratación de ATR o peaje",
        "035": "Disconformidad con el rechazo de una solicitud de ATR o peaje",
        "037": "Fichero XML incorrecto",
        "045": "Actualización de la dirección del suministro",
        "047": "Solicitud de recálculo de la curva horaria sin modificar el cierre de ATR",
        "057": "Disconformidad con un expediente de anomalía o fraude (sin factura emitida)",
        "066": "Información o validación de los datos del contrato de ATR o peaje",
        "069": "Copia de la factura F1 en PDF",
    },
}

# Schema types that do not name their table, or name a wrong one, by type or element name.
TABLE_OF = {
    "CodigoMotivo": "27",
    "IndEsencial": "137",
    "ModoControlPotencia": "51",
    "MotivoCambioATRDesdeDistribuidora": "109",
    "PeriodicidadFacturacion": "108",
    "TipoContratoATR": "9",
    "Motivo": "136",
    "TipoSubseccion": "SUBSECCION",
    "TipoActivacionPrevista": "55",
    "ActivationType": "TIPO_DE_ACTIVACION",
    "ClosingCodeType": "TIPO_CIERRE",
    "CodProvinciaType": "PROVINCIA",
    "correctortype": "TIPO_CORRECTOR",
    "CorrectortypeType": "TIPO_CORRECTOR",
    "doctype": "TIPOS_DE_DOCUMENTO",
    "IdDocumentType": "TIPO_DOCUMENTO",
    "IdiomaType": "IDIOMA",
    "InformationCodeType": "TIPO_DE_INFORMACION_INCIDENCIA",
    "MetodoFacturacionType": "METODO_FACTURACION",
    "ModeloFechaRespuestaType": "MODELO_FECHA_EFECTO_PREVISTA",
    "ModeloFechaSolicitudType": "MODELO_FECHA_EFECTO",
    "MotivoAnulacionType": "MOTIVO_ANULACION",
    "MotivoRechazoType": "MOTIVOS_DE_RECHAZO_CNMC",
    "NationalityType": "NACIONALIDAD",
    "PeriodicidadCanonIRCType": "PERIODICIDAD_CANON_IRC",
    "PeriodicidadLecturaType": "PERIODICIDAD_LECTURA",
    "producttolltypeType": "TIPO_PEAJE",
    "producttypeType": "TIPO_PRODUCTO",
    "PropiedadEquipoType": "PROPIEDAD_CONTADOR_CORRECTOR",
    "ReadingType": "TIPO_LECTURA",
    "reqType": "TIPO_SOLICITUD_PRODUCTO",
    "ResultadoA2Type": "RESULTADO_A2",
    "ResultadoAceptadaType": "RESULTADO_A2",
    "ResultInspectionType": "RESULTADO_INSPECCION",
    "stateincidence": "CONTESTACION_INCIDENCIA",
    "TipoClienteEsencialType": "TIPO_CLIENTE_ESENCIAL_EXTENDED",
    "TipoClienteProtegidoType": "TIPO_CLIENTE_PROTEGIDO_EXTENDED",
    "TipoViaType": "TIPO_VIA",
    "TitularType": "TIPO_PERSONA",
    "TypeFiscalAddress": "DIRECCION_FISCAL",
    "updatereason": "MOTIVO_DE_MODIFICACION_EN_UN_CAMBIO_DE_COMERCIALIZADOR",
    "UsoGasType": "TIPOS_DE_USO_DEL_GAS",
}


@cache
def reference_data(sector: str) -> dict[str, Any]:
    """A sector's tables, as the build fetched them."""
    return json.loads((DATA / f"{sector}.json").read_text())


@cache
def table(name: str) -> dict[str, str]:
    """Electricity tables go by number ("27"), gas tables by name ("TIPO_PEAJE")."""
    fetched = {str(row[0]).strip(): _tidy(str(row[1])) for row in _rows(name)}
    return fetched | OVERLAY.get(name, {}) | _RESPELT.get(name, {})


def _rows(name: str) -> Sequence[Sequence[object]]:
    """Each row starts with a code and its label."""
    if name == "82":
        subtypes = reference_data(ELECTRICITY)["SUBTYPES_R101"]
        return [(subtype["code"], subtype["name"].capitalize()) for subtype in subtypes]
    if name.isdigit():
        return reference_data(ELECTRICITY).get(f"TABLA_{name}", [])
    return reference_data(GAS).get(f"TAULA_{name}", [])


def _tidy(label: str) -> str:
    without_placeholders = re.sub(r"@replace\d@", "…", label)
    return " ".join(without_placeholders.split())


def labelled(name: str, code: str) -> str:
    """A code followed by its label in the table `name`."""
    label = table(name).get(code)
    return f"{code} · {label}" if label else code


def meanings(field: Field) -> dict[str, str]:
    """The label of each code of a field: from its table, else from the schema's own notes."""
    # A step means something else in each process, and the schema's note gives only one meaning.
    if not field.codes or field.name == "CodigoDePaso":
        return {}
    if set(field.codes) == {"S", "N"}:
        return table("SI_NO")
    return _noted_meanings(field) | table(_table_name(field))


def _noted_meanings(field: Field) -> dict[str, str]:
    """A type's note may list its codes, one a line, each with its label."""
    noted = dict(re.findall(r"^\s*(\w+)[ \t]+(?:- )?(\S.*?)\s*$", field.type_note, re.MULTILINE))
    return {code: noted[code] for code in field.codes if code in noted}


def _table_name(field: Field) -> str:
    if field.type_name in TABLE_OF:
        return TABLE_OF[field.type_name]
    if cited := re.search(r"tabl[ae]\s*(\d+)", f"{field.type_note} {field.note}", re.IGNORECASE):
        return cited[1]
    return TABLE_OF.get(field.name, "")


def choices(field: Field) -> list[tuple[str, str]]:
    """The codes that a field allows, as the choices of a form."""
    known = meanings(field)
    return [(code, f"{code} · {known[code]}" if code in known else code) for code in field.codes]
