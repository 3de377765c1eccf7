"""The jobs behind uploads and bulk actions."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from django.contrib.auth.models import User

from portal.cases import bulk, filing, registry
from portal.cases.models import Case
from portal.cases.moves import move
from portal.desk import jobs
from portal.desk.jobs import Line, Progress
from portal.exchange.intake import Intake
from portal.exchange.models import IncomingFile
from portal.phrases import Phrase, Problem, phrase, say, verbatim
from portal.supplies.importing import import_supplies
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import BadSheet, Row
from portal.supplies.sheets.table import give_up_after
from portal.supplies.sheets.writing import write_xlsx

VERDICTS = {
    bulk.BAD: phrase("Bad row."),
    bulk.REFUSED: phrase("Would be rejected."),
    bulk.CONFIRM: phrase("Needs a person's confirmation."),
    bulk.READY: phrase("Ready."),
    bulk.QUEUED: phrase("Queued."),
    bulk.REPEATED: phrase("Skipped."),
}


def _row_name(row: Row) -> Phrase:
    return phrase(
        "Row %(row)s %(cups)s", row=row.number, cups=str(row.values.get("cups") or "")[:24].replace("\0", "")
    )


def _offer_bad_rows(job: Progress, header: list[str], bad: list[tuple[Row, str]]) -> None:
    """As they came, with the cause beside them, so that the same file can be mended and uploaded."""
    if bad:
        rows = ([*(row.cells + [None] * len(header))[: len(header)], row.number, cause] for row, cause in bad)
        with job.result("filas_con_errores.xlsx") as target:
            write_xlsx(target, {"Errores": [[*header, "fila", "causa"], *rows]})


@jobs.kind("supplies")
def supplies(job: Progress) -> Iterable[Line]:
    with job.job.upload.open("rb") as file:
        result = import_supplies(file.file, progress=job.advance)
    job.say(result.summary, *result.notes)
    _offer_bad_rows(job, result.header, [(row, say(cause)) for row, cause in result.bad_rows])
    yield from (Line(_row_name(row), [cause], good=False) for row, cause in result.bad_rows)
    if result.stopped:
        raise BadSheet(result.stopped)


@jobs.kind("requests")
def requests(job: Progress, *, process: str, mode: str, name: str) -> Iterator[Line]:
    """`mode` is preview, drafts or submit."""
    outcomes, bad = Counter[str](), []
    with job.job.upload.open("rb") as file:
        sheet = bulk.RequestImport(
            registry.request_forms()[process], file.file, rules=Rulebook.current(), by=job.user
        )
        for verdict in sheet.preview() if mode == "preview" else sheet.run(submit=mode == "submit"):
            outcomes[verdict.outcome] += 1
            good = verdict.outcome not in (bulk.BAD, bulk.REFUSED)
            bad += [] if good else [(verdict.row, " ".join(map(say, verdict.causes)))]
            give_up_after(len(bad), verdict.row)
            url = verdict.case.get_absolute_url() if verdict.case else ""
            yield Line(_row_name(verdict.row), [VERDICTS[verdict.outcome], *verdict.causes], good, url)
    preview = phrase(
        "Nothing is filed yet. Ready: %(ready)s. Need a confirmation: %(confirm)s. Would be "
        "rejected: %(refused)s. Bad rows: %(bad)s.",
        **{key: outcomes[key] for key in (bulk.READY, bulk.CONFIRM, bulk.REFUSED, bulk.BAD)},
    )
    job.say(preview if mode == "preview" else bulk.summary(outcomes), *sheet.sheet.notes)
    _offer_bad_rows(job, sheet.sheet.header, bad)


@jobs.kind("intake")
def intake(job: Progress, *, files: list[int]) -> Iterable[Line]:
    reader = Intake(Rulebook.current(), progress=job.advance)
    for pk in files:
        file = IncomingFile.objects.get(pk=pk)
        if file.status == IncomingFile.Status.PENDING:
            reader.read([file])
        else:  # the sweep came first
            reader.count(file)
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
    """`cases` are ids, each with the version that the clerk saw."""
    job.expect(len(cases))
    arguments: dict[str, Any] = (
        {"user": User.objects.filter(pk=user or 0).first()} if action == "assign" else {}
    )
    for pk, version in cases:
        case: Any = Case.objects.filter(pk=pk).first()
        try:
            if not case or action not in case.verbs():
                raise Problem(phrase("The case's present state does not allow this action."))
            if action == "submit":
                case = filing.submit(case, rules=Rulebook.current(), by=job.user, version=version)
            else:
                seen = None if action == "assign" else version
                case = move(case, action, rules=Rulebook.current(), by=job.user, version=seen, **arguments)
        except Problem as error:
            yield (
                Line.about(case, error.cause, good=False)
                if case
                else Line(verbatim(str(pk)), [error.cause], good=False)
            )
        else:
            yield Line.about(case, case.events.latest("pk").headline)
