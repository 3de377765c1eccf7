"""The rejections of a self-consumption M1 that we can foresee."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from portal.cases.checks import Finding, confirm, refuse, warn
from portal.cnmc.calendar import add_months
from portal.phrases import phrase
from portal.supplies.rulebook import Rulebook
from selfconsumption import motives
from selfconsumption.models.participation import ENDED, Installation, Participation, in_force

if TYPE_CHECKING:
    from selfconsumption.models import M1

TYPE_OF_SUBSECTION = {"10": "11", "11": "11", "20": "12", "21": "12", "00": "00", "0C": "0C"}
AGREEMENT, CERTIFICATE, COEFFICIENTS = "09", "10", "12"
MONTHS_BETWEEN_CHANGES = 4


def findings(request: "M1", rules: Rulebook) -> Iterator[Finding]:
    assert request.supply
    wanted = request.values["installations"][0]
    history = list(request.supply.participations.filter(cau=wanted["cau"]))
    current = in_force(history).get(wanted["cau"])
    for installation in request.values["installations"]:
        yield from _consistency(installation)
    yield from _documents(request, wanted, current)
    yield from _four_months(request, wanted, history, rules)
    yield from _changes(request, wanted, current)


def cut_checks(request: "M1") -> Iterator[Finding]:
    if request.supply and request.supply.status == request.supply.Status.CUT:
        yield refuse(
            "12", phrase("The supply is cut for non-payment."), phrase("Wait until it is reconnected.")
        )


def notice_checks(request: "M1") -> Iterator[Finding]:
    notice: Any = request.parent
    if notice and notice.answer.get("answer") == "objects":
        remedy = phrase("Reject the notice, or confirm that they have changed their mind.")
        yield confirm("F1", phrase("The customer objected to this change."), remedy)
    if notice and notice.state not in ("pending", "tacitly_accepted", "accepted"):
        text = phrase(
            "The notice that this request accepts is no longer waiting for it (D1 %(code)s).",
            code=notice.code,
        )
        yield refuse(
            "D1",
            text,
            phrase(
                "Discard it. If the customer still wants the change, file a new M1 from the supply point."
            ),
        )


def _consistency(wanted: Mapping[str, Any]) -> Iterator[Finding]:
    needed = TYPE_OF_SUBSECTION.get(wanted["subsection"], wanted["kind"])
    remedy = phrase("Correct the type or the subsection.")
    if needed != wanted["kind"]:
        text = phrase(
            "Subsection %(subsection)s needs type %(kind)s.", subsection=wanted["subsection"], kind=needed
        )
        yield refuse("subsection", text, remedy, basis="RD 244/2019 art. 4")
    for generator in wanted["generators"]:
        shares_contract = (generator.get("SSAA"), generator.get("UnicoContrato")) == ("S", "S")
        if shares_contract and generator.get("TipoInstalacion") in ("02", "03"):
            text = phrase(
                "Auxiliary services can share one contract only on an inner network (connection 01)."
            )
            yield refuse(
                "G7", text, phrase("Correct the generator's connection, or ask for separate contracts.")
            )
    if wanted["subsection"] == "11" and not wanted["collective"]:
        yield refuse(
            "collective",
            phrase("Subsection 11 is only for a collective."),
            remedy,
            basis="RD 244/2019 art. 4",
        )


def _documents(request: "M1", wanted: Mapping[str, Any], current: Participation | None) -> Iterator[Finding]:
    attached = {item["type"] for item in request.attachments}
    notice: Any = request.parent
    if request.topic in ("leave", "data"):
        return
    if (wanted["collective"] or request.topic == "shares") and not {AGREEMENT, COEFFICIENTS} <= attached:
        text = phrase("A collective needs the sharing agreement and the coefficients file.")
        if notice and set(notice.motives) <= set(motives.BY_REPRESENTATIVE):
            yield warn(
                "E7",
                text,
                phrase(
                    "Its representative has already given them to the distributor, so they may be left out."
                ),
            )
        else:
            yield refuse("E7", text, phrase("Attach both."))
    if not notice and not current and request.topic == "technical" and CERTIFICATE not in attached:
        text = phrase("Without a D1, the distributor needs the generator's certificate (CIE).")
        if wanted["collective"]:
            yield confirm("H7", text, phrase("Attach it, or confirm that another member has sent it."))
        else:
            yield refuse("H7", text, phrase("Attach it."))


def _four_months(
    request: "M1", wanted: Mapping[str, Any], history: Sequence[Participation], rules: Rulebook
) -> Iterator[Finding]:
    def kind(data: Mapping[str, Any]) -> tuple[str, str]:
        return data["kind"], data["subsection"]

    if not history or history[-1].has_ended or wanted["kind"] in ENDED:
        return
    changes = [
        row
        for before, row in zip([None, *history], history, strict=False)
        if not before or kind(before.data) != kind(row.data)
    ]
    limits = []
    if kind(wanted) != kind(history[-1].data):
        limits.append(
            (
                "E6",
                changes[-1].start_date,
                phrase("The type of self-consumption last changed on %(day)s.", day=changes[-1].start_date),
            )
        )
    shared = [
        row.start_date
        for before, row in zip([None, *history], history, strict=False)
        if row.data["collective"] and (row.new_shares or not before or before.has_ended)
    ]
    if request.topic == "shares" and shared:
        limits.append(("G6", shared[-1], phrase("The coefficients last changed on %(day)s.", day=shared[-1])))
    for code, last, text in limits:
        if (request.requested_date or rules.today) < (allowed := add_months(last, MONTHS_BETWEEN_CHANGES)):
            remedy = phrase("Four months must pass: ask for %(day)s or later.", day=allowed)
            # When the distributor itself asks for the request, its records outrank ours.
            yield (confirm if request.parent else refuse)(code, text, remedy)


def _changes(request: "M1", wanted: Mapping[str, Any], current: Participation | None) -> Iterator[Finding]:
    if not current:
        if request.topic != "technical" and not request.parent:
            text = phrase("The portal has no record of this supply point in that CAU.")
            yield confirm(
                "CAU", text, phrase("Check the CAU, or confirm that it joined before we used the portal.")
            )
        return
    before, after = Installation(current.data), Installation(wanted)
    same_power = not wanted["generators"] or before.kilowatts == after.kilowatts
    same_type = all(current.data[name] == wanted[name] for name in ("kind", "collective"))
    same_subsection = current.data["subsection"] == wanted["subsection"]
    if (
        request.topic in ("technical", "data")
        and same_type
        and same_subsection
        and same_power
        and _same_generators(current.data, wanted)
    ):
        text, remedy = (
            phrase("The request changes nothing in the self-consumption in force."),
            phrase("Change something, or discard it."),
        )
        yield (confirm if request.parent else refuse)("G8", text, remedy)
    if (request.topic == "shares" and not same_subsection) or (
        request.topic in ("shares", "data") and not (same_type and same_power)
    ):
        text = phrase("An administrative request cannot carry technical changes too.")
        yield refuse("G9", text, phrase("File them as two requests, one after the other."))


def _same_generators(current: Mapping[str, Any], wanted: Mapping[str, Any]) -> bool:
    old, new = current["generators"], wanted["generators"]
    return len(old) == len(new) and all(
        a.get(name) == b[name] for a, b in zip(old, new, strict=True) for name in b
    )
