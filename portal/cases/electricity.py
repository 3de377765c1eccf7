"""The pieces that the electricity processes share: common XML nodes, checks and the incident form."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.cases.checks import Finding, confirm, refuse
from portal.cases.flow import Step, deciding
from portal.cases.forms import ActionForm, phone_field
from portal.cases.models import Case
from portal.cases.requests import Request
from portal.cnmc import identifiers, labels
from portal.cnmc.node import Node
from portal.cnmc.renderer import is_web_link
from portal.phrases import phrase
from portal.supplies.models import Customer
from portal.supplies.rulebook import Rulebook

FURTHEST_DAYS = 30
# The rejection for each request that is already under way, by process and motive.
IN_COURSE = {("B1", "01"): "B5", ("B1", "02"): "B6", ("B1", "03"): "B7", ("B1", "04"): "B8"}


def says_no(message: Node) -> bool:
    return bool(message.text("CodigoMotivo") or message.text("FechaRechazo")) or "Rechazo" in message.name


def says_yes(message: Node) -> bool:
    return not says_no(message) and (bool(message.text("FechaAceptacion")) or "Aceptacion" in message.name)


def reasons(message: Node) -> list[list[str]]:
    parents = [Node(code.element.getparent()) for code in message.all("CodigoMotivo")]
    return [[parent.text("CodigoMotivo"), parent.text("Comentarios")] for parent in parents]


def links(message: Node) -> list[list[str]]:
    found = [[item.text("TipoDocAportado"), item.text("DireccionUrl")] for item in message.all("RegistroDoc")]
    return [[kind, url] for kind, url in found if is_web_link(url)]


def rejection(message: Node) -> dict[str, Any]:
    return {"reasons": reasons(message), "links": links(message)}


def acceptance(message: Node) -> dict[str, Any]:
    return {
        "planned_date": message.day("FechaActivacionPrevista"),
        "date_reason": message.text("TipoActivacionPrevista"),
    }


def incident(message: Node) -> dict[str, Any]:
    return {
        "day": message.day("FechaIncidencia"),
        "reasons": reasons(message),
        "planned_date": message.day("FechaPrevistaAccion"),
    }


def activation_day(message: Node) -> date:
    return deciding(message.day("FechaActivacion") or message.day("Fecha"), "FechaActivacion")


def answer_steps(
    code: str, schema: str, reads: Callable[[Node], dict[str, Any]], *, refusal: str = "Rechazo"
) -> list[Step]:
    return [
        Step(code, schema, phrase("Request accepted"), "accept", reads, when=says_yes),
        Step(code, refusal, phrase("Request rejected"), "reject", rejection, when=says_no),
    ]


def field_steps(**codes: str) -> list[Step]:
    """What may happen in the field, by the process's codes for `incident`, `reply` and `rejection`."""
    return [
        Step(
            codes["incident"],
            "IncidenciasATRDistribuidor",
            phrase("Incident"),
            "report_incident",
            incident,
            repeats=True,
        ),
        Step(codes["reply"], "ContestacionIncidencia", phrase("Our answer to the incident")),
        Step(codes["rejection"], "Rechazo", phrase("Rejected in the field"), "reject_in_field", rejection),
    ]


def cancellation_steps(
    ours: str, theirs: str, schema: str, *, request: str = "AnulacionSolicitud", refusal: str = "Rechazo"
) -> list[Step]:
    def accepted(message: Node) -> dict[str, Any]:
        return {"day": message.day("FechaAceptacion")}

    return [
        Step(ours, request, phrase("Our cancellation")),
        Step(
            theirs,
            schema,
            phrase("Cancellation accepted"),
            "accept_cancellation",
            accepted,
            when=says_yes,
            answers=ours,
        ),
        Step(
            theirs,
            refusal,
            phrase("Cancellation refused"),
            "refuse_cancellation",
            rejection,
            when=says_no,
            answers=ours,
        ),
    ]


def phone_node(phone: str) -> dict[str, str] | None:
    parts = identifiers.split_phone(phone)
    return {"PrefijoPais": parts[0], "Numero": parts[1]} if parts else None


def identity_node(nif: str, *, other_document: bool = False) -> dict[str, str]:
    return {
        "TipoIdentificador": "PS" if other_document else "NE" if identifiers.is_nie(nif) else "NI",
        "Identificador": nif,
    }


def name_node(name: str, surname: str = "", second_surname: str = "") -> dict[str, str]:
    """Without a surname, it is a company's."""
    if not surname:
        return {"RazonSocial": name}
    person = {"NombreDePila": name, "PrimerApellido": surname}
    return person | {"SegundoApellido": second_surname} if second_surname else person


def customer_node(customer: Customer, *, phone: str = "") -> dict[str, Any]:
    identity = identity_node(customer.nif, other_document=customer.other_document)
    return {
        "IdCliente": identity | {"TipoPersona": "J" if customer.company_name else "F"},
        "Nombre": name_node(*customer.name_parts),
        "Telefono": phone_node(phone or customer.phone),
        # The schema holds 60 characters, and the field is optional.
        "CorreoElectronico": customer.email if len(customer.email) <= 60 else "",
    }


def contact_node(name: str, phone: str, email: str = "") -> dict[str, Any] | None:
    return (
        {"PersonaDeContacto": name[:150], "Telefono": phone_node(phone), "CorreoElectronico": email}
        if phone
        else None
    )


def timing_node(day: date | None) -> dict[str, Any]:
    return {"IndActivacion": "F" if day else "A", "FechaPrevistaAccion": day}


def documents_node(attachments: Sequence[dict[str, str]]) -> dict[str, Any]:
    return {
        "RegistroDoc": [
            {"TipoDocAportado": item["type"], "DireccionUrl": item["url"]} for item in attachments
        ]
    }


def document_kinds(*codes: str) -> list[tuple[str, str]]:
    return [(code, labels.labelled("61", code)) for code in codes]


def reply_body(*, answer: str, name: str = "", phone: str = "", email: str = "") -> dict[str, Any]:
    return {
        "ContestacionIncidencia": {
            "ContestacionIncidencia": answer,
            "Contacto": contact_node(name, phone, email),
        }
    }


class IncidentReplyForm(ActionForm):
    schema = "ContestacionIncidencia"
    explanation = _("Tell the distributor whom to call, or that the fault has been put right.")

    def build(self) -> None:
        customer = self.case.supply.customer if self.case.supply else Customer()
        self.background = [f"{label}. {comment}" for label, comment in self.case.incident_reasons]
        self.add("answer", self.field_for("ContestacionIncidencia/ContestacionIncidencia", label=_("Answer")))
        self.add(
            "name", self.field_for("PersonaDeContacto", label=_("Contact person"), initial=customer.name)
        )
        self.add("phone", phone_field(initial=customer.phone), half=True)
        self.add("email", forms.EmailField(label=_("E-mail"), max_length=60, required=False), half=True)


def holder_checks(case: Request) -> Iterator[Finding]:
    """Rejections 36 and 03."""
    if not case.supply:
        return
    customer = case.supply.customer
    if not customer.other_document and not identifiers.is_valid_nif(customer.nif):
        yield refuse(
            "36",
            phrase("The holder's NIF, %(nif)s, is not valid.", nif=customer.nif),
            phrase("Correct the customer's NIF."),
        )
    if (named := case.values.get("holder", customer.nif)) != customer.nif:
        text = phrase(
            "The request names %(named)s, but the holder is %(holder)s.", named=named, holder=customer.nif
        )
        yield refuse(
            "03", text, phrase("Check that this is the right supply point, then edit and save the request.")
        )
    earlier = Case.objects.filter(cups20=case.cups20).exclude(pk=case.pk).order_by("-pk")
    answered = next((other for other in earlier if isinstance(other, Request) and other.received), None)
    if answered and "03" in dict(answered.reasons) and answered.values.get("holder") == customer.nif:
        text = phrase(
            "The distributor rejected request %(code)s because this NIF is not its holder's.",
            code=answered.code,
        )
        yield confirm(
            "03",
            text,
            phrase("Correct the customer, or confirm that the distributor has corrected its records."),
        )


def phone_checks(case: Request) -> Iterator[Finding]:
    if not case.values.get("phone"):
        remedy = phrase("Add a phone at which the distributor can reach the customer.")
        yield refuse("58", phrase("A contact phone is missing."), remedy)


def supply_checks(case: Request) -> Iterator[Finding]:
    """Rejections 11, 38 and 39."""
    supply = case.supply
    if not supply or not supply.is_ours:
        yield refuse(
            "11",
            phrase("This supply point is no longer ours."),
            phrase("Only its present retailer can ask for this."),
        )
    elif supply.leaving_date:
        text = phrase("A switch to another retailer is announced for %(day)s.", day=supply.leaving_date)
        yield refuse(
            "39" if supply.leaving_process == "C2" else "38",
            text,
            phrase("Wait until the switch is activated or called off."),
        )


def date_checks(day: date | None, rules: Rulebook) -> Iterator[Finding]:
    """Rejections 46 and C5."""
    furthest = rules.today + timedelta(days=FURTHEST_DAYS)
    if day and day < rules.today:
        yield refuse("46", phrase("The date is in the past."), phrase("Choose today or a later day."))
    if day and day > furthest:
        yield refuse(
            "C5",
            phrase("The date is more than 30 calendar days away."),
            phrase("Choose %(day)s or an earlier day.", day=furthest),
        )


def in_course(other: Request) -> Finding:
    """Rejections B5 to B8, and 40."""
    code = "40" if other.process == "M1" else IN_COURSE.get((other.process, other.topic), "B5–B8")
    text = phrase("Request %(request)s is still under way on this supply point.", request=other)
    return refuse(code, text, phrase("Wait until it ends, or cancel it first."))
