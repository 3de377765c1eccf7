"""The jobs behind the erasure's page: its preview, and the erasure that a supervisor then confirms."""

from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.desk import jobs
from portal.desk._personal_data import erasing
from portal.desk.jobs import Line, Progress
from portal.phrases import phrase, say, verbatim
from portal.supplies import _id_sets
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets.writing import write_xlsx

PREVIEW = "erasure_preview"
ERASURE = "erasure"
_LINES_KEPT = 3000


@jobs.kind(PREVIEW)
def preview(job: Progress, **for_its_page: object) -> Iterator[Line]:
    """It leaves in its arguments whom it would erase, which is all that a confirmation covers."""
    rules = Rulebook.current()
    job.lines_kept = _LINES_KEPT
    table: list[list[object]] = [["NIF", _("Customer"), "CUPS", _("Result")]]
    due: list[int] = []
    kept: list[int] = []
    for assessment in erasing.preview(rules, lambda _done: job.advance(job.job.done)):
        person = assessment.person
        customer = person.customer
        texts = erasing.describe(assessment)
        (kept if assessment.obstacles else due).append(customer.pk)
        table.append([customer.nif, customer.name, " ".join(person.records), " ".join(map(say, texts))])
        yield Line(
            name=verbatim(f"{customer} · {customer.nif}"),
            texts=texts,
            url=customer.get_absolute_url(),
            needs_care=bool(assessment.obstacles),
        )
    job.say(*erasing.preview_summary(due=len(due), kept=len(kept), rules=rules))
    job.job.arguments = {"due": _id_sets.packed(due), "due_count": len(due)}
    if due or kept:
        job._exports([*due, *kept], where="erasure")
        with job.result("borrado_previsto.xlsx") as target:
            write_xlsx(target, {_("Customers"): table})


@jobs.kind(ERASURE)
def erasure(job: Progress, *, due: dict[str, str]) -> list[Line]:
    """Its lines name nobody."""
    customer_ids = list(_id_sets.unpacked(due))
    job.expect(len(customer_ids))
    outcome = erasing.erase(rules=Rulebook.current(), by=job.user, only=customer_ids, progress=job.advance)
    job.say(*outcome.summary)
    return [
        Line(
            name=phrase("Customer %(number)s", number=pk),
            texts=[phrase("Kept back."), *obstacles],
            url=reverse("customer", args=[pk]),
            needs_care=True,
        )
        for pk, obstacles in outcome.kept.items()
    ]
