"""The progress and result of a job."""

import json
from collections.abc import Iterator

from django.db.models import QuerySet
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from portal.cases import _holders
from portal.cases.flow import SUPERVISE, VIEW
from portal.cases.models import Case
from portal.contracts.models import Conflict
from portal.desk import _noting, downloads
from portal.desk.access import requires, way_back
from portal.desk.jobs import LINES_KEPT
from portal.desk.models import Job
from portal.desk.views.lists import page_of, with_people
from portal.exchange import _mentions
from portal.requests.flow import DRAFT
from portal.supplies import _headers, _id_sets
from portal.text import Label

_LINES_ON_A_PAGE = 600
_CASES_SHOWN = 25


def _visible(request: HttpRequest) -> QuerySet[Job]:
    if request.user.has_perm(SUPERVISE):
        return Job.objects.all()
    return Job.objects.filter(user=request.user.pk)


def own_job(request: HttpRequest, pk: int) -> Job:
    """The user's own job, or for a supervisor anyone's. Otherwise 404."""
    return get_object_or_404(_visible(request), pk=pk)


@requires(VIEW)
def job_list(request: HttpRequest) -> HttpResponse:
    found = _visible(request).select_related("user").defer("lines", "arguments", "customers").order_by("-pk")
    return render(request, "desk/jobs.html", {"page": page_of(found, request)})


@requires(VIEW)
def job_page(request: HttpRequest, pk: int) -> HttpResponse:
    job = own_job(request, pk)
    page = page_of(job.lines, request, _LINES_ON_A_PAGE)
    if job.is_over:
        _noting.viewed(request, "job", _customers_shown(job, list(page)))
    columns = [
        {"position": position, "title": title, "read_as": read_as, "sample": sample}
        for position, (title, read_as, sample) in enumerate(job.arguments.get("columns", ()))
        if title and not _headers.is_fixed(title)
    ]
    has_unknown_columns = any(not column["read_as"] for column in columns)
    has_imported = job.is_over and job.kind in ("supplies", "settle") and "mode" not in job.arguments
    context = {
        "job": job,
        "back": way_back(request, ""),
        "page": page,
        "is_cut_short": job.is_over and _is_cut_short(job),
        "has_cases": job.is_over and job.cases.exists(),
        "cases": _cases_without_a_line(job),
        "refused_count": job.refused_drafts.filter(state=DRAFT).count() if job.is_over else 0,
        "columns": columns,
        "unsaid_protections": _unsaid_protections(job),
        # Unfolded, a long mapping would push the changes that matter most out of sight.
        "shows_columns": has_unknown_columns and not any(line.get("needs_care") for line in job.lines),
        "has_conflicts": has_imported and Conflict.objects.exists(),
        "meanings": _headers.MEANINGS,
    }
    return render(request, "desk/job.html", context)


def _unsaid_protections(job: Job) -> list[Label]:
    """A list without these columns leaves a new supply point unprotected, and nothing else would say so."""
    given = {read_as for _title, read_as, _sample in job.arguments.get("columns", ())}
    if not (given and job.status == Job.Status.DONE):
        return []
    return [_headers.MEANINGS[name] for name in _headers.FLAG_COLUMNS if name not in given]


def _cases_without_a_line(job: Job) -> list[Case]:
    """The first few. An upload of messages, or a list of supply points, gives its cases no lines."""
    if not (job.is_over and job.kind in ("intake", "supplies", "settle")):
        return []
    return list(with_people(job.cases.all()).order_by("-needs_us", "pk")[:_CASES_SHOWN])


def _customers_shown(job: Job, lines: list[object]) -> Iterator[int | None]:
    """A preview stores nothing, so only the NIFs and CUPS on its page say whose data it shows."""
    yield from map(_holders.of_case, _cases_without_a_line(job))
    if job.lines:
        yield from _holders.of_cases(job.cases.all())
        yield from _id_sets.unpacked(job.customers or {})
    shown = json.dumps([lines, job.arguments.get("columns")])
    yield from _holders.of_identifiers(_mentions.in_bytes(shown.encode()))


def _customers_in_result(job: Job) -> Iterator[int]:
    """An export has said whose data it holds. A file of bad rows has not."""
    if job.customers is not None:
        return _id_sets.unpacked(job.customers)
    with job.result.storage.open(str(job.result.name), "rb") as file:
        return _holders.of_identifiers(_mentions.in_stream(file.file))


def _is_cut_short(job: Job) -> bool:
    """A list of supply points counts its rows, and gives a line only to those that change something."""
    return len(job.lines) >= LINES_KEPT and len(job.lines) < job.done


@requires(VIEW)
def result(request: HttpRequest, pk: int) -> FileResponse:
    """Download the file that a job produced."""
    job = own_job(request, pk)
    if not job.result:
        raise Http404
    _noting.exported(request, "job", _customers_in_result(job))
    return downloads.attachment(job.result_name, job.result.open("rb"))
