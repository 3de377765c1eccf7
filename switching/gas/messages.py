"""The XML of gas A1_42, and of process 03, which cancels it."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any, TypedDict

from portal.cases.documents import Attachment
from portal.cases.flow import Arguments, Body, Step, deciding
from portal.cnmc import _holders, identifiers
from portal.cnmc.calendar import MADRID, day_of
from portal.cnmc.node import Node
from portal.cnmc.reader import parse
from portal.phrases import phrase

SCHEMA = "A142"
# The element behind each field of the form. Those of a product or an address go by their bare names.
ELEMENTS = {
    "nationality": "nationality",
    "timing": "modeffectdate",
    "product": "producttype",
    "toll": "producttolltype",
    "yearly": "productqa",
    "daily": "productqd",
    "street": "street/street",
    "number": "streetnumber",
    "floor": "floor",
    "door": "door",
    "province": "province",
    "document": "doctype",
    "comments": "a142/extrainfo",
}
REPLY_SCHEMA = "A2642"
# The same, for our answer to an incident.
REPLY_ELEMENTS = {
    "answer": "stateincidence",
    "name": "contactname",
    "comments": "extrainfo",
}

# The kinds of identity document.
NIF = "01"
PASSPORT = "03"
NIE = "04"
_FOREIGN_VAT = "07"

# The numbers that end the form's fields for each product.
PRODUCTS = range(1, 5)
NEW_PRODUCT = "03"
CANCELS_A_SWITCH = "037"


class Product(TypedDict):
    product: str
    toll: str
    # In kWh.
    yearly: int | None
    daily: int | None


class Contract(TypedDict, total=False):
    """What an activation says of the supply point, by the names of its fields."""

    essential: bool
    tariff: str


# Writing.


def _document_type(number: str, *, foreign: bool) -> str:
    if _holders.kind_of(number) == _holders.Kind.FOREIGN_COMPANY:
        return _FOREIGN_VAT
    if foreign:
        return PASSPORT
    return NIE if identifiers.is_nie(number) else NIF


def _identity(values: Mapping[str, Any], code: str, cups: str, now: datetime) -> Body:
    return {
        "comreferencenum": code,
        "reqdate": day_of(now),
        "reqhour": now.astimezone(MADRID).time(),
        "nationality": values["nationality"],
        "documenttype": _document_type(values["nif"], foreign=values.get("passport", False)),
        "documentnum": values["nif"],
        "cups": cups[:20],
    }


def products(values: Mapping[str, Any]) -> list[Product]:
    """Those that the form's values ask for."""
    return [
        Product(
            product=values[f"product{number}"],
            toll=values.get(f"toll{number}", ""),
            yearly=values.get(f"yearly{number}"),
            daily=values.get(f"daily{number}"),
        )
        for number in PRODUCTS
        if values.get(f"product{number}")
    ]


def _address(values: Mapping[str, Any], prefix: str) -> Body:
    return {
        "province": values.get(f"{prefix}_province"),
        "city": values.get(f"{prefix}_municipality"),
        "zipcode": values.get(f"{prefix}_postcode"),
        "street": {
            "streettype": values.get(f"{prefix}_street_type"),
            "street": values.get(f"{prefix}_street"),
            "streetnumber": values.get(f"{prefix}_number"),
            "floor": values.get(f"{prefix}_floor"),
            "door": values.get(f"{prefix}_door"),
        },
    }


def _new_holder(values: Mapping[str, Any]) -> Body:
    nif = values["new_nif"]
    has_passport = values.get("new_passport", False)
    typed = _holders.Name(*(values.get(f"new_{part}", "") for part in _holders.Name._fields))
    is_company = _holders.is_company(nif, typed, other_document=has_passport)
    name = _holders.fitted(nif, typed, other_document=has_passport)
    client = {
        "newnationality": values["new_nationality"],
        "newdocumenttype": _document_type(nif, foreign=has_passport),
        "newdocumentnum": nif,
        "newfirstname": name.name if name.surname else None,
        "newfamilyname1": name.surname or name.name,
        "newfamilyname2": name.second_surname,
        "newtitulartype": "J" if is_company else "F",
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
    values: Mapping[str, Any], *, code: str, cups: str, now: datetime, attachments: list[Attachment]
) -> Body:
    wanted = [
        {
            "reqtype": NEW_PRODUCT,
            "producttype": product["product"],
            "producttolltype": product["toll"],
            "productqd": product["daily"],
            "productqa": product["yearly"],
        }
        for product in products(values)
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
) -> Body:
    """We do not know the holder of a request that was filed elsewhere, and process 03 does not need one."""
    identity = _identity({"nationality": "", "nif": "", **values}, code, cups, now)
    if not values:
        identity["documenttype"] = None
    return identity | {"comreferencenumanul": cancelled, "annulmentreason": CANCELS_A_SWITCH}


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
) -> Body:
    contact = {"contactname": name, "contacttelephone1": phone, "contactemail": email} if phone else None
    return {
        "reqcode": reference[:10],
        "cups": cups[:20],
        "comreferencenum": code,
        "stateincidence": answer,
        "contact": contact,
        "extrainfo": comments,
    }


# Reading.


def reference_in(content: bytes) -> str:
    """The distributor's own code for the request."""
    return _reference_of(Node(parse(content)))


def _reference_of(record: Node) -> str:
    return record.text("reqcode")


def _reason_to_cancel(record: Node) -> str:
    reason = record.text("annulmentreason")
    return reason and reason.zfill(3)


def _is_out_of_service(record: Node) -> bool:
    return record.text("StatusPS") == "0"


def _accepted(record: Node) -> bool:
    return record.text("result").zfill(2) == "01"


def _rejected(record: Node) -> bool:
    return record.text("result").zfill(2) == "05"


def _acceptance(record: Node) -> Arguments:
    return {
        "planned_date": record.day("foreseentransferdate"),
        "date_reason": record.text("newmodeffectdate"),
        "is_out_of_service": _is_out_of_service(record),
    }


def _rejection(record: Node) -> Arguments:
    comment = " ".join(filter(None, map(record.text, ("resultreasondesc", "closingtypedesc", "extrainfo"))))
    return {"reasons": [[record.text("resultreason") or "?", comment]]}


def _works(record: Node) -> Arguments:
    comment = " ".join([*record.texts("extrainfo"), *record.texts("defect/description")])
    code = deciding(record.text("informationtype"), "informationtype").zfill(3)
    return {"code": code, "comment": comment, "planned_date": record.day("interventiondate")}


def _transfer(record: Node) -> Arguments:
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


def _activation(record: Node) -> Arguments:
    contract = Contract()
    if essential := record.text("essentialtype"):
        contract["essential"] = essential != "0"
    if toll := record.text("producttolltype")[:10]:
        contract["tariff"] = toll
    return _transfer(record) | {
        "contract": contract,
        "holder": identifiers.clean_nif(record.text("documentnum"))[:20],
        "is_out_of_service": _is_out_of_service(record),
    }


def _announcement(record: Node) -> Arguments:
    return {"day": record.day("foreseentransferdate")}


ARRIVAL_STEPS = (
    Step("A1", SCHEMA, phrase("Our request")),
    Step("A2", "A242", phrase("Request accepted"), "accept", _acceptance, when=_accepted),
    Step("A2", "A242", phrase("Request rejected"), "reject", _rejection, when=_rejected),
    Step("A25", "A2542", phrase("News from the field"), "report_works", _works, repeats=True),
    Step("A26", REPLY_SCHEMA, phrase("Our answer to the incident")),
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
    Step("A2S", "A2S03", phrase("The switch was cancelled"), "call_off", repeats=True, process="03"),
)
