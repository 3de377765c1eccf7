"""Rows that release 1.0.0 let go stale, each beside the messages that contradict it."""

import io
from datetime import date, timedelta

from django.core.management import call_command
from django.utils import timezone

from portal.cases import filing
from portal.cases.models import Case
from portal.cases.moves import Move, move
from portal.cnmc import identifiers
from portal.cnmc.writer import Header
from portal.demo import scripts
from portal.demo.scripts import Reply
from portal.exchange import outbox
from portal.exchange.intake import Intake
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.rulebook import Rulebook
from selfconsumption.demo import notice

NAMES = [
    "cleared",
    "cut under way",
    "returned",
    "gas left",
    "left",
    "agrees",
    "untouched",
    "new holder",
    "paid",
    "taken up again",
]
CUPS = {name: identifiers.complete_cups(f"1234{number:012}") for number, name in enumerate(NAMES)}
COLUMNS = ["status", "tariff", "power_p1", "power_p2", "essential", "billing_period", "customer__nif"]


def import_list(*names, nif="12345678Z"):
    from portal.supplies.importing import import_supplies

    rows = ["cups;nif;nombre;apellido1;telefono;sector;tarifa;potencia_p1;potencia_p2;esencial"]
    for name in names:
        terms = "gas;R1;;" if name == "gas left" else "luz;2.0TD;4,6;4,6"
        rows.append(f"{CUPS[name]};{nif};Ana;Ejemplo;600000000;{terms};no")
    assert not import_supplies(io.BytesIO("\n".join(rows).encode())).bad_rows


def arrives(name, process, reply):
    sector = "gas" if process.isdigit() else "electricity"
    header = Header(
        sector, "1234", "4321", process, reply.step, reply.step.zfill(12), CUPS[name], timezone.now()
    )
    intake = Intake(Rulebook.current())
    intake.take([("mensaje.xml", scripts.compose(reply, header))])
    assert not intake.problems, intake.problems


def answer(name, reply, *, hours):
    case = Case.objects.get(cups20=CUPS[name])
    at = timezone.now() + timedelta(hours=hours)
    header = Header("electricity", "1234", "4321", case.process, reply.step, case.code, CUPS[name], at)
    intake = Intake(Rulebook.current())
    intake.take([("mensaje.xml", scripts.compose(reply, header))])
    assert not intake.problems, intake.problems


def arrival(watts):
    powers = [{"@Periodo": period, "#text": watts} for period in (1, 2)]
    terms = {"TarifaATR": "018", "PotenciasContratadas": {"Potencia": powers}}
    body = {"DatosActivacion": {"Fecha": date(2026, 12, 10)}, "Contrato": {"CondicionesContractuales": terms}}
    schema = "ActivacionCambiodeComercializadorSinCambios"
    return Reply(schema, "05", {schema: body})


def request(process, name, **values):
    from portal.cases.registry import request_forms

    supply = SupplyPoint.objects.get(cups20=CUPS[name])
    form = request_forms()[process].filled(values, rules=Rulebook.current(), supply=supply)
    assert form.is_valid(), form.errors
    return form


def send(form):
    rules = Rulebook.current()
    filing.submit(filing.create_draft(form.model, form.draft(), rules=rules, by=None), rules=rules, by=None)
    for shipment in outbox.released_shipments(Distributor.objects.for_code("electricity", "1234"), rules):
        outbox.confirm(shipment.messages, rules)


def build():
    call_command("init", name="Ejemplo", electricity_code="4321", gas_code="4321", stdout=io.StringIO())
    import_list(*NAMES)
    for name in ("cleared", "cut under way"):
        arrives(name, "D1", notice("21", IndEsencial="01"))
    import_list("cleared", "cut under way")
    send(request("B1", "cut under way", motive="03"))
    left = {
        "NotificacionComercializadorSaliente": {"DatosNotificacion": {"FechaActivacion": date(2026, 11, 2)}}
    }
    for name in ("returned", "left"):
        arrives(name, "C1", Reply("ActivacionComercializadorSaliente", "06", left))
    arrives("returned", "C1", arrival(3450))
    arrives("agrees", "C1", arrival(4600))
    arrives("gas left", "41", Reply("A3S41", "A3S", {"transfereffectivedate": date(2026, 12, 10)}))
    send(request("R1", "new holder", subtype="009", invoice="F-1", comments="No es mi lectura."))
    import_list("new holder", nif="87654321X")
    send(request("R1", "taken up again", subtype="009", invoice="F-1", comments="No es mi lectura."))
    closure = {"DatosCierre": {"Tipo": "02", "Subtipo": "009", "ResultadoReclamacion": "01"}}
    news = {"DatosInformacion": {"TipoComunicacion": "02"}, "Comentarios": "Se revisa de nuevo."}
    answer("taken up again", Reply("CierreReclamacion", "05", {"CierreReclamacion": closure}), hours=1)
    answer(
        "taken up again",
        Reply("PeticionInformacionAdicionalReclamacion", "03", {"InformacionAdicional": news}),
        hours=2,
    )
    send(request("B1", "paid", motive="03"))
    cut = Case.objects.get(cups20=CUPS["paid"])
    form = request("B1", "paid", motive="04")
    filing.create_draft(form.model, form.draft(), rules=form.rules, by=None)
    move(cut, "reconnect", rules=Rulebook.current(), paid_at=timezone.now())
    return rows()


def rows():
    return {
        name: list(SupplyPoint.objects.filter(cups20=CUPS[name]).values_list(*COLUMNS)[0]) for name in NAMES
    }


def after_upgrade():
    from portal.contracts.models import Conflict, Statement

    def conflicts():
        found = {name: Conflict.objects.filter(supply__cups20=CUPS[name]).order_by("fact") for name in NAMES}
        return {name: [each.fact for each in rows] for name, rows in found.items() if rows}

    form = request("B1", "cleared", motive="03")
    result = {
        "rows": rows(),
        "conflicts": conflicts(),
        "cut": [each.key for each in filing.trial(form.model, form.draft(), rules=form.rules, by=None)],
        "cut_needs_us": Case.objects.get(kind="B1", cups20=CUPS["cut under way"]).needs_us,
        "draft_after_payment": [
            each.key for each in Move(Case.objects.get(state="draft"), form.rules).findings("submit")
        ],
        "claimant": Case.objects.get(cups20=CUPS["new holder"]).its_customer.nif,
        "taken_up_again": list(
            Case.objects.filter(cups20=CUPS["taken up again"]).values_list("state", "needs_us")[0]
        ),
    }
    statements = Statement.objects.count()
    import_list("cleared", "cut under way", "gas left", "agrees", "untouched")
    result["statements_added"] = Statement.objects.count() - statements

    from django.contrib.auth.models import User

    from portal.contracts import editing

    user = User.objects.create(username="supervisor", is_superuser=True)
    ids = list(Conflict.objects.values_list("pk", flat=True))
    editing.settle_conflicts(ids, take_rival=True, reason="Lo dice el mensaje.", rules=form.rules, by=user)
    return result | {"settled_rows": rows(), "conflicts_left": conflicts()}
