"""Whose turn it is on a D1 in each state, and what the clerk should do."""

from portal.cases import facts
from portal.cases.flow import Next
from portal.cnmc import ELECTRICITY, labels
from portal.phrases import Phrase, phrase
from portal.supplies.rulebook import Rulebook
from selfconsumption.d1._facts import (
    ACCEPTED,
    ACTIVATED,
    CONTRACT_ENDED,
    INFORMED,
    LAPSED,
    NOT_ACTIVATED,
    PENDING,
    REJECTED,
    TACIT,
    Moot,
    NoticeCase,
)
from selfconsumption.motives import Treatment

_ASK_FOR_SIDE = Next(
    phrase(
        "Someone leaves this self-consumption, and the notice does not say whether it is our customer. "
        "Ask them: if it is, silence takes them out."
    ),
    "state_side",
    ours=True,
)


def next_step(case: NoticeCase, rules: Rulebook) -> Next | None:
    """None where there is nothing to say."""
    if case.state == PENDING and case.dated:
        return _while_pending(case, rules)
    if case.state == INFORMED and case.may_fail_checks:
        return Next(phrase("The notice fails our checks. Reject it, or let it pass."), "reject", ours=True)
    if case.state == INFORMED and case._only_another_leaves:
        return Next(phrase("Another member leaves and our supply point stays. Nothing is pending."))
    if case.state == REJECTED:
        return Next(phrase("The distributor must annul the notice."))
    if case.state == ACCEPTED:
        return _while_accepted(case)
    if case.state == TACIT and case._needs_side:
        return _ASK_FOR_SIDE
    if case.state == TACIT:
        return Next(phrase("Silence accepted it. The distributor must activate it with an M2."))
    if case.state == NOT_ACTIVATED:
        return _while_not_activated(case)
    if case.state == ACTIVATED and case._guess:
        text = phrase(
            "M1 %(code)s was filed from another system, and its activation does not show what it changed. "
            "Say whether it is the change of this notice: if not, the distributor is still waiting.",
            code=case._guess,
        )
        return Next(text, "judge_guess", ours=True)
    if case.state == LAPSED and case._moot:
        return Next(why_moot(case._moot))
    return None


def _while_pending(case: NoticeCase, rules: Rulebook) -> Next:
    answer = case.answer.get("answer")
    may_reject = "objection" not in case.expired
    if may_reject and not case.supply_id:
        text = phrase("The CUPS is not ours. Reject the notice, or import the supply point.")
        return Next(text, "reject", ours=True)
    if may_reject and answer == "objects":
        return Next(phrase("The customer objects. Send the rejection."), "reject", ours=True)
    if answer == "objects" and not case.silence_accepts:
        text = phrase("The customer objects, and nothing changes without our M1. Close it without one.")
        return Next(text, "give_up", ours=True)
    if case._needs_side:
        return _ASK_FOR_SIDE
    if case._missing:
        return Next(what_to_do_about(case._missing), "send_m1", ours=True)
    if answer == "agrees" and case.silence_accepts:
        return Next(phrase("The customer agrees. %(silence)s", silence=case.silence(rules)), "send_m1")
    must_ask_customer = not answer and Treatment.REQUEST not in case.treatments
    return Next(case.silence(rules), "record_answer" if must_ask_customer else "send_m1", ours=True)


def _while_accepted(case: NoticeCase) -> Next:
    if not case.request_delivered_at and not case.due_at:
        return Next(phrase("Our message has not reached the distributor yet."), ours=True)
    return Next(phrase("M1 %(code)s accepts it. The distributor must activate it.", code=case.request_code))


def _while_not_activated(case: NoticeCase) -> Next:
    if case._awaits_papers:
        return Next(what_to_do_about(case._missing), "send_m1", ours=True)
    if case._continued_in:
        return Next(phrase("It was not activated, and goes on in notice %(code)s.", code=case._continued_in))
    if case._given_up:
        return Next(phrase("It was closed without an M1."))
    return Next(phrase("It was not activated. A new notice will come once the supply can be contracted."))


def what_to_do_about(missing: facts.Pairs) -> Phrase:
    """The reasons of an M2 step 02, and the two ways on (CNMC M2 §4.1)."""
    table = labels.table(labels.REJECTIONS[ELECTRICITY])
    causes = []
    for code, comment in missing:
        label = table.get(code, code)
        causes.append(label if comment in label else f"{label}: {comment}")
    return phrase(
        "The distributor could not activate it (%(causes)s). Get what is missing from the customer and send "
        "an M1. If it is the technical contract, a new notice comes once that is signed.",
        causes="; ".join(cause.rstrip(".") for cause in causes),
    )


def why_moot(moot: Moot) -> Phrase:
    day = facts.as_date(moot["day"])
    if moot["cause"] == CONTRACT_ENDED:
        return phrase(
            "The contract that this notice was about ended on %(day)s, so we have nothing to answer. The "
            "distributor sends it again to whoever holds the next one.",
            day=day,
        )
    return phrase("The supply point left this self-consumption on %(day)s, so it no longer applies.", day=day)
