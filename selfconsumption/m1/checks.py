"""The rejections of a self-consumption M1 that we can foresee. The lists at the end say which run when."""

from collections.abc import Iterator, Sequence
from datetime import date

from portal.cases.checks import OWN_RULE, Finding, confirm, refuse, warn
from portal.cases.moves import Move
from portal.cnmc import labels
from portal.cnmc.calendar import add_months
from portal.phrases import Phrase, phrase
from portal.requests.contracting import ContractRequest
from portal.requests.electricity import checks as electricity
from portal.supplies import _powers
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from selfconsumption import _changes, motives
from selfconsumption._changes import Change
from selfconsumption.d1.flow import ACCEPTED, D1, PENDING, TACIT
from selfconsumption.m1 import _contract, messages
from selfconsumption.m2.flow import M2
from selfconsumption.messages import AGREEMENT, CERTIFICATE, COEFFICIENTS, InstallationData
from selfconsumption.participation import ENDED, Installation, Participation, in_force

TYPE_OF_SUBSECTION = {"10": "11", "11": "11", "20": "12", "21": "12", "00": "00", "0C": "0C"}
MONTHS_BETWEEN_CHANGES = 4


# The supply point and the notice.


def cut_checks(request: ContractRequest, move: Move | None = None) -> Iterator[Finding]:
    if request.supply and electricity.standing(request, move).supply.status == SupplyPoint.Status.CUT:
        yield refuse(
            "12", phrase("The supply is cut for non-payment."), phrase("Wait until it is reconnected.")
        )


def _repeated_contract(request: ContractRequest, move: Move) -> Iterator[Finding]:
    """An M1 repeats the contract, and the distributor takes any difference as part of the request."""
    if not request.supply:
        return
    repeated = _contract.repeated(request.values, move.contract(), move.rules)
    remedy = phrase("Edit the request and fill that in, or correct the supply point.")
    if fault := _powers.fault(repeated.tariff, repeated.powers):
        yield refuse("powers", fault, remedy, basis="Circular CNMC 3/2020 art. 6.2")
    elif not (repeated.tariff and _powers.are_complete(repeated.tariff, repeated.powers)):
        text = phrase("The tariff, or the powers that go with it, are not known.")
        yield refuse("powers", text, remedy, basis=OWN_RULE)
    if not repeated.essential:
        text = phrase("The supply is essential, and the request must say of which kind.")
        yield refuse("essential", text, remedy, basis=OWN_RULE)


def notice_checks(request: ContractRequest, move: Move | None = None) -> Iterator[Finding]:
    notice = request.parent
    if not notice:
        return
    if isinstance(notice, D1) and notice.answer.get("answer") == "objects":
        yield confirm(
            "F1",
            phrase("The customer objected to this change."),
            phrase("Reject the notice, or confirm that they have changed their mind."),
        )
    if not isinstance(notice, D1) or not (
        notice.state in (PENDING, TACIT, ACCEPTED) or notice._awaits_papers
    ):
        yield refuse(
            "D1",
            phrase(
                "The notice that this request accepts is no longer waiting for it (D1 %(code)s).",
                code=notice.code,
            ),
            phrase(
                "Discard it. If the customer still wants the change, file a new M1 from the supply point."
            ),
        )


def _unclear_membership(request: ContractRequest, move: Move) -> Iterator[Finding]:
    """Whether it joins or changes something, and so which papers it needs, depends on the answer."""
    for change in M2.all().filter(cups20=request.cups20):
        if change.needs_us and request.group in change._undecided:
            yield confirm(
                "who left",
                phrase("%(case)s may have taken the supply point out of this self-consumption.", case=change),
                phrase("Open that case and say who leaves, before sending this."),
                basis=OWN_RULE,
            )


def _other_requests(request: ContractRequest, move: Move) -> Iterator[Finding]:
    for other in request._rivals():
        if isinstance(other, ContractRequest):
            yield electricity.in_course(other, move.rules)


# The self-consumption that it asks for.


def _self_consumption(request: ContractRequest, move: Move) -> Iterator[Finding]:
    return findings(request, move.rules)


def findings(request: ContractRequest, rules: Rulebook) -> Iterator[Finding]:
    """Of its installations, against the supply point's history. The first is the one that changes."""
    assert request.supply
    installations: list[InstallationData] = request.values["installations"]
    wanted = installations[0]
    history = list(request.supply.participations.filter(cau=wanted["cau"]))
    current = in_force(history, on=date.max).get(wanted["cau"])
    for installation in installations:
        yield from _consistency(installation)
    if _needs_an_agreement(request, wanted, current.data if current else None):
        yield from _sharing_documents(request)
    yield from _other_change_than_noticed(request, wanted)
    if not current:
        yield from _first_in_its_cau(request, wanted)
    yield from _four_months(request, wanted, history, rules)
    if current:
        yield from _against_what_is_in_force(request, wanted, current.data)


def _named(table: str, code: str) -> str:
    label = labels.table(table).get(code)
    return f"{code} ({label.lower()})" if label else code


def _consistency(wanted: InstallationData) -> Iterator[Finding]:
    basis = "RD 244/2019 art. 4"
    remedy = phrase("Correct the type or the subsection.")
    needed = TYPE_OF_SUBSECTION.get(wanted["subsection"], wanted["kind"])
    if needed != wanted["kind"]:
        text = phrase(
            "Subsection %(subsection)s needs type %(kind)s.",
            subsection=_named("SUBSECCION", wanted["subsection"]),
            kind=_named("113", needed),
        )
        yield refuse("subsection", text, remedy, basis=basis)
    for generator in wanted["generators"]:
        if messages.shares_contract_outside_inner_network(generator):
            yield refuse(
                "G7",
                phrase("Auxiliary services can share one contract only on an inner network (connection 01)."),
                phrase("Correct the generator's connection, or ask for separate contracts."),
            )
    if wanted["subsection"] == "11" and not wanted["collective"]:
        yield refuse(
            "collective",
            phrase("Subsection 11 (no surplus, with compensation) is only for a collective."),
            remedy,
            basis=basis,
        )


def _attached(request: ContractRequest) -> set[str]:
    return {item["type"] for item in request.attachments}


def _needs_an_agreement(
    request: ContractRequest, wanted: InstallationData, current: InstallationData | None
) -> bool:
    """To join a collective, or to change its shares or its type (CNMC D1 §4.1.2, §4.3)."""
    wishes = request.parent._wishes if isinstance(request.parent, D1) else []
    if request.topic == "shares":
        return {wish.motive for wish in wishes} != {motives._LEAVING_BY_REPRESENTATIVE}
    if request.topic != "technical" or not wanted["collective"]:
        return False
    asked = frozenset().union(*(wish.changes for wish in wishes))
    if asked and asked.isdisjoint({Change.JOIN, Change.TYPE, Change.SHARES}):
        # The notice shows that it is a member, and with which type, even if the history does not.
        announced = [item for wish in wishes for item in wish.installations if item["cau"] == wanted["cau"]]
        current = next(iter(announced), current or wanted)
    elif asked:
        return True
    return not current or not current["collective"] or _changes.types_differ(current, wanted)


def _sharing_documents(request: ContractRequest) -> Iterator[Finding]:
    attached = _attached(request)
    if {AGREEMENT, COEFFICIENTS} <= attached:
        return
    text = phrase("A collective needs the sharing agreement and the coefficients file.")
    asking = {wish.motive for wish in request.parent._wishes} if isinstance(request.parent, D1) else set()
    if asking and asking <= set(motives.BY_REPRESENTATIVE):
        remedy = phrase(
            "Its representative has already given them to the distributor, so they may be left out."
        )
        yield warn("E7", text, remedy)
    elif asking == {motives._COEFFICIENTS_DUE} and COEFFICIENTS in attached:
        yield warn(
            "E7", text, phrase("This notice asks only for the year's file, so the agreement may be left out.")
        )
    elif AGREEMENT in attached:
        yield refuse("E7", text, phrase("Attach the coefficients file too."))
    elif COEFFICIENTS in attached:
        yield refuse("E7", text, phrase("Attach the agreement too, signed by all the members."))
    else:
        yield refuse("E7", text, phrase("Attach both."))


def _other_change_than_noticed(request: ContractRequest, wanted: InstallationData) -> Iterator[Finding]:
    notice = request.parent
    if not isinstance(notice, D1):
        return
    if request.topic == "leave" and not notice.leaves:
        yield confirm(
            "leave",
            phrase("The notice does not say that our supply point leaves, and this request takes it out."),
            phrase("Go ahead only if the customer wants to leave."),
            basis="CNMC D1 §4.2",
        )
    named = [item["cau"] for item in notice.installations]
    if named and wanted["cau"] not in named:
        yield refuse(
            "other CAU",
            phrase("The notice is about CAU %(cau)s, and this request is about another.", cau=named[0]),
            phrase("Correct the CAU, or file the request from the supply point."),
            basis=OWN_RULE,
        )


def _first_in_its_cau(request: ContractRequest, wanted: InstallationData) -> Iterator[Finding]:
    """We know nothing of the supply point in that CAU. With a D1, the distributor does."""
    if request.parent:
        return
    if request.topic != "technical":
        yield confirm(
            "CAU",
            phrase("The portal has no record of this supply point in that CAU."),
            phrase("Check the CAU, or confirm that it joined before we used the portal."),
        )
    elif CERTIFICATE not in _attached(request):
        text = phrase("Without a D1, the distributor needs the generator's certificate (CIE).")
        if wanted["collective"]:
            yield confirm("H7", text, phrase("Attach it, or confirm that another member has sent it."))
        else:
            yield refuse("H7", text, phrase("Attach it."))


def _refuse_unless_asked_for(request: ContractRequest, code: str, text: Phrase, remedy: Phrase) -> Finding:
    """When the distributor itself asks for the request, its records outrank ours."""
    return confirm(code, text, remedy) if request.parent else refuse(code, text, remedy)


def _four_months(
    request: ContractRequest, wanted: InstallationData, history: Sequence[Participation], rules: Rulebook
) -> Iterator[Finding]:
    if not history or history[-1].has_ended or wanted["kind"] in ENDED:
        return

    def too_soon(code: str, last_change: date, text: Phrase) -> Iterator[Finding]:
        allowed = add_months(last_change, MONTHS_BETWEEN_CHANGES)
        if (request.requested_date or rules.today) < allowed:
            remedy = phrase("Four months must pass: ask for %(day)s or later.", day=allowed)
            yield _refuse_unless_asked_for(request, code, text, remedy)

    if _type_of(wanted) != _type_of(history[-1].data):
        day = _last_change_of_type(history)
        text = phrase("The type of self-consumption last changed on %(day)s.", day=day)
        yield from too_soon("E6", day, text)
    if request.topic == "shares" and (shared_on := _last_change_of_shares(history)):
        text = phrase("The coefficients last changed on %(day)s.", day=shared_on)
        yield from too_soon("G6", shared_on, text)


def _type_of(data: InstallationData) -> tuple[str, str]:
    return data["kind"], data["subsection"]


def _last_change_of_type(history: Sequence[Participation]) -> date:
    changed = history[0]
    for row in history:
        if _type_of(row.data) != _type_of(changed.data):
            changed = row
    return changed.start_date


def _last_change_of_shares(history: Sequence[Participation]) -> date | None:
    """Joining a collective also gives new shares."""
    day = None
    was_outside = True
    for row in history:
        if row.data["collective"] and (row.new_shares or was_outside):
            day = row.start_date
        was_outside = row.has_ended
    return day


def _against_what_is_in_force(
    request: ContractRequest, wanted: InstallationData, current: InstallationData
) -> Iterator[Finding]:
    same_power = not wanted["generators"] or Installation(current).kilowatts == Installation(wanted).kilowatts
    same_type = current["kind"] == wanted["kind"] and current["collective"] == wanted["collective"]
    same_subsection = current["subsection"] == wanted["subsection"]
    same_installation = same_type and same_subsection and same_power and _same_generators(current, wanted)
    if request.topic in ("technical", "data") and same_installation:
        yield _refuse_unless_asked_for(
            request,
            "G8",
            phrase("The request changes nothing in the self-consumption in force."),
            phrase("Change something, or discard it."),
        )
    is_administrative = request.topic in ("shares", "data")
    changes_technically = not (same_type and same_power) or (
        request.topic == "shares" and not same_subsection
    )
    if is_administrative and changes_technically:
        yield refuse(
            "G9",
            phrase("An administrative request cannot carry technical changes too."),
            phrase("File them as two requests, one after the other."),
        )


def _same_generators(current: InstallationData, wanted: InstallationData) -> bool:
    """In all that the request says of them."""
    if len(current["generators"]) != len(wanted["generators"]):
        return False
    pairs = zip(current["generators"], wanted["generators"], strict=True)
    return all(old.get(name) == value for old, new in pairs for name, value in new.items())


# Those whose answer can change while the request waits in the outbox.
AT_DELIVERY = (
    electricity.supply_checks,
    electricity.holder_checks,
    electricity.requested_date_checks,
    electricity.unmanaged_request_checks,
    cut_checks,
    _repeated_contract,
    notice_checks,
    _other_requests,
    _unclear_membership,
    _self_consumption,
)
AT_SUBMISSION = (
    *AT_DELIVERY,
    electricity.phone_checks,
)
