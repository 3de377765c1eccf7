"""One-click claims about the distributor's own conduct: a late answer, a rejection or a faulty file.

Each process names the subtype on its own deadlines, so nothing here knows the other processes.
"""

from collections.abc import Iterator
from typing import Any

from django.urls import reverse
from django.utils import translation
from django.utils.translation import gettext_lazy as _

from claims import subtypes
from claims.models import R1
from claims.r1 import messages
from portal.cases.models import Case, Deadline
from portal.cases.registry import Link
from portal.cnmc import ELECTRICITY, reader
from portal.exchange.models import IncomingFile
from portal.phrases import Problem, phrase, say, show_date
from portal.requests import filing
from portal.requests.flow import Draft, Request
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.rulebook import Rulebook

DISPUTES = {"035": _("Dispute the rejection"), "048": _("Ask for more about the rejection")}
FAULTY_FILE = "037"


def overdue_links(deadline: Deadline) -> Iterator[Link]:
    if deadline.claim_subtype:
        yield Link(_("Claim for the delay"), reverse("claim_delay", args=[deadline.pk]), acts=True)


def _was_rejected(case: Case) -> bool:
    refused = case.is_refused if isinstance(case, Request) else bool(case.reasons) and not case.queued
    return refused and case.spec.sector == ELECTRICITY


def rejection_links(case: Case, rules: Rulebook) -> Iterator[Link]:
    for subtype, label in DISPUTES.items() if _was_rejected(case) else ():
        yield Link(label, reverse("claim_rejection", args=[case.pk, subtype]), acts=True)


def file_links(file: IncomingFile) -> Iterator[Link]:
    if file.status in (IncomingFile.Status.REFUSED, IncomingFile.Status.DISMISSED):
        yield Link(_("Claim for the faulty file"), reverse("claim_file", args=[file.pk]), acts=True)


def _about(case: Case, subtype: str, comments: str, *, token: str, rules: Rulebook, by: Any) -> Request:
    known = {"request_code": case.code, "earlier_claim": case.code, "cau": case.group}
    values: dict[str, Any] = {
        name: known[name] for name in subtypes.known()[subtype].minimum if known.get(name)
    }
    values |= {"subtype": subtype, "claimant": messages.RETAILER, "comments": comments[:4000]}
    if not case.supply:
        values |= {"cups": case.cups, "distributor": case.distributor_id}
    draft = Draft(values, case.distributor, case.cups, case.supply, parent=case)
    return filing.create_draft(R1, draft, rules=rules, by=by, token=token)


# The distributor reads these comments, so they are in Spanish whatever the clerk's language.


@translation.override("es")
def for_delay(deadline: Deadline, *, rules: Rulebook, by: Any) -> Request:
    token = f"delay {deadline.case_id} {deadline.key}"
    if existing := filing.with_token(token):
        return existing
    if not (
        deadline.claim_subtype
        and (deadline.is_overdue(rules.now) or deadline.outcome == Deadline.Outcome.LATE)
    ):
        raise Problem(phrase("The distributor is not late on this term."))
    comments = (
        f"Solicitud {deadline.case}. El plazo para «{deadline}» venció el {show_date(deadline.due)} "
        f"({say(deadline.working)}; {deadline.basis}) sin que se cumpliera."
    )
    return _about(deadline.case, deadline.claim_subtype, comments, token=token, rules=rules, by=by)


def for_rejection(case: Case, subtype: str, *, rules: Rulebook, by: Any) -> Request:
    if subtype not in DISPUTES or not _was_rejected(case):
        raise Problem(phrase("The distributor has not rejected this request."))
    reasons = "; ".join(label for label, _comment in case.labelled_reasons)
    opening = "No estamos de acuerdo con" if subtype == "035" else "Pedimos más información sobre"
    comments = f"{opening} el rechazo de la solicitud {case} ({reasons})."
    return _about(case, subtype, comments, token=f"rejection {case.pk} {subtype}", rules=rules, by=by)


@translation.override("es")
def file_values(file: IncomingFile) -> dict[str, Any]:
    """What can be known of a faulty file. A damaged one may give neither its CUPS nor its sender."""
    comments = (
        f"El fichero {file.name}, recibido el {show_date(file.received_at)}, es incorrecto: "
        f"{' '.join(map(say, file.problems))}"
    )
    values = {
        "subtype": FAULTY_FILE,
        "claimant": messages.RETAILER,
        "comments": comments[:1500],
        "distributor": file.distributor_id,
    }
    try:
        record = reader.read(bytes(file.content or b""))[0]
    except Problem:
        return values
    sender = Distributor.objects.filter(codes__sector=ELECTRICITY, codes__code=record.sender).first()
    return values | {"cups": record.cups[:22], "distributor": sender.pk if sender else file.distributor_id}


def for_file(file: IncomingFile, *, rules: Rulebook, by: Any) -> Request | None:
    """None if the file does not say whom to claim against."""
    values = {name: value for name, value in file_values(file).items() if value}
    supply = SupplyPoint.objects.filter(cups20=values.get("cups", "")[:20], sector=ELECTRICITY).first()
    distributor = Distributor.objects.filter(
        pk=values.get("distributor", 0), codes__sector=ELECTRICITY
    ).first()
    if not (distributor := distributor or (supply.distributor if supply else None)):
        return None
    draft = Draft(values, distributor, values.get("cups", ""), supply)
    return filing.create_draft(R1, draft, rules=rules, by=by, token=f"file {file.sha256}")
