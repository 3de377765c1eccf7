"""Cuts, payments and lists of either, by the shortest honest way."""

import io
from contextlib import suppress
from datetime import date

from django.core.management import call_command

from portal.cases.payments import record_payment
from portal.demo.scripts import Reply
from tests.support.replies import b1_accepted


def cut_off(desk, supply=None, **values):
    return desk.hear(desk.file("B1", supply or desk.supply(), motive="03", **values), b1_accepted())


def pay(desk, supply, reference="", when=None):
    if isinstance(when, str):
        when = date.fromisoformat(when)
    return record_payment(
        supply, when=when, reference=reference, is_listed=True, rules=desk.rules, by=desk.clerk
    )


def cancellation_accepted(day, hour=None):
    said = {"FechaAceptacion": date.fromisoformat(day), "HoraAceptacion": hour}
    return Reply("AceptacionAnulacionBaja", "04", {"AceptacionAnulacion": said})


def steps_sent(case):
    """Ours that have left or will."""
    ours = case.messages.filter(direction="out").exclude(delivery="withdrawn")
    return list(ours.order_by("pk").values_list("step", flat=True))


def run_with_file(folder, *command, rows):
    """Run a command on a CSV of these rows. Returns all that it printed."""
    path = folder / "lista.csv"
    path.write_text("\n".join(rows), encoding="utf-8")
    output = io.StringIO()
    words = [word for word in command if not word.startswith("--")]
    flags = [word for word in command if word.startswith("--")]
    with suppress(SystemExit):
        call_command(*words, path, *flags, stdout=output, stderr=output)
    return output.getvalue()
