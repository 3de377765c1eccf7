"""The practice distributor's part in gas A1_42, on both sides, and the demo's gas cases."""

from collections.abc import Iterator
from datetime import date, timedelta

from django.utils.translation import gettext_lazy as _

from portal.cnmc import GAS, labels
from portal.demo import scripts
from portal.demo.scripts import Heard, Reply
from portal.demo.studio import Story, Studio
from portal.supplies.models import Distributor, SupplyPoint

scripts.KEYWORDS["A1_42"] = {
    "rechazo": _("Rejects the request"),
    "incidencia": _("Reports an incident, and goes on once you answer"),
    "campo": _("Rejects it in the field"),
    "fecha": _("Accepts it for another date"),
    "espera": _("Accepts, and goes no further"),
    "firme": _("Refuses a cancellation"),
    "silencio": _("Never answers"),
}
ACCEPTED = {"result": "01", "resultdesc": "Aceptada"}
METERS = {
    "counterlist": {"counter": {"countermodel": "G4", "counternumber": "DEMO0001", "reallecture": 4821}}
}


def _reason(code: str) -> dict[str, str]:
    return {"resultreason": code, "resultreasondesc": labels.table(labels.REJECTIONS[GAS])[code][:250]}


def _rejected(code: str) -> dict[str, str]:
    return {"result": "05", "resultdesc": "Rechazada", **_reason(code)}


def _works(code: str) -> Reply:
    description = labels.table("TIPO_DE_INFORMACION_INCIDENCIA")[code]
    return Reply("A2542", "A25", {"informationtype": code, "informationtypedesc": description})


def _activation(heard: Heard) -> Reply:
    return Reply("A342", "A3", {"documentnum": heard.first.root.text("documentnum"), **METERS})


def _field_work(heard: Heard, holder: dict[str, str]) -> Iterator[Reply]:
    goes_no_further = heard.says("espera") or heard.says("firme")
    if heard.says("incidencia"):
        yield _works("031")
    elif heard.says("campo"):
        yield Reply("A442", "A4", holder | _reason("R84"))
    elif not goes_no_further:
        yield _works("005")
        yield _activation(heard)


@scripts.answers("42", "A1", GAS)
def requested(heard: Heard) -> Iterator[Reply]:
    """The answer to our request, and then what happens in the field."""
    holder = {"documentnum": heard.record.root.text("documentnum")}
    foreseen = heard.record.root.day("reqtransferdate") or heard.today + timedelta(days=12)
    if heard.says("rechazo"):
        yield Reply("A242", "A2", holder | _rejected("R12"))
    elif heard.says("fecha"):
        other_date = {"foreseentransferdate": foreseen + timedelta(days=6), "newmodeffectdate": "11"}
        yield Reply("A242", "A2", holder | ACCEPTED | other_date)
    elif not heard.says("silencio"):
        yield Reply("A242", "A2", holder | ACCEPTED | {"foreseentransferdate": foreseen})
        yield from _field_work(heard, holder)


@scripts.answers("42", "A26", GAS)
def incident_answered(heard: Heard) -> Iterator[Reply]:
    yield _activation(heard)


@scripts.answers("03", "A1", GAS)
def cancelled(heard: Heard) -> Iterator[Reply]:
    result = _rejected("R42") if heard.says("firme") else ACCEPTED
    yield Reply("A203", "A2", result | {"annulmentreason": "037"})


def _announcement(supply: SupplyPoint, today: date) -> Reply:
    foreseen = today + timedelta(days=10)
    return Reply("A2S42", "A2S", {"documentnum": supply.customer.nif, "foreseentransferdate": foreseen})


@scripts.scene(_("Another retailer takes a gas supply"), "42", GAS)
def gas_leaves(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield _announcement(supply, today)
    yield Reply("A3S42", "A3S", METERS)


@scripts.scene(_("Another retailer's gas switch fails in the field"), "42", GAS)
def gas_stays(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield _announcement(supply, today)
    yield Reply("A4S42", "A4S", _reason("R84"))


@scripts.scene(_("Another retailer cancels its gas switch"), "42", GAS)
def gas_called_off(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield _announcement(supply, today)
    yield Reply("A2S03", "A2S", {"resultdesc": "Aceptada", "annulmentreason": "037"}, process="03")


def _filed(studio: Studio, least: int, most: int, comments: str = "") -> Story:
    """A new customer's switch, filed between `least` and `most` days ago."""
    story = studio.story(least, most)
    return story.file(
        "A1_42",
        None,
        **studio.identity("9911"),
        distributor=Distributor.objects.for_code(GAS, "9911").pk,
        toll1="R2",
        yearly1=8200,
        consent_date=story.rules.today,
        comments=comments,
    )


@scripts.seed
def stories(studio: Studio) -> None:
    """One round of everyday switches, in and out. The first round adds the rare ones."""
    for _repeat in range(4):
        _filed(studio, 25, 88).finish()
    _filed(studio, 4, 9).hear(after=2)
    _filed(studio, 20, 80, "#rechazo").finish()
    departure = studio.story(20, 80)
    scene = studio.random.choice(["gas_leaves", "gas_stays", "gas_called_off"])
    departure.stage(scene, studio.supply(GAS)).finish()
    if studio.round == 0:
        _filed(studio, 8, 8, "#incidencia").hear(2, after=2)
        _filed(studio, 4, 4, "#fecha").hear(after=2)
        _filed(studio, 30, 30, "#campo").finish()
        studio.story(1).stage("gas_leaves", studio.supply(GAS))
