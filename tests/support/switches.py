"""Requests of C1, C2, A3, the general M1 and E1, and the distributor's answers to them."""

from datetime import date

from portal.demo.scripts import Reply
from tests.support.contracts import activation, conditions
from tests.support.desk import cups, nif

CHANGE = "M1_contract"
NEW_CUPS = cups(700)
NEWCOMER = {
    "nif": nif(700),
    "name": "Eva",
    "surname": "Prueba",
    "phone": "600000700",
    "email": "eva@example.com",
}
ARRIVAL = {"cups": NEW_CUPS, **NEWCOMER, "consent_date": date(2026, 12, 21)}
LESS_POWER = {"change": "terms", "p1": "3,3", "p2": "3,3"}
CERTIFICATE = {"paper": "electronic", "paper_code": "CIE-1"}
TAX_ADDRESS = {
    "other_address": True,
    "tax_street_type": "CL",
    "tax_street": "Mayor",
    "tax_number": "1",
    "tax_postcode": "28001",
    "tax_municipality": "28079",
}
USUAL = {
    "C1": ARRIVAL,
    "C2": ARRIVAL | {"change": "holder"},
    "A3": ARRIVAL | {"cnae": "9820", "p1": "4,6", "p2": "4,6"} | CERTIFICATE,
    CHANGE: LESS_POWER,
    "E1": {},
}
SCHEMAS = {
    "C1": "CambiodeComercializadorSinCambios",
    "C2": "CambiodeComercializadorConCambios",
    "A3": "Alta",
    CHANGE: "ModificacionDeATR",
    "E1": "SolicitudDesistimiento",
}


def six(*kilowatts):
    return {f"p{period}": str(each) for period, each in enumerate(kilowatts, start=1)}


def accepted(kind, day="2026-12-23", *, field_work="N"):
    day = date.fromisoformat(day)
    if kind == "E1":
        body = {"ActuacionCampo": field_work, "FechaActivacionPrevista": day}
        return Reply("AceptacionDesistimiento", "02", {"AceptacionDesistimiento": body})
    schema = f"Aceptacion{SCHEMAS[kind]}"
    body = {"DatosAceptacion": {"ActuacionCampo": field_work}, "Contrato": {"FechaActivacionPrevista": day}}
    return Reply(schema, "02", {schema: body})


def activated(kind, day="2026-12-21", watts=(4600, 4600), tariff="018", **data):
    if kind == "E1":
        return activation("E1-05", day, **data)
    return activation(f"{kind[:2]}-05", day, conditions(tariff, *watts), **data)


def announced(day="2027-01-05"):
    body = {"AceptacionCambioComercializadorSaliente": {"FechaActivacionPrevista": date.fromisoformat(day)}}
    return Reply("AceptacionCambiodeComercializadorSaliente", "11", body)


def enquiry(kind="03", original="700000000001", day="2027-01-08"):
    body = {
        "CodigoDeSolicitudRef": original,
        "TipoDeReposicion": kind,
        "FechaPrevistaAccion": date.fromisoformat(day),
    }
    return Reply("ConsultaSolicitudReposicion", "14", {"SolicitudReposicion": body})


def supply_for(desk, kind):
    """What a request of this kind starts from."""
    if kind == "E1":
        return won(desk).supply
    return desk.supply() if kind == CHANGE else None


def filed(desk, kind, supply=None, **values):
    return desk.file(kind, supply or supply_for(desk, kind), **USUAL[kind] | values)


def won(desk, kind="C1", day="2026-12-21", **values):
    """A request that has made the supply point ours."""
    return desk.hear(filed(desk, kind, **values), activated(kind, day))


def changed(desk, supply, day="2026-12-21", **values):
    """An activated change of contract, to 3,3 kW unless it is of the holder."""
    watts = (4600, 4600) if values.get("change", "terms") not in ("terms", "both") else (3300, 3300)
    return desk.hear(filed(desk, CHANGE, supply, **values), activated(CHANGE, day, watts))
