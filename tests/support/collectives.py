"""A collective's notices and activations, and what a clerk is left with."""

from itertools import permutations

from portal.cases.models import Case
from portal.demo.scripts import rejection
from portal.phrases import say
from selfconsumption.demo import COLLECTIVE_CAU, activation, installation
from selfconsumption.participation import in_force
from tests.support.desk import fresh, undone

PAGE = f"/self-consumption/cau/{COLLECTIVE_CAU}/"


def data(supply, *, collective=True, watts=None, **elements):
    """The usual installation, with another power or other elements of its CAU."""
    body = installation(supply, collective=collective)
    body["DatosCAU"] |= elements
    if watts:
        body["DatosCAU"]["DatosInstGen"]["PotInstaladaGen"] = watts
    return body


def gone(supply):
    return data(supply, TipoAutoconsumo="0C", TipoSubseccion="0C")


def m2(motives, body=None, number=1):
    return activation(body, code=f"81{number:010}", motives=motives.split())


def m2_declined(code="H7", comment="Falta el CIE.", number=9):
    return rejection("02", code, comment, process="M2", code=f"81{number:010}")


def join(desk, supply=None, day="2026-03-02"):
    supply = supply or desk.supply()
    desk.arrives(m2("04", data(supply), 1000 + supply.pk), supply, at=day)
    return supply


def caus(supply):
    return set(in_force(supply.participations.all()))


def upcoming(desk, case):
    """The next step's text and action."""
    step = fresh(case).upcoming(desk.rules)
    return say(step.text), step.action


def notices():
    """The state of each D1, and whether it is on Today, by its motive."""
    return {case.topic: (case.state, case.needs_us) for case in Case.objects.filter(kind="D1")}


def in_every_order(desk, supply, *story):
    """Yields once for each order of the story, which is pairs of a day and a message."""
    for order in permutations(story):
        with undone():
            for day, reply in order:
                desk.arrives(reply, supply, at=day)
                desk.watch()
            yield
