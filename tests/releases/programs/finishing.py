"""Brings open cases to their end: our part through the pages, and the distributor's through the intake."""

from browsing import act, signed_in
from django.utils import timezone

from portal.cases.models import Case
from portal.cnmc.writer import Header
from portal.demo import scripts
from portal.demo.scripts import Reply
from portal.demo.studio import RETAILER_CODE
from portal.exchange import outbox
from portal.exchange.intake import Intake
from portal.supplies.rulebook import Rulebook
from selfconsumption.demo import activation, installation

MOST_TURNS = 6
# What a clerk types, by the action that a case asks for.
TYPED = {
    "submit": {"consent": "Comprobado."},
    "release": {},
    "answer_incident": {"answer": "01", "name": "Ana Ejemplo", "phone": "600000001"},
    "send_information": {"comments": "Se aporta lo pedido.", "missing": "El cliente no tiene más."},
    "reject": {"code": "F1", "comment": "El cliente se opone."},
}
CLAIM_CLOSED = {"DatosCierre": {"Tipo": "02", "Subtipo": "009", "ResultadoReclamacion": "01"}}
ENDINGS = {
    "B1": Reply("ActivacionBajaSuspension", "05"),
    "R1": Reply("CierreReclamacion", "05", {"CierreReclamacion": CLAIM_CLOSED}),
    "D1": Reply("AnulacionD1", "10"),
    "A1_42": Reply("A342", "A3"),
    "A1_42_out": Reply("A3S42", "A3S"),
    "C1_out": Reply("ActivacionComercializadorSaliente", "06"),
}


def finish_open_cases():
    """Returns the states that each went through, and whether it is still open."""
    client = signed_in("supervisor")
    # Newest first, so that an M1 settles the D1 that it accepts.
    open_cases = list(Case.objects.filter(is_open=True).order_by("-pk"))
    return {f"{case.pk} {case}": finish(client, case) for case in open_cases}


def finish(client, case):
    states = [case.state]
    for _turn in range(MOST_TURNS):
        case = Case.objects.get(pk=case.pk)
        if case.state != states[-1]:
            states.append(case.state)
        if not case.is_open:
            break
        take_turn(client, case)
    return {"kind": case.kind, "states": states, "is_open": case.is_open}


def take_turn(client, case):
    rules = Rulebook.current()
    action = case.upcoming(rules).action
    if action == "release":
        case.supply.essential = False
        case.supply.save()
    if action in TYPED:
        act(client, case, action, **TYPED[action])
    elif case.state == "suspended":
        act(client, case, "reconnect")
    else:
        hear(case, ending(case))
    for shipment in outbox.released_shipments(case.distributor, rules):
        outbox.confirm(shipment.messages, Rulebook.current())


def ending(case):
    if case.kind == "B1" and case.state == "cancel_requested":
        return Reply("AceptacionAnulacionBaja", "04")
    if case.kind == "M1":
        return activation(installation(case.supply, collective=bool(case.values.get("agreement"))))
    if case.state == "tacitly_accepted":
        return activation(installation(case.supply), code=f"88{case.pk:010}")
    return ENDINGS[case.kind]


def hear(case, reply):
    header = Header(
        case.spec.sector,
        case.counterpart,
        RETAILER_CODE,
        reply.process or case.spec.code,
        reply.step,
        reply.code or case.code,
        case.cups,
        timezone.now(),
    )
    intake = Intake(Rulebook.current())
    intake.take([(header.file_name, scripts.compose(reply, header))])
    assert not intake.problems, intake.problems
