"""The spreadsheet from which claims are filed: its columns, and how a row is read."""

from claims.r1 import _subtypes as subtypes
from claims.r1 import messages
from portal.cases.facts import FormValues
from portal.cnmc import ELECTRICITY, identifiers, labels
from portal.phrases import phrase
from portal.supplies import lists
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import BadCell, Row
from portal.text import words

# Enough to tell the kinds of claimant apart, and to take “comercializadora” for “comercializador”.
_LETTERS_COMPARED = 7

# The spreadsheet's column for each field, by how its cells are read.
TEXTS = {
    "comments": "comentarios",
    "invoice": "num_factura",
    "nif": "nif",
    "name": "nombre",
    "surname": "apellido1",
    "second_surname": "apellido2",
    "phone": "telefono",
    "email": "email",
    "contact": "persona_contacto",
    "iban": "iban",
    "cau": "cau",
    "connection_file": "expediente_acometida",
    "fraud_file": "expediente_fraude",
    "place": "ubicacion",
    "origin": "referencia_origen",
    "periods": "discriminacion_horaria",
}
# Who complained, where that is neither the holder nor we.
CLAIMANT = {
    "claimant_nif": "nif_reclamante",
    "claimant_name": "nombre_reclamante",
    "claimant_surname": "apellido1_reclamante",
    "claimant_phone": "telefono_reclamante",
    "claimant_email": "email_reclamante",
}
# With the number of digits of each code.
CODES = {
    "request_code": ("codigo_solicitud", 12),
    "earlier_claim": ("reclamacion_anterior", 12),
    "billed_item": ("concepto_facturado", 2),
    "contract_item": ("parametro_contratacion", 2),
    "fault": ("codigo_incidencia", 2),
    "attention": ("tipo_atencion", 2),
    "enquiry": ("motivo_consulta", 2),
    "self_consumption": ("disconformidad_autoconsumo", 2),
    "province": ("provincia", 2),
    "municipality": ("municipio", 5),
    "postcode": ("codigo_postal", 5),
}
DAYS = {
    "complaint_date": "fecha_queja",
    "incident_date": "fecha_incidente",
    "start_date": "fecha_desde",
    "end_date": "fecha_hasta",
    "reading_date": "fecha_lectura",
}
AMOUNTS = {
    "amount": "importe",
    **{f"reading{number}": f"lectura_p{number}" for number in messages.PERIODS},
}


def read_row(row: Row, supply: SupplyPoint | None, rules: Rulebook) -> FormValues:
    """What a clerk would have typed for this row."""
    values: FormValues = {"subtype": _subtype(row, rules)}
    for name, column in TEXTS.items():
        values[name] = row.text(column)
    for name, (column, width) in CODES.items():
        values[name] = row.code(column, width)
    for name, column in DAYS.items():
        values[name] = row.day(column)
    for name, column in AMOUNTS.items():
        values[name] = row.amount(column)
    # The form takes several of these, and a cell holds one.
    disagreement = values["self_consumption"]
    values["self_consumption"] = [disagreement] if disagreement else None
    values |= _claimant(row, values, supply)
    if not supply:
        distributor = _distributor(row)
        if distributor:
            values["distributor"] = distributor.pk
    return values


def _claimant(row: Row, values: FormValues, supply: SupplyPoint | None) -> FormValues:
    kind = _kind_of_claimant(row)
    person = {name: row.text(column) for name, column in CLAIMANT.items()}
    if kind in (messages.HOLDER, messages.RETAILER):
        if any(person.values()):
            raise BadCell("reclamante", phrase("say what the claimant is, since the row names one."))
        return {"claimant": kind}
    names_another = supply and values["nif"] and identifiers.clean_nif(values["nif"]) != supply.customer.nif
    if names_another and not any(person.values()):
        # The row's only person is not the holder, so they are the claimant, and the customer is the holder.
        person = {name: values[name.removeprefix("claimant_")] for name in CLAIMANT}
        person |= dict.fromkeys(("nif", "name", "surname", "second_surname", "email"), "")
    return {"claimant": kind, **person}


def _kind_of_claimant(row: Row) -> str:
    """By its code (table 83), or by the first word of its name."""
    given = row.code("reclamante", 2) or messages.HOLDER
    kinds = labels.table("83")
    by_word = {words(label)[0][:_LETTERS_COMPARED]: code for code, label in kinds.items()}
    first_word = next(iter(words(given)), "")
    kind = given if given in kinds else by_word.get(first_word[:_LETTERS_COMPARED])
    if not kind:
        cause = phrase(
            "“%(value)s” is none of these: %(kinds)s.",
            value=given,
            kinds="; ".join(labels.labelled("83", code) for code in kinds),
        )
        raise BadCell("reclamante", cause)
    return kind


def _subtype(row: Row, rules: Rulebook) -> str:
    code = row.code("subtipo", 3, required=True)
    if code not in subtypes.offered(rules):
        cause = phrase("“%(value)s” is not a subtype that the schema in force allows.", value=code)
        raise BadCell("subtipo", cause)
    return code


def _distributor(row: Row) -> Distributor | None:
    code = lists.distributor_code(row)
    if not code:
        return None
    distributor = Distributor.objects.filter(codes__sector=ELECTRICITY, codes__code=code).first()
    if not distributor:
        cause = phrase("no distributor has the code %(code)s. A supervisor can add it.", code=code)
        raise BadCell("distribuidora", cause)
    return distributor
