"""Cases as JSON, as a spreadsheet or as a zip of their messages. All are written as a stream."""

import json
import zipfile
from collections.abc import Callable, Iterator
from typing import IO, Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from portal.cases import _describing, _holders
from portal.cases.filters import CaseFilter
from portal.cases.models import Message
from portal.cnmc.calendar import day_of
from portal.desk import jobs
from portal.phrases import phrase, say
from portal.supplies.sheets.writing import write_csv, write_xlsx
from portal.text import safe_file_name

CHUNK = 500
Report = Callable[[int], None]


def _chunks(rows: QuerySet, progress: Report) -> Iterator[list[Any]]:
    """By id, so that no cursor stays open while others write."""
    last = 0
    done = 0
    while chunk := list(rows.filter(pk__gt=last).order_by("pk")[:CHUNK]):
        yield chunk
        last = chunk[-1].pk
        done += len(chunk)
        progress(done)


def _json(cases: QuerySet, target: IO[bytes], progress: Report) -> None:
    separator = "["
    for chunk in _chunks(cases, progress):
        deadlines = _describing.deadlines_of(chunk)
        for case in chunk:
            fields = _describing.of_case(case, deadlines[case.pk])
            target.write(f"{separator}\n{json.dumps(fields)}".encode())
            separator = ","
    target.write(b"[]\n" if separator == "[" else b"\n]\n")


def _rows(cases: QuerySet, progress: Report) -> Iterator[list[object]]:
    yield [
        _("Process"),
        _("Code"),
        "CUPS",
        "NIF",
        _("Customer"),
        _("Distributor"),
        _("Subject"),
        _("State"),
        _("Open"),
        _("Opened"),
        _("Our deadline"),
        _("Distributor's deadline"),
        _("Rejection code"),
        _("Distributor's reference"),
        _("Assigned to"),
        _("Warnings"),
    ]
    for chunk in _chunks(
        cases.select_related("supply", "contract_holder", "distributor", "assignee"), progress
    ):
        for case in chunk:
            days = [moment and day_of(moment) for moment in (case.opened_at, case.due_at, case.owed_at)]
            yield [
                case.process,
                case.code,
                case.cups,
                case.its_customer and case.its_customer.nif,
                case.customer_name,
                case.distributor,
                case.topic_label,
                case.state_label,
                case.is_open,
                *days,
                case.rejection_code,
                case.reference,
                case.assignee,
                " ".join(map(say, case.warnings)),
            ]


def _messages(cases: QuerySet, target: IO[bytes], progress: Report) -> None:
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for chunk in _chunks(cases, progress):
            found = Message.objects.filter(case__in=chunk).exclude(delivery=Message.Delivery.WITHDRAWN)
            for message in found.filter(erased_at=None).order_by("pk"):
                name = f"{message.process}_{message.code}_{message.step}_{message.pk}.xml"
                archive.writestr(safe_file_name(name), bytes(message.content))


def write(cases: QuerySet, kind: str, target: IO[bytes], progress: Report = lambda done: None) -> None:
    """`kind` is csv, xlsx, json or zip. `progress` is told how many cases are done."""
    if kind == "csv":
        write_csv(target, _rows(cases, progress))
    elif kind == "xlsx":
        write_xlsx(target, {_("Cases"): _rows(cases, progress)})
    else:
        writers = {"json": _json, "zip": _messages}
        writers[kind](cases, target, progress)


def _customers_in(cases: QuerySet, kind: str) -> Iterator[int | None]:
    """For the log of views."""
    return _holders.in_messages_of(cases) if kind == "zip" else _holders.of_cases(cases)


@jobs.kind("export")
def export(job: jobs.Progress, *, query: dict[str, str], format: str) -> list[jobs.Line]:
    """The job behind a long export. `query` is the case list's query string."""
    cases = CaseFilter(query).cases
    count = cases.count()
    job.expect(count)
    job._exports(_customers_in(cases, format), where="cases")
    with job.result(f"casos.{format}") as target:
        write(cases, format, target, job.advance)
    job.say(phrase("Cases exported: %(count)s.", count=count))
    return []
