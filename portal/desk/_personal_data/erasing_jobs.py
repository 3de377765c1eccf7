"""Erasing the lines and files of the recent jobs that name a person. Older jobs are deleted anyway."""

import json
from contextlib import suppress

from portal.desk._personal_data.people import Person
from portal.desk.models import Job
from portal.exchange import _mentions
from portal.phrases import phrase
from portal.supplies import _id_sets

_OVER = (Job.Status.DONE, Job.Status.FAILED)


class FinishedJobs:
    """Which of them name whom. Their files are read once, outside any transaction."""

    def __init__(self, customer_ids: set[int]) -> None:
        """It will be asked only about these customers."""
        self._identifiers: dict[int, set[str]] = {}
        self._customer_ids: dict[int, set[int]] = {}
        for job in Job.objects.filter(status__in=_OVER).iterator(chunk_size=1):
            holder_ids = job.cases.values_list("contract_holder", flat=True)
            self._customer_ids[job.pk] = customer_ids & {*_id_sets.unpacked(job.customers or {}), *holder_ids}
            self._identifiers[job.pk] = _mentioned_in(job)

    def erase(self, person: Person) -> None:
        customer_id = person.customer.pk
        last_held = {cups for cups, each in person.records.items() if each.supply.customer_id == customer_id}
        for pk in list(self._identifiers):
            if customer_id in self._customer_ids[pk] or self._identifiers[pk] & (person.nifs | last_held):
                _empty(pk)
                del self._identifiers[pk]


def _mentioned_in(job: Job) -> set[str]:
    found = _mentions.in_bytes(json.dumps([job.title, job.arguments, job.summary, job.lines]).encode())
    # An export has said whose data its result holds.
    for stored in [job.upload] if job.customers else [job.upload, job.result]:
        if stored:
            with suppress(FileNotFoundError), stored.open("rb") as file:
                found |= _mentions.in_stream(file.file)
    return found


def _empty(pk: int) -> None:
    for job in Job.objects.filter(pk=pk):
        job.upload.delete(save=False)
        job.result.delete(save=False)
        job.title = phrase("Erased job")
        job.summary = [phrase("Its lines and files named someone whose personal data has been erased.")]
        job.arguments = {}
        job.lines = []
        job.customers = None
        job.result_name = ""
        job.save()
