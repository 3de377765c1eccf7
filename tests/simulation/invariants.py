"""What must hold in any life. Each raises an error of its own, so that a test can tell which one broke."""

from datetime import date

from portal.api.models import FeedEvent
from portal.cases.models import Case
from portal.contracts.models import Conflict
from portal.phrases import say
from portal.supplies.models import SupplyPoint
from selfconsumption.participation import in_force
from tests.simulation.model import gas, switches


class WrongCut(AssertionError):
    pass


class ForeseeableRejection(AssertionError):
    pass


class CaseOutOfSight(AssertionError):
    pass


class WrongRecord(AssertionError):
    pass


class ClosedTooSoon(AssertionError):
    pass


class WaitsInVain(AssertionError):
    pass


class BillingMisled(AssertionError):
    pass


def no_wrong_cut(heard, contract, debt):
    """1. Of a request that leaves, and would cut a supply for non-payment."""
    faults = {
        "essential": contract.is_essential and contract.was_told("essential"),
        "vulnerable": contract.has_social_tariff and contract.was_told("social tariff"),
        "paid up": debt.is_paid,
        "another person's": debt.holder != contract.holder and contract.was_told("holder"),
    }
    if found := [name for name, is_so in faults.items() if is_so]:
        raise WrongCut(f"B1 {heard.code} cuts a supply that is {' and '.join(found)}")


def no_foreseeable_rejection(rejections):
    """2."""
    for each in rejections:
        if each.was_foreseeable:
            heard = each.heard
            raise ForeseeableRejection(
                f"Step {heard.step} of {heard.process} {heard.code} on {heard.cups} got {each.code}"
            )


def every_open_case_is_in_sight(clerk):
    """3. Today also counts the messages that wait in the outbox."""
    for case in Case.objects.filter(is_open=True):
        step = case.upcoming(clerk.desk.rules)
        if say(step.text) == "Nothing is pending.":
            raise CaseOutOfSight(f"{_named(case)} has no next step")
        if not (case.due_at or case.owed_at or case.needs_us or case.urgent or case.undelivered):
            raise CaseOutOfSight(f"{_named(case)} has no deadline and is not on Today")
        if step.ours and step.action and step.action not in clerk.actions(case):
            raise CaseOutOfSight(f"{_named(case)} asks for {step.action}, which it does not allow")


def record_is_true(world):
    """4."""
    for contract in world.contracts.values():
        supply = SupplyPoint.objects.filter(cups20=contract.cups[:20]).first()
        if not supply:  # a gas supply that we have not asked for yet
            continue
        disputed = set(Conflict.objects.filter(supply=supply).values_list("fact", flat=True))
        for fact, (recorded, true) in _facts_of(supply, contract).items():
            if recorded != true and fact not in disputed:
                raise WrongRecord(f"{fact} of {supply.cups} is {recorded}, and should be {true}")


def _facts_of(supply, contract):
    facts = {"status": (supply.is_ours, contract.is_ours)}
    if not contract.is_ours:
        return facts
    is_leaving = bool(contract.running(switches.SwitchAway, gas.Departure))
    facts["leaving"] = (bool(supply.leaving_date), is_leaving)
    facts["cut"] = (supply.status == "cut", contract.is_cut)
    if contract.was_told("holder"):
        facts["holder"] = (supply.customer.nif, contract.holder)
    if contract.is_gas:
        return facts
    rows = in_force(supply.participations.all()).values()
    recorded = [(row.cau, row.data["subsection"], row.installation.kilowatts * 1000) for row in rows]
    true = contract.installation
    return facts | {
        "essential": (supply.essential, contract.is_essential),
        "terms": (supply.power_p1, contract.watts),
        "self-consumption": (recorded, [(true.cau, true.subsection, true.watts)] if true else []),
    }


def no_case_is_closed_too_soon(world, dismissed):
    """5. A person may close one on their own account."""
    for matter in world.matters():
        is_answered = getattr(matter, "request", None)
        if matter.waits_for_retailer and not is_answered and matter.code not in dismissed:
            case = Case.objects.get(code=matter.code)
            if not case.is_open:
                raise ClosedTooSoon(f"{_named(case)} is closed, and the distributor waits for us")


def no_case_waits_in_vain(world):
    """6, the reverse of 5: a case that waits for the distributor is one on which it is still working."""
    running = {matter.code for matter in world.matters()}
    for case in Case.objects.filter(is_open=True, needs_us=False):
        goes_with = {case.code, getattr(case, "request_code", "")}
        if not (goes_with & running or case.undelivered or case.due_at):
            raise WaitsInVain(f"{_named(case)} waits, and the distributor has finished with it")


def feed_tells_the_record():
    """7. A reader that heeds corrections knows each supply point's state, holder, powers and CAUs."""
    for supply in SupplyPoint.objects.all():
        events = list(FeedEvent.objects.filter(supply=supply).order_by("pk"))
        recorded = supply.is_ours and (supply.status, supply.customer_id, supply.power_p1, supply.essential)
        if (believed := _contract_by(events)) != recorded:
            raise BillingMisled(f"The feed gives {believed} for {supply.cups}, and the record {recorded}")
        if (caus := _caus_by(events)) != set(in_force(supply.participations.all(), on=date.max)):
            raise BillingMisled(f"The feed gives the CAUs {caus} for {supply.cups}")


def _contract_by(events):
    story = []
    for event in events:
        if event.type == "contract.corrected":
            story = [each for each in story if each.data.get("date", "") < event.data["date"]]
        elif event.type.startswith(("contract.", "supply.")):
            story.append(event)
    status = holder = conditions = None
    for event in story:
        if event.type in ("supply.added", "contract.began"):
            holder = event.customer_id
        if "powers" in event.data:
            conditions = (event.data["powers"].get("1"), event.data["essential"])
        follows = {"contract.ended": "ended", "supply.cut": "cut", "contract.changed": status}
        if not event.data.get("holder_changed"):
            status = event.data.get("status") or follows.get(event.type, "active")
    return status in ("active", "cut") and (status, holder, *conditions)


def _caus_by(events):
    told = {}
    for event in events:
        if event.type.startswith("self_consumption."):
            told[event.data["date"], event.data["cau"]] = event.type.rpartition(".")[2]
    last = {cau: what for (_day, cau), what in sorted(told.items()) if what != "retracted"}
    return {cau for cau, what in last.items() if what == "activated"}


def _named(case):
    return f"{case.kind} {case.code} ({case.topic}, {case.state}, steps {case.steps})"
