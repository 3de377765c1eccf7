"""The job behind an uploaded list of payments."""

from collections.abc import Iterator

from portal.desk import jobs
from portal.desk.bulk_jobs import _ROWS_KEPT, VERDICTS, _offer_bad_rows, _row_name
from portal.desk.jobs import Line, Progress
from portal.phrases import phrase, say, show_date, verbatim
from portal.requests import bulk
from portal.requests.payment_lists import PaymentImport, Result
from portal.supplies.sheets import Row
from portal.supplies.sheets.table import give_up_after


@jobs.kind("payments")
def _payments(job: Progress, *, name: str, mode: str = "") -> Iterator[Line]:
    """Record an uploaded list of payments, or preview that."""
    is_preview = mode == "preview"
    job.lines_kept = _ROWS_KEPT
    bad: list[tuple[Row, str]] = []
    with job.job.upload.open("rb") as file:
        importer = PaymentImport(file.file, by=job.user)
        for result in importer.run(dry_run=is_preview):
            if not result.receipt:
                bad.append((result.row, " ".join(map(say, result.texts))))
                give_up_after(len(bad), result.row)
            elif not is_preview:
                job.job.cases.add(*(case for case, _done in result.receipt.effects))
            yield _payment_line(result)
    if is_preview:
        job.say(phrase("Nothing was recorded. This is what would happen."))
    job.say(importer.summary, *importer.sheet.notes)
    _offer_bad_rows(job, importer.sheet.header, bad)


def _payment_line(result: Result) -> Line:
    receipt = result.receipt
    if not receipt:
        return Line(_row_name(result.row), [VERDICTS[bulk.BAD], *result.texts], good=False)
    payment = receipt.payment
    shown = [payment.customer.name, payment.reference, show_date(payment.when)]
    subject = receipt.effects[0][0] if len(receipt.effects) == 1 else payment.supply
    return Line(
        name=_row_name(result.row),
        texts=result.texts,
        facts=[verbatim(text) for text in shown if text],
        url=subject.get_absolute_url(),
        needs_care=result.needs_person,
    )
