"""Where a collective's change stands, and answering for all our members at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.db import transaction

from portal.cases.checks import ChecksFailed, Level
from portal.cases.models import Case
from portal.cases.moves import NotAllowed, move
from portal.cnmc.calendar import Due
from portal.desk import jobs
from portal.phrases import Phrase, phrase, verbatim
from portal.requests import filing
from portal.requests.flow import DRAFT
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from selfconsumption.d1.flow import PENDING
from selfconsumption.m1.forms import M1Form
from selfconsumption.models import D1, M1, Participation


@dataclass
class Member:
    cups: str
    supply: SupplyPoint | None
    participation: Participation | None = None
    notice: Any = None
    request: Any = None
    change: Any = None

    @property
    def cases(self) -> list[Any]:
        return [self.notice, self.request, self.change]

    @property
    def holds_it_up(self) -> bool:
        waits_for_us = self.notice and self.notice.state == PENDING and not self.notice.silence_accepts
        return bool(waits_for_us or (self.request and self.request.is_open and self.request.needs_us))


class Collective:
    def __init__(self, cau: str) -> None:
        members: dict[str, Member] = {}
        for row in Participation.objects.filter(cau=cau).select_related("supply__customer"):
            members.setdefault(row.supply.cups20, Member(row.supply.cups, row.supply)).participation = row
        cases = (
            Case.objects.filter(group=cau, group__gt="")
            .exclude(state="discarded")
            .select_related("supply__customer")
        )
        for case in cases.order_by("opened_at", "pk"):
            member = members.setdefault(case.cups20, Member(case.cups, case.supply))
            if isinstance(case, D1):  # a new notice starts a new change
                member.request = member.request if member.request and member.request.is_open else None
                member.notice, member.change = case, None
            else:
                setattr(member, "request" if isinstance(case, M1) else "change", case)
        self.cau, self.members = (
            cau,
            sorted(members.values(), key=lambda member: (not member.holds_it_up, member.cups)),
        )

    @property
    def pending(self) -> list[D1]:
        return [m.notice for m in self.members if m.notice and m.notice.state == PENDING and m.notice.is_open]

    def due(self, rules: Rulebook) -> Due | None:
        """The end of the 30 days, from the first notice or incident that is still open."""
        dues = [m.notice.collective_due(rules) for m in self.members if m.notice and m.notice.is_open]
        waiting = [m.request for m in self.members if m.request and m.request.waits_for_collective]
        dues += [request.incident_due(request.open_incidents[0], rules) for request in waiting]
        return min(filter(None, dues), key=lambda due: due.at, default=None)

    @property
    def standing(self) -> Phrase:
        if count := sum(member.holds_it_up for member in self.members):
            return phrase("We hold the change up. Members still to answer: %(count)s.", count=count)
        if any(member.request and member.request.waits_for_collective for member in self.members):
            return phrase(
                "All our members have asked. The distributor is waiting for other retailers' members."
            )
        if any(case and case.is_open for member in self.members for case in (member.notice, member.request)):
            return phrase(
                "Nothing is held up by us. It is the distributor's turn, or silence will accept it."
            )
        return phrase("No change is under way.")


@jobs.kind("collective")
def answer_all(job: jobs.Progress, *, notices: list[int], answer: dict[str, Any]) -> Iterator[jobs.Line]:
    job.expect(len(notices))
    for notice in D1.all().filter(pk__in=notices).order_by("pk"):
        try:
            with transaction.atomic():
                line = _answer(notice, answer, rules=Rulebook.current(), by=job.user)
        except (NotAllowed, ChecksFailed) as error:
            line = jobs.Line.about(notice, error.cause, good=False)
        yield line


def _answer(notice: D1, answer: dict[str, Any], *, rules: Rulebook, by: Any) -> jobs.Line:
    if answer["decision"] == "reject":
        move(notice, "reject", rules=rules, by=by, code="F1", comment=answer["comment"])
        return jobs.Line.about(notice, phrase("Rejection queued"))
    if not notice.follow_ups():
        raise NotAllowed(notice.why_not("send_m1", rules))
    documents = {name: answer[name] for name in ("agreement", "coefficients") if answer.get(name)}
    form = M1Form.filled(documents, rules=rules, supply=notice.supply, parent=notice)
    if not form.is_valid():
        lacking = ", ".join(str(form.fields[name].label) for name in form.errors if name in form.fields)
        return jobs.Line.about(
            notice, phrase("Its M1 needs more data: %(fields)s.", fields=verbatim(lacking)), good=False
        )
    request = M1.all().filter(parent=notice, state=DRAFT).first()
    findings = filing.trial(M1, form.draft(), rules=rules, by=by, editing=request)
    if findings and findings[0].level == Level.REFUSE:
        return jobs.Line.about(notice, findings[0].summary, good=False)
    if request:
        request = move(request, "edit", rules=rules, by=by, draft=form.draft())
    request = request or filing.create_draft(M1, form.draft(), rules=rules, by=by)
    try:
        filing.submit(request, rules=rules, by=by)
    except ChecksFailed as error:
        return jobs.Line.about(request, error.cause, good=False)
    return jobs.Line.about(request, phrase("Request queued"))
