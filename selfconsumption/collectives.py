"""Where a collective's change stands, and answering for all our members at once."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet

from portal.cases.checks import ChecksFailed, Level
from portal.cases.facts import FormValues
from portal.cases.models import Case
from portal.cases.moves import NotAllowed, move
from portal.cnmc.calendar import Due
from portal.desk import jobs
from portal.phrases import Phrase, phrase, verbatim
from portal.requests import filing
from portal.requests.flow import DISCARDED, DRAFT
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from selfconsumption import _changes, _lists
from selfconsumption.d1.flow import ACCEPTED, D1, PENDING
from selfconsumption.m1.flow import M1
from selfconsumption.m1.forms import M1Form
from selfconsumption.participation import Participation


def totals_by_cau(*, containing: str = "") -> QuerySet[_lists.CauTotals]:
    """A row for each CAU that has cases and contains the text. Those that need us come first."""
    _lists.catch_up()
    rows = _lists.CauTotals.objects.order_by("-ours", "-open", "-last", "group")
    return rows.filter(group__contains=containing) if containing else rows


@dataclass
class Member:
    """One of our supply points in a collective, with the cases of its latest change."""

    cups: str
    supply: SupplyPoint | None
    participation: Participation | None = None
    # The latest of each kind.
    notice: D1 | None = None
    request: M1 | None = None
    # Of any other kind under the CAU, which is usually the M2.
    change: Case | None = None
    # When it last joined. None while it is outside.
    joined_date: date | None = None
    # The earlier notices that are still open.
    _earlier_notices: list[D1] = field(default_factory=list)

    @property
    def cases(self) -> list[Case | None]:
        return [self.notice, self.request, self.change]

    @property
    def notices(self) -> list[D1]:
        """Every open one, and the latest."""
        return [*self._earlier_notices, self.notice] if self.notice else []

    @property
    def holds_it_up(self) -> bool:
        """Whether the whole collective is waiting for something that we must do for this member."""
        if any(
            notice.is_open and notice.state == PENDING and not notice.silence_accepts
            for notice in self.notices
        ):
            return True
        return bool(self.request and self.request.is_open and self.request.needs_us)

    def _take(self, case: Case) -> None:
        """Give it each case in the order in which they were opened."""
        if isinstance(case, D1):
            if self.notice and self.notice.is_open:
                self._earlier_notices.append(self.notice)
            # A new notice starts a new change.
            self.notice = case
            self.change = None
            if self.request and not self.request.is_open:
                self.request = None
        elif isinstance(case, M1):
            if case.is_open or not (self.request and self.request.is_open):
                self.request = case
        else:
            self.change = case


def _cases_of(cau: str) -> list[Case]:
    """A notice is filed under its first CAU, and may name more."""
    grouped = Case.objects.filter(group=cau, group__gt="").exclude(state=DISCARDED)
    with_several = D1.all().filter(pk__in=_lists.NoticeTag.objects.filter(tag=cau).values("notice"))
    cases = list(grouped.select_related("supply__customer"))
    cases += [
        notice
        for notice in with_several.select_related("supply__customer")
        if notice.is_open and cau in notice._other_caus
    ]
    return sorted(cases, key=lambda case: (case.opened_at, case.pk))


def _members_of(cau: str) -> list[Member]:
    by_cups: dict[str, Member] = {}
    for row in Participation.objects.filter(cau=cau).select_related("supply__customer"):
        member = by_cups.setdefault(row.supply.cups20, Member(row.supply.cups, row.supply))
        member.participation = row
        member.joined_date = None if row.has_ended else member.joined_date or row.start_date
    for case in _cases_of(cau):
        member = by_cups.setdefault(case.cups20, Member(case.cups, case.supply))
        member._take(case)
    return list(by_cups.values())


def _asks_for_files(notice: D1) -> bool:
    return any(wish.is_collective and wish.motive in ("04", "05", "06", "19") for wish in notice._wishes)


class Collective:
    """Our members of one CAU. Those that hold the change up come first."""

    def __init__(self, cau: str) -> None:
        self.cau = cau
        self.members = sorted(_members_of(cau), key=lambda member: (not member.holds_it_up, member.cups))

    @property
    def _open_notices(self) -> list[D1]:
        return [notice for member in self.members for notice in member.notices if notice.is_open]

    @property
    def _requests(self) -> list[M1]:
        return [member.request for member in self.members if member.request]

    @property
    def pending(self) -> list[D1]:
        """The notices that we have still to answer."""
        return [notice for notice in self._open_notices if notice.state == PENDING]

    @property
    def _staying_cups(self) -> list[str]:
        """Those that the coefficients of the pending notices must name."""
        staying = [notice for notice in self.pending if not (notice.leaves or notice._needs_side)]
        return list(dict.fromkeys(notice.cups for notice in staying))

    @property
    def _needs_files(self) -> bool:
        """Whether no pending notice can be accepted without the agreement and the coefficients."""
        return bool(self.pending) and all(map(_asks_for_files, self.pending))

    def pending_among(self, *, ids: Collection[str]) -> list[int]:
        """Those of the ids whose notices are still pending. One that came since is not answered unseen."""
        return [notice.pk for notice in self.pending if str(notice.pk) in ids]

    def due(self, rules: Rulebook) -> Due | None:
        """The end of the 30 days, from the first notice or incident that is still open."""
        dues = [notice.collective_due(rules) for notice in self._open_notices]
        for request in self._requests:
            if request.waits_for_collective:
                dues.append(request.incident_due(request.open_incidents[0], rules))
        return min(filter(None, dues), key=lambda due: due.at, default=None)

    @property
    def standing(self) -> Phrase:
        """Who the change is waiting for."""
        count = sum(member.holds_it_up for member in self.members)
        if count:
            return phrase("We hold the change up. Members still to answer: %(count)s.", count=count)
        cases = [case for member in self.members for case in (*member.notices, member.request, member.change)]
        if count := sum(bool(case and case.needs_us) for case in cases):
            return phrase("We hold nothing up, but some cases need us: %(count)s.", count=count)
        if any(request.waits_for_collective for request in self._requests):
            return phrase(
                "All our members have asked. The distributor is waiting for other retailers' members."
            )
        if self._open_notices or any(request.is_open for request in self._requests):
            return phrase(
                "Nothing is held up by us. It is the distributor's turn, or silence will accept it."
            )
        return phrase("No change is under way.")


@jobs.kind("collective")
def answer_all(job: jobs.Progress, *, notices: list[int], answer: FormValues) -> Iterator[jobs.Line]:
    """The job that gives the `CollectiveForm`'s answer to each notice. One that fails stops no other."""
    job.expect(len(notices))
    for pk in sorted(notices):
        notice = D1.all().get(pk=pk)  # the M1 for another notice may have accepted it
        try:
            with transaction.atomic():
                line = _answer(notice, answer, rules=Rulebook.current(), by=job.user)
        except (NotAllowed, ChecksFailed) as error:
            line = jobs.Line.about(notice, error.cause, good=False)
        yield line


def _answer(notice: D1, answer: FormValues, *, rules: Rulebook, by: User | None) -> jobs.Line:
    if answer["decision"] == "reject":
        move(notice, "reject", rules=rules, by=by, code="F1", comment=answer["comment"])
        return jobs.Line.about(notice, phrase("Rejection queued"))
    if notice.state == ACCEPTED:
        return jobs.Line.about(notice, phrase("M1 %(code)s accepts it.", code=notice.request_code))
    if not notice.follow_ups():
        raise NotAllowed(notice.why_not("send_m1", rules))
    if notice._needs_side:
        return jobs.Line.about(notice, phrase("Open the notice, and say who leaves."), good=False)
    if notice._only_another_leaves and not answer.get("coefficients"):
        return jobs.Line.about(notice, phrase("It stays, so without new coefficients it needs no M1."))
    documents = {name: answer[name] for name in ("agreement", "coefficients") if answer.get(name)}
    form = M1Form.filled(documents, rules=rules, supply=notice.supply, parent=notice)
    if not form.is_valid():
        return jobs.Line.about(notice, _what_it_lacks(form), good=False)
    return _send_m1(notice, form, rules=rules, by=by)


def _what_it_lacks(form: M1Form) -> Phrase:
    causes = [
        f"{form.fields[name].label} ({' '.join(map(str, errors)).rstrip('.')})"
        for name, errors in form.errors.items()
        if name in form.fields
    ]
    return phrase("Its M1 needs more data: %(fields)s.", fields=verbatim(", ".join(causes)))


def _send_m1(notice: D1, form: M1Form, *, rules: Rulebook, by: User | None) -> jobs.Line:
    """A draft that the notice already has is reused. One that fails its checks is left as a draft."""
    drafted = M1.all().filter(parent=notice, state=DRAFT).first()
    findings = filing.trial(M1, form.draft(), rules=rules, by=by, editing=drafted)
    is_refused = findings and findings[0].level == Level.REFUSE
    if is_refused:
        return jobs.Line.about(
            notice, _changes.in_one_text([findings[0].summary, findings[0].remedy]), good=False
        )
    if drafted:
        request = move(drafted, "edit", rules=rules, by=by, draft=form.draft())
    else:
        request = filing.create_draft(M1, form.draft(), rules=rules, by=by)
    try:
        filing.submit(request, rules=rules, by=by)
    except ChecksFailed as error:
        return jobs.Line.about(request, error.cause, good=False)
    return jobs.Line.about(request, phrase("Request queued"))
