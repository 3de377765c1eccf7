"""The quarter's claims by subtype, result and days taken. It is a working paper, not a regulatory filing."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from statistics import mean
from typing import IO, Any

from django.utils.translation import gettext as _

from claims.models import R1
from portal.cnmc import labels
from portal.cnmc.calendar import add_months, day_of, start_of
from portal.desk import jobs
from portal.phrases import phrase
from portal.requests.flow import DISCARDED, DRAFT
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets.writing import write_xlsx

RESULTS = ("01", "02", "03", "05")


def days_taken(claim: R1, rules: Rulebook) -> tuple[int, int] | None:
    """Working days with us and with the distributor. Time spent waiting for our step 04 is ours."""
    sent, closed = claim.delivery(claim.request_step), claim.arrived("close")
    if not (sent and closed):
        return None
    between = rules.calendar.working_days_between
    spells: dict[int | None, date] = {}
    for request in claim.information_requests:
        spells.setdefault(request.get("reply"), max(date.fromisoformat(request["day"]), day_of(sent)))
    waiting = sum(
        between(start, min(closed, (reply is not None and claim.delivery("04", reply)) or closed))
        for reply, start in spells.items()
    )
    before, after = (
        between(claim.complaint_date or sent, sent),
        between(closed, claim.customer_told_at or closed),
    )
    return before + waiting + after, max(between(sent, closed) - waiting, 0)


def write(target: IO[bytes], start: date, rules: Rulebook) -> None:
    claims = (
        R1.all()
        .filter(opened_at__gte=start_of(start), opened_at__lt=start_of(add_months(start, 3)))
        .exclude(state__in=[DRAFT, DISCARDED])
    )
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    days: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for claim in claims.iterator():
        counts[claim.topic].update(["all", "open" if claim.is_open else claim.outcome.get("result", "")])
        days[claim.topic] += filter(None, [days_taken(claim, rules)])
    ours, theirs = _("Working days with us"), _("Working days with the distributor")

    def summary() -> Iterator[list[Any]]:
        results = [labels.table("80")[code] for code in RESULTS]
        yield [
            _("Subtype"),
            _("Claims"),
            _("Still open"),
            *results,
            _("Ended otherwise"),
            f"{ours} (⌀)",
            f"{theirs} (⌀)",
        ]
        for subtype, count in sorted(counts.items()):
            listed = [count[key] for key in ("open", *RESULTS)]
            means = [round(mean(column), 1) for column in zip(*days[subtype], strict=True)] or [None, None]
            yield [labels.labelled("82", subtype), count["all"], *listed, count["all"] - sum(listed), *means]

    def detail() -> Iterator[list[Any]]:
        yield [
            _("Code"),
            "CUPS",
            _("Distributor"),
            _("Subtype"),
            _("Complaint"),
            _("Filed"),
            _("State"),
            _("Result"),
            ours,
            theirs,
        ]
        for claim in claims.select_related("distributor").order_by("opened_at").iterator():
            result = labels.labelled("80", claim.outcome.get("result", ""))
            yield [
                claim.code,
                claim.cups,
                claim.distributor,
                claim.topic_label,
                claim.complaint_date,
                day_of(claim.opened_at),
                claim.state_label,
                result,
                *(days_taken(claim, rules) or (None, None)),
            ]

    write_xlsx(target, {_("By subtype"): summary(), _("Claims"): detail()})


@jobs.kind("claims_workbook")
def prepare(job: jobs.Progress, *, start: str) -> list[jobs.Line]:
    day = date.fromisoformat(start)
    with job.result(f"reclamaciones_{day.year}_T{day.month // 3 + 1}.xlsx") as target:
        write(target, day, Rulebook.current())
    job.say(phrase("The workbook is ready."))
    return []
