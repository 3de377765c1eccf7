"""The jobs behind uploads and bulk actions."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date

from django.contrib.auth.models import User
from django.urls import reverse

from portal.cases import housekeeping
from portal.cases.checks import Level
from portal.cases.models import Case
from portal.cases.moves import Move
from portal.contracts import editing
from portal.contracts._changes import Change, Rank
from portal.contracts.importing import import_supplies
from portal.contracts.models import Conflict
from portal.desk import jobs
from portal.desk.jobs import Line, Progress
from portal.desk.models import Job
from portal.exchange import tray
from portal.phrases import Phrase, Problem, phrase, say, show_date, verbatim
from portal.requests import acting, bulk
from portal.requests.flow import DRAFT, Request
from portal.requests.forms import _forms_with_columns
from portal.supplies import _headers
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import BadSheet, Row
from portal.supplies.sheets.cells import as_text
from portal.supplies.sheets.table import _NoHeader, give_up_after
from portal.supplies.sheets.writing import write_xlsx

_SETTLED_AT_ONCE = 250
# A clerk reads a list of cuts or payments row by row, which nobody does with a list of supply points.
_ROWS_KEPT = 5000
VERDICTS = {
    bulk.BAD: phrase("Bad row."),
    bulk.REFUSED: phrase("Would be rejected."),
    bulk.CONFIRM: phrase("Needs a person's confirmation."),
    bulk.READY: phrase("Ready."),
    bulk.QUEUED: phrase("Queued."),
    bulk.REPEATED: phrase("Skipped."),
}


def _row_name(row: Row) -> Phrase:
    cups = str(row.values.get("cups") or "")[:24].replace("\0", "")
    return phrase("Row %(row)s %(cups)s", row=row.number, cups=cups)


def _offer_bad_rows(job: Progress, header: list[str], bad: list[tuple[Row, str]]) -> None:
    """As they came, with the cause beside them, so that the same file can be mended and uploaded."""
    if not bad:
        return
    width = len(header)
    table: list[list[object]] = [[*header, "fila", "causa"]]
    for row, cause in bad:
        padded = row.cells + [None] * width
        table.append([*padded[:width], row.number, cause])
    with job.result("filas_con_errores.xlsx") as target:
        write_xlsx(target, {"Errores": table})


@jobs.kind("supplies")
def supplies(job: Progress, *, mode: str = "", **for_its_page: object) -> Iterable[Line]:
    """Import an uploaded list, or preview that. Its bad rows get a line, and so does what it changes."""
    with job.job.upload.open("rb") as file:
        try:
            result = import_supplies(file.file, progress=job.advance, dry_run=mode == "preview", by=job.user)
        except _NoHeader as error:
            samples = [*map(as_text, error.below), *[""] * len(error.titles)]
            names = _headers.columns_in_use().match(error.titles)
            _offer_columns(job, zip(error.titles, names, samples, strict=False))
            raise
    job.say(result.summary, *result.notes)
    _offer_columns(job, result.columns)
    _offer_bad_rows(job, result.header, [(row, say(cause)) for row, cause in result.bad_rows])
    yield from (Line(_row_name(row), [cause], good=False) for row, cause in result.bad_rows)
    yield from map(_change_line, result.changes)
    if result.stopped:
        raise BadSheet(result.stopped)


def _offer_columns(job: Progress, columns: Iterable[tuple[str, str, str]]) -> None:
    """Each title, what it was read as and its first value, for the job's page to offer a mapping."""
    job.job.arguments["columns"] = [[title[:200], name, sample[:60]] for title, name, sample in columns]


def _change_line(change: Change) -> Line:
    return Line(
        name=phrase("Row %(row)s %(cups)s", row=change.row_number, cups=change.cups),
        texts=change.texts,
        url=reverse("supply", args=[change.supply_id]) if change.supply_id else "",
        needs_care=change.rank <= Rank.CONFLICT,
    )


@jobs.kind("settle")
def _settle(job: Progress, *, kind: str, last_id: int, take_rival: bool, reason: str) -> list[Line]:
    """Settle all the conflicts of one kind, up to the last that the clerk's page had counted."""
    pending = Conflict.objects.filter(kind=kind, pk__lte=last_id).order_by("pk").values_list("pk", flat=True)
    job.expect(pending.count())
    done = 0
    reached = 0
    while batch := list(pending.filter(pk__gt=reached)[:_SETTLED_AT_ONCE]):
        rules = Rulebook.current()
        done += editing.settle_conflicts(
            batch, take_rival=take_rival, reason=reason, rules=rules, by=job.user
        )
        reached = batch[-1]
        job.advance(done)
    job.say(phrase("Conflicts settled: %(count)s.", count=done))
    return []


@jobs.kind("requests")
def requests(job: Progress, *, process: str, mode: str, name: str) -> Iterator[Line]:
    """Go through an uploaded spreadsheet of requests. `mode` is preview, drafts or submit."""
    is_preview = mode == "preview"
    job.lines_kept = _ROWS_KEPT
    outcomes = Counter[str]()
    bad: list[tuple[Row, str]] = []
    with job.job.upload.open("rb") as file:
        form = _forms_with_columns()[process]
        importer = bulk.RequestImport(form, file.file, rules=Rulebook.current(), by=job.user)
        verdicts = (
            importer.preview() if is_preview else importer.run(submit=mode == "submit", in_batches=True)
        )
        for verdict in verdicts:
            outcomes[verdict.tally] += 1
            if verdict.case and not is_preview:
                _remember(job, verdict)
            line = _verdict_line(verdict, is_preview=is_preview)
            if not line.good:
                bad.append((verdict.row, " ".join(map(say, verdict.causes))))
            give_up_after(len(bad), verdict.row)
            yield line
    summary = _preview_summary(outcomes) if is_preview else bulk.summary(outcomes)
    job.say(summary, *importer.sheet.notes)
    _offer_bad_rows(job, importer.sheet.header, bad)


def _remember(job: Progress, verdict: bulk.Verdict) -> None:
    assert verdict.case
    job.job.cases.add(verdict.case)
    if verdict.outcome == bulk.REFUSED:
        job.job.refused_drafts.add(verdict.case)


def _in_short(request: Request) -> list[Phrase]:
    """Its customer, its motive and its date."""
    holder = request.its_customer
    customer = f"{request.customer_name} ({holder.nif})" if holder else request.customer_name
    when = request.date_in_brief
    shown = [
        customer,
        request.asked_by,
        request.topic_label,
        show_date(when) if isinstance(when, date) else when,
    ]
    return [verbatim(str(text)) for text in shown if text]


def _verdict_line(verdict: bulk.Verdict, *, is_preview: bool) -> Line:
    was_left = verdict.outcome == bulk.REFUSED and verdict.case and not is_preview
    opening = phrase("Not sent, and left as a draft.") if was_left else VERDICTS[verdict.tally]
    texts = [opening, *verdict.causes]
    if verdict.updates:
        texts.append(phrase("It updates draft %(code)s.", code=verdict.updates.code))
    return Line(
        name=_row_name(verdict.row),
        texts=texts,
        facts=_in_short(verdict.reading) if verdict.reading else [],
        needs_care=verdict.outcome in (bulk.CONFIRM, bulk.READY, bulk.QUEUED) and bool(verdict.causes),
        good=verdict.outcome not in (bulk.BAD, bulk.REFUSED),
        url=verdict.case.get_absolute_url() if verdict.case else "",
    )


def _preview_summary(outcomes: Counter[str]) -> Phrase:
    return phrase(
        "Nothing is filed yet. Ready: %(ready)s. Need a confirmation: %(confirm)s. Would be "
        "rejected: %(refused)s. Bad rows: %(bad)s. Already filed: %(repeated)s.",
        ready=outcomes[bulk.READY],
        confirm=outcomes[bulk.CONFIRM],
        refused=outcomes[bulk.REFUSED],
        bad=outcomes[bulk.BAD],
        repeated=outcomes[bulk.REPEATED],
    )


@jobs.kind("discard_refused")
def _discard_refused(job: Progress, *, import_id: int) -> Iterator[Line]:
    """Discard the drafts that an import's checks refused, except any that has been put right since."""
    drafts = Job.objects.get(pk=import_id).refused_drafts.filter(state=DRAFT).order_by("pk")
    job.expect(drafts.count())
    discarded = 0
    for case in list(drafts):
        rules = Rulebook.current()
        if not any(
            finding.level == Level.REFUSE for finding in Move(case, rules, job.user).findings("submit")
        ):
            yield Line.about(case, phrase("Kept, since no check refuses it now."))
            continue
        try:
            acting.perform(case, "discard", rules=rules, by=job.user, version=case.version)
        except Problem as error:
            yield Line.about(case, error.cause, good=False)
        else:
            discarded += 1
            yield Line.about(case, phrase("Draft discarded"))
    job.say(phrase("Drafts discarded: %(count)s.", count=discarded))


@jobs.kind("intake")
def intake(job: Progress, *, files: list[int]) -> Iterable[Line]:
    """Read incoming files that are already stored. Only those with a problem get a line."""
    reader = tray.read(files, rules=Rulebook.current(), progress=job.advance)
    job._concerns(tray._case_ids(files))  # the worker's sweep may have read some first
    job.say(
        phrase(
            "Applied: %(applied)s. Duplicates: %(duplicate)s. Other processes: %(other)s. Refused: "
            "%(refused)s.",
            **reader.totals,
        )
    )
    return [Line(verbatim(name), [cause], good=False, url="/inbox/") for name, cause in reader.problems]


@jobs.kind("bulk")
def act_on_many(job: Progress, *, action: str, cases: list[list[int]], user: int | None) -> Iterator[Line]:
    """Do one action to each case. `cases` are ids, each with the version that the clerk saw."""
    job.expect(len(cases))
    assignee = User.objects.filter(pk=user or 0).first() if action == "assign" else None
    for pk, version in cases:
        case = Case.objects.filter(pk=pk).first()
        if not case:
            yield Line(verbatim(str(pk)), [acting.NO_SUCH_ACTION], good=False)
            continue
        rules = Rulebook.current()
        try:
            if action == "assign":  # whatever has happened to the case meanwhile
                case = housekeeping.assign(case, to=assignee, rules=rules, by=job.user)
            else:
                case = acting.perform(case, action, rules=rules, by=job.user, version=version)
        except Problem as error:
            yield Line.about(case, error.cause, good=False)
        else:
            yield Line.about(case, case.events.latest("pk").headline)
