"""What a B1 tells the clerk: whose turn it is, what its buttons will do, and what it can claim."""

from collections.abc import Iterator

from django.utils.translation import gettext_lazy as _

from portal.cases.flow import FollowUp, Next
from portal.phrases import Phrase, phrase, show_date
from portal.requests.contracting import INCIDENT
from portal.requests.flow import ACCEPTED, CANCEL_REQUESTED, REQUESTED, Grievance
from portal.supplies.rulebook import Rulebook
from portal.text import Label
from switching.b1 import terms
from switching.b1._facts import RUNNING, SUSPENDED, B1Facts


def next_step(case: B1Facts, rules: Rulebook) -> Next | None:
    """The most pressing first. None where it is as in any other request."""
    return (
        _for_lack_of_a_fact(case)
        or _while_cancelling(case)
        or _to_get_the_supply_back(case)
        or _in_the_field(case)
        or _while_cutting(case, rules)
        or _once_over(case)
    )


def _for_lack_of_a_fact(case: B1Facts) -> Next | None:
    if case.needs_motive and case._open_doubts:
        text = phrase(
            "The customer has paid. If this request, filed from another system, is a cut, say so now."
        )
        return Next(text, "state_motive", ours=True)
    if case.needs_motive and case.state != INCIDENT:  # only an end of activity has incidents
        text = phrase(
            "It was filed from another system. State its motive: if it is a cut, a home may be dark."
        )
        return Next(text, "state_motive", ours=True)
    if case._open_doubts and case.is_open and not case.needs_motive:
        text = phrase(
            "A payment has come with the reference “%(paid)s”, and this request's is “%(owed)s”. Say whether "
            "the customer has paid this debt, or it still stands.",
            paid=", ".join(doubt["reference"] or "—" for doubt in case._open_doubts),
            owed=case.debt_reference or "—",
        )
        return Next(text, ours=True)
    return None


def _while_cancelling(case: B1Facts) -> Next | None:
    is_cancelling = case.state == CANCEL_REQUESTED or (case.stays_open and case.awaits_cancellation)
    if not is_cancelling or case._is_in_doubt:
        return None
    if case.is_dark and case.undelivered:
        text = phrase("The reconnection has not reached the distributor. Its 24 hours start when it does.")
        return Next(text, ours=True)
    if (case.is_cut or case.paid_at) and case.undelivered:
        text = phrase("The cancellation has not reached the distributor, which may still cut the supply.")
        return Next(text, ours=True)
    if case.is_dark:
        return Next(phrase("The distributor must reconnect the supply."))
    return None


def _to_get_the_supply_back(case: B1Facts) -> Next | None:
    action = "reconnect" if case.paid_at and case.allows("reconnect") else "request_cancellation"
    if case.state == SUSPENDED and case.was_cut_after_cancelling:
        text = phrase(
            "The distributor cut the supply after accepting our cancellation, so the home has no power. "
            "Ask for the reconnection, and phone the distributor."
        )
        return Next(text, action, ours=True)
    if case.paid_at and case.state in RUNNING and case.is_cut:
        text = phrase("The customer has paid, but the distributor refused the reconnection. Ask again.")
        return Next(text, action, ours=True)
    if case.paid_at and case.state in RUNNING:
        text = phrase("The customer has paid, but the distributor refused the cancellation. Ask again.")
        return Next(text, action, ours=True)
    if case.is_stranded and case.is_owed_power:
        text = phrase(
            "The request has ended, and the home still has no power. Ask for the reconnection. If that is "
            "refused, phone the distributor and claim."
        )
        return Next(text, action, ours=True)
    return None


def _in_the_field(case: B1Facts) -> Next | None:
    if case.state == INCIDENT and case.customer_refuses:
        text = phrase(
            "Whoever lives there does not want the termination. Only a cancellation or a change of holder "
            "stops it; a reply does not."
        )
        return Next(text, "request_cancellation", ours=True)
    if case.state == ACCEPTED and case._holder_change_at:
        return Next(
            phrase("A change of holder was asked for. The distributor should now reject this request.")
        )
    if case.needs_fraud_review:
        text = phrase(
            "Someone prevented the work at the supply point. Decide whether to start a fraud process."
        )
        return Next(text, "review_fraud", ours=True)
    return None


def _while_cutting(case: B1Facts, rules: Rulebook) -> Next | None:
    if case.cut_date and case.state == SUSPENDED:
        text = phrase(
            "The supply is cut. Unless the customer pays, the contract ends on %(day)s.",
            day=terms.end_of_cut_contract(case.cut_date, rules),
        )
        return Next(text, "reconnect")
    if case.is_cut and case.state == REQUESTED and not case.undelivered:
        return Next(
            phrase("The distributor will accept the request once it has cut the supply."), "reconnect"
        )
    return None


def _once_over(case: B1Facts) -> Next | None:
    if case.is_stranded:
        text = phrase(
            "The request has ended with the supply still cut. A payment asks for its reconnection, and you "
            "can also ask for that now."
        )
        return Next(text, "request_cancellation" if case.review else "record_payment", ours=bool(case.review))
    if case.customer_moved_on and not case.is_open:
        return Next(
            phrase("The customer moved to another retailer, which is how this request normally ends.")
        )
    return None


def action_label(case: B1Facts, action: str) -> Label | None:
    """None where it is the usual one."""
    if action == "reconnect" and case.paid_at:
        return _("Ask again for the reconnection")
    if action in ("reconnect", "record_payment") and case.is_dark:
        return _("Record the payment and reconnect")
    if action == "keep_debt" and not case._open_doubts:
        return ""
    if action != "request_cancellation":
        return None
    if case.paid_at and case.allows("reconnect"):  # which does the same
        return ""
    if case.state == SUSPENDED and not case.was_cut_after_cancelling:
        return _("Cancel the cut and reconnect")
    return _("Ask for the reconnection") if case.is_dark else None


def grievances(case: B1Facts) -> Iterator[Grievance]:
    if not case.cut_date:
        return
    cut = f"El suministro se cortó el {show_date(case.cut_date)} (solicitud {case})"
    if case.was_cut_after_cancelling:
        comments = f"{cut}, después de aceptarse la anulación. Pedimos su reenganche inmediato."
        yield Grievance("028", _("Claim for the wrongful cut"), comments)
    elif case.is_stranded and case.is_owed_power:
        comments = f"{cut}. La solicitud se rechazó y sigue cortado. Pedimos su reenganche inmediato."
        yield Grievance("032", _("Claim the reconnection"), comments)


def follow_ups(case: B1Facts) -> dict[str, FollowUp]:
    if case.state == INCIDENT and case.customer_refuses and case.supply_id:
        return {"change_holder": FollowUp("M1_contract", _("Ask for the change of holder"))}
    return {}


def bearing_of_departure(case: B1Facts) -> Phrase | None:
    """Of one that the distributor has (table 27, C1)."""
    if case.state not in RUNNING or case._is_unsent:
        return None
    if case.is_cut:
        return phrase(
            "If the switch goes through, the distributor drops this cut and reconnects the supply. "
            "The debt is then to be pursued by other means."
        )
    return phrase("If the switch comes first, the distributor rejects this termination.")
