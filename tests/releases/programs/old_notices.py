"""Notices that release 1.0.0 closed, or was about to, while the distributor was waiting for our M1."""

import io
from datetime import datetime, time, timedelta

from django.core.management import call_command
from django.utils import timezone

from portal.cases import watch
from portal.cases.models import Case
from portal.cnmc import identifiers
from portal.cnmc.writer import Header
from portal.demo import scripts
from portal.demo.scripts import Reply
from portal.exchange.intake import Intake
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from selfconsumption.demo import installation, notice

# What came about each supply point, and how many days ago.
STORIES = {
    "tacit": [("D1 04", 50)],
    "declined": [("D1 04", 50), ("no M2", 30)],
    "lapsed": [("D1 19", 50)],
    "still pending": [("D1 04", 1)],
    "activated since": [("D1 04", 90), ("D1 19", 80), ("M1", 10)],
    "lapsed as a member": [("M2 04", 200), ("D1 19", 50)],
    "individual": [("D1 04", 20)],
    "switched away": [("D1 04", 50), ("C1", 20)],
    "ended": [("M2 04", 200), ("M2 05", 20)],
}
CUPS = {name: identifiers.complete_cups(f"1234{number:012}") + "0F" for number, name in enumerate(STORIES)}


def reply_for(what, supply, day):
    body = installation(supply, collective=supply.cups != CUPS["individual"])
    process, _space, motive = what.partition(" ")
    if process == "D1":
        return process, notice(motive, body)
    if what == "no M2":
        return "M2", scripts.rejection("02", "H7")
    if process == "C1":
        left = {"NotificacionComercializadorSaliente": {"DatosNotificacion": {"FechaActivacion": day}}}
        return process, Reply("ActivacionComercializadorSaliente", "06", left)
    said = {"MotivoActivacionUnidireccional": {"Motivo": motive}} if motive else {}
    parts = {"DatosActivacion": said, "Contrato": {"Autoconsumo": None if motive == "05" else body}}
    schema = "ActivacionModificacionDeATR" + ("Unidir" if motive else "")
    return process, Reply(schema, "05", {"ActivacionModificaciones": parts})


def build():
    from portal.supplies.importing import import_supplies

    call_command("init", name="Ejemplo", electricity_code="4321", gas_code="4321", stdout=io.StringIO())
    rows = ["cups;nif;nombre;apellido1;telefono;tarifa;potencia_p1;potencia_p2"]
    rows += [f"{cups};12345678Z;Ana;Ejemplo;600000000;2.0TD;4,6;4,6" for cups in CUPS.values()]
    assert not import_supplies(io.BytesIO("\n".join(rows).encode())).bad_rows
    for name, story in STORIES.items():
        supply = SupplyPoint.objects.get(cups=CUPS[name])
        for what, days_ago in story:
            day = timezone.localdate() - timedelta(days=days_ago)
            process, reply = reply_for(what, supply, day)
            at = timezone.make_aware(datetime.combine(day, time(8)))
            code = f"{supply.pk:06}{days_ago:06}"
            header = Header("electricity", "1234", "4321", process, reply.step, code, supply.cups, at)
            intake = Intake(Rulebook.current())
            intake.take([("mensaje.xml", scripts.compose(reply, header))])
            assert not intake.problems, intake.problems
            watch.watch(Rulebook.current())
    return read()


def read():
    """For each: the state of its notices with whether they are on Today, and whether it is a member."""
    found = {}
    for name, cups in CUPS.items():
        notices = Case.objects.filter(cups=cups, kind="D1").order_by("opened_at")
        latest = SupplyPoint.objects.get(cups=cups).participations.last()
        is_a_member = bool(latest) and not latest.has_ended
        found[name] = [
            [list(row) for row in notices.values_list("state", "needs_us")],
            is_a_member,
        ]
    return found


def after_the_watch():
    watch.watch(Rulebook.current())
    return read()
