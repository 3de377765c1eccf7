"""Requests from a spreadsheet: each row goes through the same form and checks as a clerk's."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO

from django.contrib.auth.models import User
from django.db import transaction

from portal.cases.checks import ChecksFailed, Finding, Level
from portal.cases.models import Case
from portal.contracts import reading
from portal.phrases import Phrase, phrase, verbatim
from portal.requests import filing
from portal.requests.flow import DRAFT, Draft
from portal.requests.forms import RequestForm
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import BadCell, Row, Sheet

BAD = "bad"  # it cannot become a draft
REFUSED = "refused"  # a check refuses its draft
CONFIRM = "confirm"  # its draft needs a person
READY = "ready"
QUEUED = "queued"
REPEATED = "repeated"  # it was filed before


@dataclass
class Verdict:
    """What became of one row, or would."""

    row: Row
    outcome: str
    causes: list[Phrase] = field(default_factory=list)
    case: Case | None = None


def summary(outcomes: Counter[str]) -> Phrase:
    return phrase(
        "Queued: %(queued)s. Left as drafts: %(drafts)s. Already filed: %(repeated)s. Bad rows: %(bad)s.",
        queued=outcomes[QUEUED],
        drafts=outcomes[READY] + outcomes[CONFIRM] + outcomes[REFUSED],
        repeated=outcomes[REPEATED],
        bad=outcomes[BAD],
    )


class RequestImport:
    """One pass over one spreadsheet. Each row has a transaction of its own."""

    def __init__(
        self, form: type[RequestForm], file: IO[bytes], *, rules: Rulebook, by: User | None = None
    ) -> None:
        assert form.columns
        reading.catch_up(rules)
        self.form = form
        self.rules = rules
        self.by = by
        file.seek(0)
        self.digest = hashlib.file_digest(file, "sha256").hexdigest()[:40]  # type: ignore[call-overload]
        self.sheet = Sheet(file, form.columns)
        self._needs_cups = "cups" in form.columns.required
        # The number of the first row with each `clash_key`.
        self._first_rows: dict[tuple[str, ...], int] = {}

    def preview(self) -> Iterator[Verdict]:
        """Judge each row, and store nothing."""
        for row in self.sheet:
            with transaction.atomic():
                verdict, _draft = self._judge(row)
                transaction.set_rollback(True)  # a row may name a distributor that we have not met
            yield verdict

    def run(self, *, submit: bool) -> Iterator[Verdict]:
        """Store a draft for each row. With `submit`, also send those that pass their checks unaided."""
        for row in self.sheet:
            with transaction.atomic():
                verdict, draft = self._judge(row)
                if draft:
                    self._file(verdict, draft, submit=submit)
            yield verdict

    def _token(self, row: Row) -> str:
        """The same file filed twice in a day, by mistake or after a crash, files nothing twice."""
        return f"{self.form.model.spec.key} {self.rules.today} {self.digest} {row.number}"

    def _judge(self, row: Row) -> tuple[Verdict, Draft | None]:
        earlier = filing.with_token(self._token(row))
        if earlier and earlier.state != DRAFT:
            cause = phrase("Already filed as %(code)s.", code=earlier.code)
            return Verdict(row, REPEATED, [cause], earlier), None
        try:
            form = self._filled(row)
        except BadCell as error:
            return Verdict(row, BAD, [error.cause]), None
        if not form.is_valid():
            return Verdict(row, BAD, _errors_by_column(form)), None

        draft = earlier.as_draft() if earlier else form.draft()
        findings = filing.trial(form.model, draft, rules=self.rules, by=self.by, editing=earlier)
        outcome = _outcome_of(findings)
        first_row = self._first_rows.setdefault(form.model.clash_key(draft), row.number)
        if first_row != row.number and outcome != REFUSED:
            return Verdict(row, REFUSED, [phrase("Row %(row)s already asks for this.", row=first_row)]), draft
        causes = [
            phrase("%(finding)s %(remedy)s", finding=finding.summary, remedy=finding.remedy)
            for finding in findings
        ]
        return Verdict(row, outcome, causes), draft

    def _filled(self, row: Row) -> RequestForm:
        cups = row.cups(required=self._needs_cups)
        supply = SupplyPoint.objects.filter(cups20=cups[:20]).first() if cups else None
        if cups and not supply and not self.form.brings_supply:
            raise BadCell("cups", phrase("it is not one of our supply points."))
        if supply and supply.sector != self.form.sector:
            raise BadCell("cups", phrase("it is a supply point of the other sector."))
        values = self.form.values_from(row, supply, self.rules)
        typed = {name: value for name, value in values.items() if value not in (None, "")}
        return self.form.filled(typed, rules=self.rules, supply=supply)

    def _file(self, verdict: Verdict, draft: Draft, *, submit: bool) -> None:
        token = self._token(verdict.row)
        case = filing.create_draft(self.form.model, draft, rules=self.rules, by=self.by, token=token)
        verdict.case = case
        if not submit or verdict.outcome == REFUSED:
            return
        try:
            verdict.case = filing.submit(case, rules=self.rules, by=self.by)
        except ChecksFailed as failure:
            verdict.outcome = _outcome_of(failure.blocking)
            verdict.causes = verdict.causes or [finding.summary for finding in failure.blocking]
        else:
            was_referred = verdict.case.state == DRAFT
            verdict.outcome = CONFIRM if was_referred else QUEUED


def _errors_by_column(form: RequestForm) -> list[Phrase]:
    causes = []
    for name, errors in form.errors.items():
        column = form.column_of.get(name, name.strip("_"))
        causes.append(BadCell(column, verbatim(" ".join(map(str, errors)))).cause)
    return causes


def _outcome_of(findings: list[Finding]) -> str:
    worst = max((finding.level for finding in findings), default=Level.WARN)
    if worst == Level.REFUSE:
        return REFUSED
    return READY if worst == Level.WARN else CONFIRM
