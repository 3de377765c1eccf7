"""The practice distributor's part in gas A1_42, on both sides, and the demo's gas cases."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.cnmc import GAS, labels
from portal.demo import scripts
from portal.demo.scripts import Heard, Reply
from portal.demo.studio import Studio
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
    return Reply(
        "A2542",
        "A25",
        {
            "informationtype": code,
            "informationtypedesc": labels.table("TIPO_DE_INFORMACION_INCIDENCIA")[code],
        },
    )


def _activation(heard: Heard) -> Reply:
    return Reply("A342", "A3", {"documentnum": heard.first.root.text("documentnum"), **METERS})


@scripts.answers("42", "A1", GAS)
def requested(heard: Heard) -> Iterator[Reply]:
    holder = {"documentnum": heard.record.root.text("documentnum")}
    foreseen = heard.record.root.day("reqtransferdate") or heard.today + timedelta(days=12)
    if heard.says("rechazo"):
        yield Reply("A242", "A2", holder | _rejected("R12"))
    elif heard.says("fecha"):
        yield Reply(
            "A242",
            "A2",
            holder
            | ACCEPTED
            | {"foreseentransferdate": foreseen + timedelta(days=6), "newmodeffectdate": "11"},
        )
    elif not heard.says("silencio"):
        yield Reply("A242", "A2", holder | ACCEPTED | {"foreseentransferdate": foreseen})
        if heard.says("incidencia"):
            yield _works("031")
        elif heard.says("campo"):
            yield Reply("A442", "A4", holder | _reason("R84"))
        elif not (heard.says("espera") or heard.says("firme")):
            yield _works("005")
            yield _activation(heard)


@scripts.answers("42", "A26", GAS)
def incident_answered(heard: Heard) -> Iterator[Reply]:
    yield _activation(heard)


@scripts.answers("03", "A1", GAS)
def cancelled(heard: Heard) -> Iterator[Reply]:
    yield Reply(
        "A203", "A2", (_rejected("R42") if heard.says("firme") else ACCEPTED) | {"annulmentreason": "037"}
    )


def _announcement(supply: SupplyPoint, today: date) -> Reply:
    return Reply(
        "A2S42",
        "A2S",
        {"documentnum": supply.customer.nif, "foreseentransferdate": today + timedelta(days=10)},
    )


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


@scripts.seed
def stories(studio: Studio) -> None:
    def filed(least: int, most: int, comments: str = "") -> Any:
        story, distributor = studio.story(least, most), Distributor.objects.for_code(GAS, "9911")
        values = {
            "distributor": distributor.pk,
            "toll1": "R2",
            "yearly1": 8200,
            "consent_date": story.rules.today,
            "comments": comments,
        }
        return story.file("A1_42", None, **studio.identity("9911"), **values)

    for _repeat in range(4):
        filed(25, 88).finish()
    filed(4, 9).hear(after=2)
    filed(20, 80, "#rechazo").finish()
    studio.story(20, 80).stage(
        studio.random.choice(["gas_leaves", "gas_stays", "gas_called_off"]), studio.supply(GAS)
    ).finish()
    if studio.round == 0:
        filed(8, 8, "#incidencia").hear(2, after=2)
        filed(4, 4, "#fecha").hear(after=2)
        filed(30, 30, "#campo").finish()
        studio.story(1).stage("gas_leaves", studio.supply(GAS))
