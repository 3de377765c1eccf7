"""Requests from a spreadsheet: each row goes through the same form and checks as a clerk's."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Any

from django.db import transaction

from portal.cases import filing
from portal.cases.checks import ChecksFailed, Level
from portal.cases.forms import RequestForm
from portal.cases.models import Case
from portal.cases.requests import DRAFT, Draft
from portal.phrases import Phrase, phrase, verbatim
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import BadCell, Row, Sheet

# A row that cannot become a draft; a draft that a check refuses; one that needs a person; and the rest.
BAD, REFUSED, CONFIRM, READY, QUEUED, REPEATED = "bad", "refused", "confirm", "ready", "queued", "repeated"


@dataclass
class Verdict:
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
    def __init__(self, form: type[RequestForm], file: IO[bytes], *, rules: Rulebook, by: Any = None) -> None:
        assert form.columns
        self.form, self.rules, self.by = form, rules, by
        file.seek(0)
        self.digest = hashlib.file_digest(file, "sha256").hexdigest()[:40]  # type: ignore[call-overload]
        self.sheet = Sheet(file, form.columns)
        self._first_rows: dict[tuple[str, ...], int] = {}

    def preview(self) -> Iterator[Verdict]:
        for row in self.sheet:
            with transaction.atomic():
                verdict = self._judge(row)[0]
                transaction.set_rollback(True)  # a row may name a distributor that we have not met
            yield verdict

    def run(self, *, submit: bool) -> Iterator[Verdict]:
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
            return Verdict(
                row, REPEATED, [phrase("Already filed as %(code)s.", code=earlier.code)], earlier
            ), None
        try:
            form = self._filled(row)
        except BadCell as error:
            return Verdict(row, BAD, [error.cause]), None
        if not form.is_valid():
            causes = [
                BadCell(form.column_of.get(name, name.strip("_")), verbatim(" ".join(map(str, errors)))).cause
                for name, errors in form.errors.items()
            ]
            return Verdict(row, BAD, causes), None
        draft = earlier.as_draft() if earlier else form.draft()
        findings = filing.trial(form.model, draft, rules=self.rules, by=self.by, editing=earlier)
        causes = [phrase("%(finding)s %(remedy)s", finding=f.summary, remedy=f.remedy) for f in findings]
        worst = max((finding.level for finding in findings), default=Level.WARN)
        outcome = {Level.REFUSE: REFUSED, Level.WARN: READY}.get(worst, CONFIRM)
        first = self._first_rows.setdefault(form.model.clash_key(draft), row.number)
        if first != row.number and outcome != REFUSED:
            outcome, causes = REFUSED, [phrase("Row %(row)s already asks for this.", row=first)]
        return Verdict(row, outcome, causes), draft

    def _filled(self, row: Row) -> RequestForm:
        cups = row.cups(required="cups" in self.form.columns.required)  # type: ignore[union-attr]
        supply = SupplyPoint.objects.filter(cups20=cups[:20]).first() if cups else None
        if cups and not supply and not self.form.brings_supply:
            raise BadCell("cups", phrase("it is not one of our supply points."))
        if supply and supply.sector != self.form.sector:
            raise BadCell("cups", phrase("it is a supply point of the other sector."))
        values = {
            name: value
            for name, value in self.form.values_from(row, supply, self.rules).items()
            if value not in (None, "")
        }
        return self.form.filled(values, rules=self.rules, supply=supply)

    def _file(self, verdict: Verdict, draft: Draft, *, submit: bool) -> None:
        case = filing.create_draft(
            self.form.model, draft, rules=self.rules, by=self.by, token=self._token(verdict.row)
        )
        verdict.case = case
        if submit and verdict.outcome != REFUSED:
            try:
                verdict.case = filing.submit(case, rules=self.rules, by=self.by)
            except ChecksFailed as failure:
                verdict.outcome = REFUSED if failure.blocking[0].level == Level.REFUSE else CONFIRM
                verdict.causes = verdict.causes or [finding.summary for finding in failure.blocking]
            else:
                verdict.outcome = CONFIRM if verdict.case.state == DRAFT else QUEUED
