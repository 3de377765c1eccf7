"""The XML of gas A1_42, and of process 03, which cancels it."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from portal.cases.flow import Step, deciding
from portal.cnmc import identifiers
from portal.cnmc.calendar import MADRID, day_of
from portal.cnmc.node import Node
from portal.phrases import phrase

NIF, PASSPORT, NIE = "01", "03", "04"
PRODUCTS = range(1, 5)
NEW_PRODUCT = "03"
CANCELS_A_SWITCH = "037"


def _document_type(number: str, *, foreign: bool) -> str:
    return PASSPORT if foreign else NIE if identifiers.is_nie(number) else NIF


def _identity(values: Mapping[str, Any], code: str, cups: str, now: datetime) -> dict[str, Any]:
    return {
        "comreferencenum": code,
        "reqdate": day_of(now),
        "reqhour": now.astimezone(MADRID).time(),
        "nationality": values["nationality"],
        "documenttype": _document_type(values["nif"], foreign=values.get("passport", False)),
        "documentnum": values["nif"],
        "cups": cups[:20],
    }


def products(values: Mapping[str, Any]) -> list[dict[str, Any]]:
    parts = ("product", "toll", "yearly", "daily")
    return [{part: values.get(f"{part}{n}") for part in parts} for n in PRODUCTS if values.get(f"product{n}")]


def _address(values: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    street = {
        "streettype": "street_type",
        "street": "street",
        "streetnumber": "number",
        "floor": "floor",
        "door": "door",
    }
    town = {"province": "province", "city": "municipality", "zipcode": "postcode"}
    return {element: values.get(f"{prefix}_{name}") for element, name in town.items()} | {
        "street": {element: values.get(f"{prefix}_{name}") for element, name in street.items()}
    }


def _new_holder(values: Mapping[str, Any]) -> dict[str, Any]:
    person = bool(values.get("new_surname"))
    client = {
        "newnationality": values["new_nationality"],
        "newdocumenttype": _document_type(values["new_nif"], foreign=values.get("new_passport", False)),
        "newdocumentnum": values["new_nif"],
        "newfirstname": values["new_name"] if person else None,
        "newfamilyname1": values["new_surname" if person else "new_name"],
        "newfamilyname2": values.get("new_second_surname"),
        "newtitulartype": "F" if person else "J",
        "newtelephone1": values["new_phone"],
        "newemail": values.get("new_email"),
    }
    holder = {
        "newclient": client,
        "newregularaddress": values.get("main_home", False),
        "typefiscaladdress": "F" if values.get("other_address") else "S",
        "addressPS": _address(values, "supply"),
        "address": _address(values, "tax"),
    }
    return {"updatereason": "01", "surrogacy": values.get("surrogacy", False), "newowner": holder}


def request_body(
    values: Mapping[str, Any], *, code: str, cups: str, now: datetime, attachments: list[dict[str, str]]
) -> dict[str, Any]:
    wanted = [
        {
            "reqtype": NEW_PRODUCT,
            "producttype": p["product"],
            "producttolltype": p["toll"],
            "productqd": p["daily"],
            "productqa": p["yearly"],
        }
        for p in products(values)
    ]
    return {
        **_identity(values, code, cups, now),
        **(_new_holder(values) if values.get("new_holder") else {}),
        "modeffectdate": values["timing"],
        "reqtransferdate": values.get("day"),
        "disconnectedserviceaccepted": values.get("even_if_cut", False),
        "extrainfo": values.get("comments"),
        "productlist": {"product": wanted},
        "registerdoclist": {
            "registerdoc": [
                {"date": day_of(now), "doctype": item["type"], "url": item["url"]} for item in attachments
            ]
        },
    }


def cancellation_body(
    values: Mapping[str, Any], *, code: str, cancelled: str, cups: str, now: datetime
) -> dict[str, Any]:
    """We do not know the holder of a request that was filed elsewhere, and process 03 does not need one."""
    identity = _identity({"nationality": "", "nif": "", **values}, code, cups, now)
    known = identity if values else identity | {"documenttype": None}
    return known | {"comreferencenumanul": cancelled, "annulmentreason": CANCELS_A_SWITCH}


def reply_body(
    *,
    code: str,
    reference: str,
    cups: str,
    answer: str,
    name: str = "",
    phone: str = "",
    email: str = "",
    comments: str = "",
) -> dict[str, Any]:
    contact = {"contactname": name, "contacttelephone1": phone, "contactemail": email} if phone else None
    return {
        "reqcode": reference[:10],
        "cups": cups[:20],
        "comreferencenum": code,
        "stateincidence": answer,
        "contact": contact,
        "extrainfo": comments,
    }


def _accepted(record: Node) -> bool:
    return record.text("result").zfill(2) == "01"


def _rejected(record: Node) -> bool:
    return record.text("result").zfill(2) == "05"


def _acceptance(record: Node) -> dict[str, Any]:
    return {
        "planned_date": record.day("foreseentransferdate"),
        "date_reason": record.text("newmodeffectdate"),
    }


def _rejection(record: Node) -> dict[str, Any]:
    comment = " ".join(filter(None, map(record.text, ("resultreasondesc", "closingtypedesc", "extrainfo"))))
    return {"reasons": [[record.text("resultreason") or "?", comment]]}


def _works(record: Node) -> dict[str, Any]:
    comment = " ".join([*record.texts("extrainfo"), *record.texts("defect/description")])
    code = deciding(record.text("informationtype"), "informationtype").zfill(3)
    return {"code": code, "comment": comment, "planned_date": record.day("interventiondate")}


def _transfer(record: Node) -> dict[str, Any]:
    readings = [
        ["counter", meter.text("counternumber"), meter.text("reallecture")] for meter in record.all("counter")
    ]
    readings += [
        ["corrector", unit.text("correctornumber"), unit.text("correctedlecture")]
        for unit in record.all("corrector")
    ]
    return {
        "day": deciding(record.day("transfereffectivedate"), "transfereffectivedate"),
        "readings": readings,
    }


def _activation(record: Node) -> dict[str, Any]:
    essential, toll = record.text("essentialtype"), record.text("producttolltype")[:10]
    contract = ({"essential": essential != "0"} if essential else {}) | ({"tariff": toll} if toll else {})
    return _transfer(record) | {
        "contract": contract,
        "holder": identifiers.clean_nif(record.text("documentnum"))[:20],
    }


def _announcement(record: Node) -> dict[str, Any]:
    return {"day": record.day("foreseentransferdate")}


ARRIVAL_STEPS = (
    Step("A1", "A142", phrase("Our request")),
    Step("A2", "A242", phrase("Request accepted"), "accept", _acceptance, when=_accepted),
    Step("A2", "A242", phrase("Request rejected"), "reject", _rejection, when=_rejected),
    Step("A25", "A2542", phrase("News from the field"), "report_works", _works, repeats=True),
    Step("A26", "A2642", phrase("Our answer to the incident")),
    Step("A3", "A342", phrase("Activation"), "activate", _activation),
    Step("A4", "A442", phrase("Rejected in the field"), "reject_in_field", _rejection),
    Step("A1", "A103", phrase("Our cancellation"), process="03"),
    Step(
        "A2",
        "A203",
        phrase("Cancellation accepted"),
        "accept_cancellation",
        when=_accepted,
        answers="03-A1",
        process="03",
    ),
    Step(
        "A2",
        "A203",
        phrase("Cancellation refused"),
        "refuse_cancellation",
        _rejection,
        when=_rejected,
        answers="03-A1",
        process="03",
    ),
)
DEPARTURE_STEPS = (
    Step("A2S", "A2S42", phrase("Another retailer has asked for this supply"), "announce", _announcement),
    Step("A3S", "A3S42", phrase("The supply has left"), "leave", _transfer),
    Step("A4S", "A4S42", phrase("The switch was rejected in the field"), "fall_through", _rejection),
    Step("A2S", "A2S03", phrase("The switch was cancelled"), "call_off", process="03"),
)
