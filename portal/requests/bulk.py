"""Requests from a spreadsheet: each row goes through the same form and checks as a clerk's."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, NamedTuple, cast

from django.contrib.auth.models import User
from django.db import transaction

from portal import _memo, _turns
from portal.cases import _surroundings
from portal.cases.checks import ChecksFailed, Finding, Level
from portal.cases.facts import FormValues
from portal.cases.models import Case
from portal.cases.moves import lock, move
from portal.contracts import reading
from portal.phrases import Phrase, phrase, verbatim
from portal.requests import _batches, filing
from portal.requests.flow import DRAFT, Draft, Request
from portal.requests.forms import RequestForm
from portal.supplies.models import Distributor, SupplyPoint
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
    # The request that the row reads as, unsaved. None for a bad row.
    reading: Request | None = None
    # The stored draft that it takes the place of.
    updates: Request | None = None
    # Whether it only repeats an earlier row of the same file, and so leaves no draft.
    is_twin: bool = False
    # Whether someone has just cancelled the very same request, so that only a person may send it again.
    was_cancelled: bool = False

    @property
    def tally(self) -> str:
        """The outcome under which a summary counts it."""
        return BAD if self.is_twin else self.outcome


class _FirstRow(NamedTuple):
    """The row of a file that stands in the way of later ones with its clash key."""

    number: int
    topic: str
    # A hash of all that it asks for.
    content: int


def summary(outcomes: Counter[str]) -> Phrase:
    return phrase(
        "Queued: %(queued)s. Left as drafts: %(drafts)s. Already filed: %(repeated)s. Bad rows: %(bad)s.",
        queued=outcomes[QUEUED],
        drafts=outcomes[READY] + outcomes[CONFIRM] + outcomes[REFUSED],
        repeated=outcomes[REPEATED],
        bad=outcomes[BAD],
    )


class RequestImport:
    """One pass over one spreadsheet."""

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
        # The number and the topic of the first row with each `clash_key`.
        self._first_rows: dict[tuple[str, ...], _FirstRow] = {}
        # The ids of the drafts that earlier rows have made or updated.
        self._taken: set[int] = set()
        # What is stored about the rows that are being judged.
        self._supplies: dict[str, SupplyPoint] = {}
        self._by_token: dict[str, Request] = {}

    def preview(self) -> Iterator[Verdict]:
        """Judge each row, and store nothing."""
        for rows in _batches.of_rows(self.sheet):
            _turns.give_way()
            with transaction.atomic():
                judged = self._judge_all(rows)
                transaction.set_rollback(True)  # a row may name a distributor that we have not met
            yield from (verdict for verdict, _draft in judged)

    def run(self, *, submit: bool, in_batches: bool = False) -> Iterator[Verdict]:
        """Store or update a draft for each row. With `submit`, also send those that pass unaided.

        `in_batches` is faster, for a caller that reads to the end: rows are filed ahead of their verdicts.
        """
        for rows in _batches.of_rows(self.sheet) if in_batches else ([row] for row in self.sheet):
            _turns.give_way()
            with transaction.atomic():
                # Before the supply points, as when a clerk files one, so that neither waits for the other.
                filing._locked_counter(self.rules)
                judged = self._judge_all(rows)
                self._file_all([(verdict, draft) for verdict, draft in judged if draft], submit=submit)
            yield from (verdict for verdict, _draft in judged)

    def _judge_all(self, rows: list[Row]) -> list[tuple[Verdict, Draft | None]]:
        """Their supply points are locked, so that none of their requests moves meanwhile."""
        supplies = _surroundings.locked_supplies(cups20__in=[_batches.cups20_of(row) for row in rows])
        distributors = Distributor.objects.in_bulk({supply.distributor_id for supply in supplies})
        for supply in supplies:
            supply.distributor = distributors[supply.distributor_id]
        self._supplies = {supply.cups20: supply for supply in supplies}
        filed = Case.objects.filter(token__in=[self._token(row) for row in rows], token__gt="")
        self._by_token = {case.token: cast(Request, case) for case in filed}
        with _memo.while_unchanged():
            _surroundings.read_ahead(supplies, self.rules)
            return [self._judge(row) for row in rows]

    def _token(self, row: Row) -> str:
        """The same file filed twice in a day, by mistake or after a crash, files nothing twice."""
        return f"{self.form.model.spec.key} {self.rules.today} {self.digest} {row.number}"

    def _judge(self, row: Row) -> tuple[Verdict, Draft | None]:
        """The verdict, and the draft to store if there is one."""
        try:
            supply = self._supply_of(row)
            values = self.form.values_from(row, supply, self.rules)
        except BadCell as error:
            return Verdict(row, BAD, [error.cause]), None
        typed = {name: value for name, value in values.items() if value not in (None, "")}
        form = self.form.filled(typed, rules=self.rules, supply=supply)
        if not form.is_valid():
            return Verdict(row, BAD, _errors_by_column(form)), None

        draft = form.draft()
        verdict = Verdict(row, READY, reading=filing.unsaved(self.form.model, draft, self.rules))
        first_row, clash = self._first_row_like(verdict, draft)
        if verdict.is_twin:
            verdict.outcome = REFUSED
            verdict.causes = [clash]
            return verdict, None

        stored = self._stored_like(draft)
        same_file = self._by_token.get(self._token(row))
        if filed := _already_filed(same_file, stored, draft):
            verdict.outcome = REPEATED
            verdict.case = filed
            verdict.causes = _repeats(filed, {name: draft.values.get(name) for name in typed})
            return verdict, None

        verdict.updates = same_file or self._draft_to_update(stored, draft)
        if verdict.updates:
            self._taken.add(verdict.updates.pk)
            verdict.case = verdict.updates
            draft = verdict.updates.as_draft() if same_file else self._over(verdict.updates, typed, form)
        if original := _waiting_to_be_corrected(stored, draft):
            draft.values.setdefault("corrects", original.pk)
        self._check(verdict, draft, stored)
        if first_row == row.number and verdict.outcome == REFUSED:  # it stands in no later row's way
            del self._first_rows[self.form.model.clash_key(form.draft())]
        elif first_row != row.number and verdict.outcome != REFUSED:
            verdict.outcome = REFUSED
            verdict.causes = [clash]
        return verdict, draft

    def _supply_of(self, row: Row) -> SupplyPoint | None:
        cups = row.cups(required=self._needs_cups)
        supply = self._supplies.get(cups[:20]) if cups else None
        self.form._check_supply(cups, supply)
        return supply

    def _first_row_like(self, verdict: Verdict, draft: Draft) -> tuple[int, Phrase]:
        """Its number, and what to say if this row clashes with it."""
        assert verdict.reading
        this = _FirstRow(verdict.row.number, verdict.reading.topic, hash(repr(draft.values)))
        first = self._first_rows.setdefault(self.form.model.clash_key(draft), this)
        verdict.is_twin = first.number != this.number and first.topic == this.topic
        if first.content == this.content or not draft.cups:
            return first.number, phrase("Row %(row)s already asks for this.", row=first.number)
        return first.number, phrase(
            "Row %(row)s has another request for this supply point, and only one of the two can be sent.",
            row=first.number,
        )

    def _stored_like(self, draft: Draft) -> list[Request]:
        """The requests of this kind on its CUPS, newest first. Without a CUPS, those to its distributor."""
        if draft.cups:
            cases = _surroundings.cases_on(draft.cups[:20])
        else:
            topic = draft.values.get(self.form.model.topic_value, "")
            cases = list(Case.objects.filter(cups20="", distributor=draft.distributor, topic=topic))
        ours = [case for case in cases if isinstance(case, Request) and case.kind == self.form.model.spec.key]
        return sorted(ours, key=lambda case: -case.pk)

    def _draft_to_update(self, stored: list[Request], draft: Draft) -> Request | None:
        drafts = [
            case for case in stored if case.state == DRAFT and case.is_open and case.pk not in self._taken
        ]
        same = [case for case in drafts if case.is_asked_again_by(draft)]
        mended = [case for case in drafts if self._is_from_a_list(case) and case.is_mended_by(draft)]
        return next(iter(same + mended), None)

    def _is_from_a_list(self, case: Request) -> bool:
        return case.token.startswith(f"{self.form.model.spec.key} ")

    def _over(self, earlier: Request, typed: FormValues, from_row: RequestForm) -> Draft:
        """The row, on top of what the draft holds. A blank cell clears only what an earlier list gave."""
        replaced = set(self.sheet.names) if self._is_from_a_list(earlier) else set()
        kept = {
            name: value
            for name, value in earlier.values_kept_under(from_row.draft()).items()
            if self.form.column_of.get(name, name) not in replaced
        }
        form = self.form.filled(kept | typed, rules=self.rules, supply=from_row.supply, parent=earlier.parent)
        return form.draft() if form.is_valid() else from_row.draft()

    def _check(self, verdict: Verdict, draft: Draft, stored: list[Request]) -> None:
        findings = filing.trial(self.form.model, draft, rules=self.rules, by=self.by, editing=verdict.updates)
        verdict.outcome = _outcome_of(findings)
        verdict.causes = [
            phrase("%(finding)s %(remedy)s", finding=finding.summary, remedy=finding.remedy)
            for finding in findings
        ]
        if verdict.outcome == READY and (cancelled := self._lately_cancelled(stored, draft)):
            verdict.outcome = CONFIRM
            verdict.was_cancelled = True
            verdict.causes.insert(0, cancelled)

    def _lately_cancelled(self, stored: list[Request], draft: Draft) -> Phrase | None:
        for case in stored:
            day = case._day_lately_called_off(self.rules)
            if day and case.values == draft.values:
                return phrase(
                    "The same request, %(code)s, was cancelled on %(day)s. Only a person can send it again.",
                    code=case.code,
                    day=day,
                )
        return None

    def _file_all(self, judged: list[tuple[Verdict, Draft]], *, submit: bool) -> None:
        new = [(verdict, draft) for verdict, draft in judged if not verdict.updates]
        by_token = {self._token(verdict.row): draft for verdict, draft in new}
        cases = filing._create_drafts(self.form.model, by_token, rules=self.rules, by=self.by)
        for (verdict, _draft), case in zip(new, cases, strict=True):
            verdict.case = case
            self._taken.add(case.pk)
        for verdict, draft in judged:
            if verdict.updates:
                verdict.case = self._updated(verdict.updates, draft)
        if submit:
            self._submit_all(
                [
                    verdict
                    for verdict, _draft in judged
                    if verdict.outcome != REFUSED and not verdict.was_cancelled
                ]
            )

    def _updated(self, draft_case: Request, draft: Draft) -> Request:
        earlier = lock(draft_case)
        if earlier.values == draft.values:
            return earlier
        return move(earlier, "edit", rules=self.rules, by=self.by, draft=draft)

    def _submit_all(self, verdicts: list[Verdict]) -> None:
        """Each passes its checks again, as stored. One that does not is then tried alone, to be referred."""
        drafts = [cast(Request, verdict.case) for verdict in verdicts]
        sent = _batches.submit_together(drafts, rules=self.rules, by=self.by)
        for verdict, case in zip(verdicts, drafts, strict=True):
            if case.pk in sent:
                verdict.case = sent[case.pk]
                verdict.outcome = QUEUED
            else:
                self._submit(verdict, case)

    def _submit(self, verdict: Verdict, case: Request) -> None:
        try:
            verdict.case = filing.submit(case, rules=self.rules, by=self.by)
        except ChecksFailed as failure:
            verdict.outcome = _outcome_of(failure.blocking)
            verdict.causes = verdict.causes or [finding.summary for finding in failure.blocking]
        else:
            was_referred = verdict.case.state == DRAFT
            verdict.outcome = CONFIRM if was_referred else QUEUED


def _already_filed(same_file: Request | None, stored: list[Request], draft: Draft) -> Request | None:
    if same_file and same_file.state != DRAFT:
        return same_file
    return next((case for case in stored if case.blocks_repeats and case.is_asked_again_by(draft)), None)


def _waiting_to_be_corrected(stored: list[Request], draft: Draft) -> Request | None:
    """One that failed and is still on Today for that. Sending the row takes it off."""
    failed = [case for case in stored if case.needs_us and case.can_be_corrected]
    return next(
        (case for case in failed if case.is_asked_again_by(draft) and not case.is_of_former_holder), None
    )


def _repeats(case: Request, asked: FormValues) -> list[Phrase]:
    if not case.is_open:
        return [phrase("Already filed as %(code)s.", code=case.code)]
    causes = [phrase("Already filed as %(code)s, which is under way.", code=case.code)]
    if case.values and any(case.values.get(name) != value for name, value in asked.items()):
        causes.append(phrase("The row differs from it, and changes nothing. To change it, cancel it first."))
    return causes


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
