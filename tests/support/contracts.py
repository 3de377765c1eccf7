"""Lists, the messages that tell of a contract, and what the record then says."""

import io
import json
from datetime import date

from django.core.management import call_command

from portal.contracts.importing import import_supplies
from portal.demo.scripts import Reply
from portal.phrases import say
from portal.supplies.models import SupplyPoint
from selfconsumption.demo import notice
from tests.support.desk import cups, nif

CUPS = cups(900)
HOLDER = nif(900)
USUAL_ROW = {
    "cups": CUPS,
    "nif": HOLDER,
    "nombre": "Ana",
    "apellido1": "Ejemplo",
    "telefono": "600000900",
    "email": "ana@example.com",
    "tarifa": "2.0TD",
    "potencia_p1": "4,6",
    "potencia_p2": "4,6",
}
ANOTHER_HOLDER = {
    "nif": nif(901),
    "nombre": "Eva",
    "apellido1": "Prueba",
    "telefono": "600000901",
    "email": "eva@example.com",
}
GAS_ROW = {"sector": "gas", "tarifa": "R1", "potencia_p1": "", "potencia_p2": ""}


def run_list(text, **options):
    return import_supplies(io.BytesIO(text.encode()), **options)


def list_text(*rows):
    rows = [USUAL_ROW | row for row in rows]
    header = list(dict.fromkeys(name for row in rows for name in row))
    return "\n".join([";".join(header), *(";".join(row.get(name, "") for name in header) for row in rows)])


def listed(**cells):
    """Import the usual row with these cells on top, and return its supply point."""
    result = run_list(list_text(cells))
    assert not result.bad_rows, say(result.bad_rows[0][1])
    return SupplyPoint.objects.get(cups20=cells.get("cups", CUPS)[:20])


def exported(*keys, on=None):
    """Of the first supply point: one key's value, or a tuple of several."""
    output = io.StringIO()
    call_command("export_supplies", *(["--on", on] if on else []), stdout=output)
    first = json.loads(output.getvalue())[0]
    if not keys:
        return first
    return first[keys[0]] if len(keys) == 1 else tuple(first[key] for key in keys)


def conditions(tariff, *watts):
    powers = [{"@Periodo": period, "#text": each} for period, each in enumerate(watts, start=1)]
    return {"CondicionesContractuales": {"TarifaATR": tariff, "PotenciasContratadas": {"Potencia": powers}}}


_ACTIVATIONS = {
    ("C1", "05"): ("ActivacionCambiodeComercializadorSinCambios", "", "DatosActivacion", "Fecha"),
    ("C2", "05"): ("ActivacionCambiodeComercializadorConCambios", "", "DatosActivacion", "Fecha"),
    ("A3", "05"): ("ActivacionAlta", "", "DatosActivacion", "Fecha"),
    ("T1", "05"): ("ActivacionTraspasoCOR", "", "DatosActivacion", "FechaActivacion"),
    ("E2", "05"): ("ActivacionReposicion", "", "DatosNotificacion", "FechaActivacion"),
    ("E1", "06"): ("NotificacionActivacionPorDesistimiento", "", "DatosActivacion", "Fecha"),
    ("M1", "05"): ("ActivacionModificacionDeATR", "ActivacionModificaciones", "DatosActivacion", "Fecha"),
    ("M2", "05"): (
        "ActivacionModificacionDeATRUnidir",
        "ActivacionModificaciones",
        "DatosActivacion",
        "Fecha",
    ),
    ("C1", "06"): (
        "ActivacionComercializadorSaliente",
        "NotificacionComercializadorSaliente",
        "DatosNotificacion",
        "FechaActivacion",
    ),
    ("T1", "06"): (
        "ActivacionTraspasoCORSaliente",
        "NotificacionComercializadorSalienteT1",
        "DatosNotificacion",
        "FechaActivacion",
    ),
    ("E2", "06"): ("NotificacionActivacionPorReposicion", "", "DatosActivacion", "Fecha"),
    ("E1", "05"): ("ActivacionDesistimiento", "", "DatosNotificacion", "FechaActivacion"),
    ("B1", "05"): ("ActivacionBajaSuspension", "ActivacionBaja", "DatosActivacionBaja", "FechaActivacion"),
    ("B2", "05"): ("ActivacionBaja", "", "DatosActivacionBaja", "FechaActivacion"),
}
_ACTIVATIONS["C2", "06"] = _ACTIVATIONS["C1", "06"]


def activation(name, day, contract=None, **data):
    """`name` is a process and a step, such as "C1-05"."""
    process, step = name.split("-")
    schema, root, section, day_element = _ACTIVATIONS[process, step]
    body = {section: {day_element: date.fromisoformat(day), **data}}
    if contract:
        body["Contrato"] = contract
    return Reply(schema, step, {root or schema: body}, process=process)


def gas(name, day=None, **fields):
    """`name` is a message type and a process, such as "A3S-41"."""
    step, process = name.split("-")
    if day:
        element = {"A2S": "foreseentransferdate"}.get(step, "transfereffectivedate")
        fields[{"A3-38": "interventiondate"}.get(name, element)] = date.fromisoformat(day)
    return Reply(step + process, step, fields, process=process)


def essential_notice(code, day=None, **fields):
    if day:
        fields["FechaPrevistaAplicacionCambioATR"] = date.fromisoformat(day)
    return notice("21", IndEsencial=code, **fields)
