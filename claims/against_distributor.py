"""One-click claims about the distributor's own conduct: a late answer, a rejection or a faulty file.

Each process names the subtype on its own deadlines, so nothing here knows the other processes.
"""

from collections.abc import Iterator, Sequence
from functools import partial

from django.contrib.auth.models import User
from django.urls import reverse
from django.utils import translation
from django.utils.translation import gettext_lazy as _

from claims.r1 import _subtypes as subtypes
from claims.r1 import messages
from claims.r1.flow import R1
from portal.cases.facts import FormValues
from portal.cases.models import Case, Deadline
from portal.cases.registry import Link
from portal.cnmc import ELECTRICITY, reader
from portal.exchange.models import IncomingFile
from portal.phrases import Problem, phrase, say, show_date
from portal.requests import filing
from portal.requests.acting import Shortcut
from portal.requests.flow import Draft, Grievance, Request
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.text import words

# The subtypes with which to claim.
_DISAGREEMENT = "035"
DISPUTES = {_DISAGREEMENT: _("Dispute the rejection"), "048": _("Ask for more about the rejection")}
FAULTY_FILE = "037"


def overdue_links(deadline: Deadline) -> Iterator[Link]:
    """What is offered beside a deadline that has passed."""
    if deadline.claim_subtype:
        yield Link(_("Claim for the delay"), reverse("claim_delay", args=[deadline.pk]), acts=True)


def _can_be_claimed(deadline: Deadline, rules: Rulebook) -> bool:
    """An answer that came late is still a breach."""
    is_late = deadline.is_overdue(rules.now) or deadline.outcome == Deadline.Outcome.LATE
    return bool(deadline.claim_subtype) and is_late


def _was_rejected(case: Case) -> bool:
    if case.spec.sector != ELECTRICITY:
        return False
    if isinstance(case, Request):
        return case.is_refused
    return bool(case.reasons) and not case.queued


def _grievances(case: Case) -> list[Grievance]:
    return list(case.grievances()) if isinstance(case, Request) else []


def rejection_links(case: Case, rules: Rulebook) -> Iterator[Link]:
    """What is offered on the page of a case that the distributor rejected, or got wrong."""
    for grievance in _grievances(case):
        yield Link(grievance.label, reverse("claim_rejection", args=[case.pk, grievance.subtype]), acts=True)
    if not _was_rejected(case):
        return
    for subtype, label in DISPUTES.items():
        yield Link(label, reverse("claim_rejection", args=[case.pk, subtype]), acts=True)


def _shortcuts(case: Case, deadlines: Sequence[Deadline], rules: Rulebook) -> Iterator[Shortcut]:
    """The same offers as the links above, for a program."""
    for deadline in deadlines:
        if _can_be_claimed(deadline, rules):
            yield Shortcut("_".join(["claim_delay", *words(deadline.key)]), partial(for_delay, deadline))
    disputes = list(DISPUTES) if _was_rejected(case) else []
    for subtype in [*(grievance.subtype for grievance in _grievances(case)), *disputes]:
        yield Shortcut(f"claim_{subtype}", partial(for_rejection, case, subtype))


def file_links(file: IncomingFile) -> Iterator[Link]:
    """What is offered on the page of a file that could not be used."""
    if file.status in (IncomingFile.Status.REFUSED, IncomingFile.Status.DISMISSED):
        yield Link(_("Claim for the faulty file"), reverse("claim_file", args=[file.pk]), acts=True)


def _about(
    case: Case, subtype: str, comments: str, *, token: str, rules: Rulebook, by: User | None
) -> Request:
    """Draft a claim of our own about the case, with what the case can give of the subtype's fields."""
    known = {"request_code": case.code, "earlier_claim": case.code, "cau": case.group}
    minimum = subtypes.known()[subtype].minimum
    values: FormValues = {name: known[name] for name in minimum if known.get(name)}
    values |= {"subtype": subtype, "claimant": messages.RETAILER, "comments": comments[:4000]}
    if not case.supply:
        values |= {"cups": case.cups, "distributor": case.distributor_id}
    draft = Draft(values, case.distributor, case.cups, case.supply, parent=case)
    return filing.create_draft(R1, draft, rules=rules, by=by, token=token)


# The distributor reads these comments, so they are in Spanish whatever the clerk's language.


@translation.override("es")
def for_delay(deadline: Deadline, *, rules: Rulebook, by: User | None) -> Request:
    """Draft the claim for a term that the distributor missed, or find the one already drafted."""
    token = f"delay {deadline.case_id} {deadline.key}"
    if existing := filing.with_token(token):
        return existing
    if not _can_be_claimed(deadline, rules):
        raise Problem(phrase("The distributor is not late on this term."))
    comments = (
        f"Solicitud {deadline.case}. El plazo para «{deadline}» venció el {show_date(deadline.due)} "
        f"({say(deadline.working)}; {deadline.basis}) sin que se cumpliera."
    )
    return _about(deadline.case, deadline.claim_subtype, comments, token=token, rules=rules, by=by)


def for_rejection(case: Case, subtype: str, *, rules: Rulebook, by: User | None) -> Request:
    """Draft one of the `DISPUTES` about a case that the distributor rejected, or one of its grievances."""
    for grievance in _grievances(case):
        if grievance.subtype == subtype:
            token = f"grievance {case.pk} {subtype}"
            return _about(case, subtype, grievance.comments, token=token, rules=rules, by=by)
    if subtype not in DISPUTES or not _was_rejected(case):
        raise Problem(phrase("The distributor has not rejected this request."))
    reasons = "; ".join(label for label, _comment in case.labelled_reasons)
    opening = "No estamos de acuerdo con" if subtype == _DISAGREEMENT else "Pedimos más información sobre"
    comments = f"{opening} el rechazo de la solicitud {case} ({reasons})."
    return _about(case, subtype, comments, token=f"rejection {case.pk} {subtype}", rules=rules, by=by)


@translation.override("es")
def file_values(file: IncomingFile) -> FormValues:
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
        record = reader.read(file._as_message())[0]
    except Problem:
        return values
    sender = Distributor.objects.filter(codes__sector=ELECTRICITY, codes__code=record.sender).first()
    return values | {"cups": record.cups[:22], "distributor": sender.pk if sender else file.distributor_id}


def known_file_values(*, file: IncomingFile) -> FormValues:
    """`file_values` without the blank ones: what a claim about the file starts from."""
    return {name: value for name, value in file_values(file).items() if value}


def for_file(file: IncomingFile, *, rules: Rulebook, by: User | None) -> Request | None:
    """Draft the claim for a faulty file. None if the file does not say whom to claim against."""
    values = known_file_values(file=file)
    cups = values.get("cups", "")
    supply = SupplyPoint.objects.filter(cups20=cups[:20], sector=ELECTRICITY).first()
    distributors = Distributor.objects.filter(codes__sector=ELECTRICITY)
    distributor = distributors.filter(pk=values.get("distributor", 0)).first()
    if not distributor and supply:
        distributor = supply.distributor
    if not distributor:
        return None
    draft = Draft(values, distributor, cups, supply)
    return filing.create_draft(R1, draft, rules=rules, by=by, token=f"file {file.sha256}")
