"""What we write to a customer about their claim. Each letter ends with what the law requires."""

from django import forms
from django.utils.translation import gettext_lazy as _

from claims.r1._facts import NOT_MANAGEABLE, R1Facts
from portal.cases.flow import CustomerMail
from portal.cnmc import labels
from portal.supplies.options import Option
from portal.supplies.rulebook import Rulebook

# RD 88/2026 art. 55.2 and 55.3.
DISPUTE_NOTICE = Option(
    "dispute_notice",
    "Si no recibe respuesta en plazo o no está conforme con ella, puede acudir a una entidad de resolución "
    "alternativa de litigios de consumo, como la Junta Arbitral de Consumo que le corresponda, o reclamar "
    "ante el órgano competente en materia de energía de su comunidad autónoma.",
    forms.CharField(
        label=_("Dispute-resolution notice in letters about claims"),
        max_length=2000,
        widget=forms.Textarea(attrs={"rows": 5}),
        help_text=_("Name here the body that the company has joined, and how to reach it."),
    ),
)
_FOOTER = (
    "Referencia de su reclamación: $referencia. Con ella puede consultarnos su estado en cualquier "
    "momento.\n\n"
    "$aviso_litigios"
)

ACKNOWLEDGEMENT = CustomerMail(
    key="claim_received",
    label=_("A claim's acknowledgement"),
    subject="Hemos recibido su reclamación $referencia",
    body="Hola, $cliente:\n\nHemos recibido su reclamación ($asunto) y la estamos tramitando.\n\n"
    "Le responderemos, como tarde, el $fecha_limite.\n\nUn saludo,\n$comercializadora",
    placeholders=("asunto", "fecha_limite", "referencia"),
    footer=_FOOTER,
)
OUTCOME = CustomerMail(
    key="claim_closed",
    label=_("A claim's outcome"),
    subject="Resultado de su reclamación $referencia",
    body="Hola, $cliente:\n\nLa distribuidora ha cerrado su reclamación con este resultado: "
    "$resultado.\n\n$detalle\n\nUn saludo,\n$comercializadora",
    placeholders=("resultado", "detalle", "referencia"),
    once_sent="note_customer_written",
    footer=_FOOTER,
)


def footer_values(claim: R1Facts, rules: Rulebook) -> dict[str, str]:
    return {"referencia": claim.customer_reference, "aviso_litigios": rules[DISPUTE_NOTICE]}


def details_of_outcome(claim: R1Facts) -> str:
    """In Spanish, as the letter is. A code that has no label would tell the customer nothing."""
    lines = [labels.table("73").get(claim.outcome.get("detail", ""), ""), claim.outcome["text"]]
    if claim.outcome["result"] == NOT_MANAGEABLE:
        lines.insert(0, "Esto significa que la distribuidora no ha llegado a examinarla.")
    if claim.compensation:
        lines.append(f"Indemnización abonada: {claim.compensation}.")
    return "\n".join(filter(None, lines))
