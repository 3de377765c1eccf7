"""The portal's state for Prometheus. Each scrape reads the database, so any process can answer."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from django.db.models import Max
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from portal.api._webhooks import backlog
from portal.api.models import Endpoint
from portal.cases import deadlines
from portal.cases.filters import situation
from portal.cases.models import Case, Deadline
from portal.exchange import health
from portal.exchange.models import Channel, Heartbeat, IncomingFile
from portal.supplies.models import Distributor
from portal.supplies.rulebook import Rulebook

_Sample = tuple[Sequence[str], float]


def _gauge(name: str, meaning: str, labels: Sequence[str], samples: Iterable[_Sample]) -> GaugeMetricFamily:
    gauge = GaugeMetricFamily(f"atr_{name}", meaning, labels=labels)
    for values, figure in samples:
        gauge.add_metric(values, figure)
    return gauge


def _single(name: str, meaning: str, figure: float) -> GaugeMetricFamily:
    return _gauge(name, meaning, [], [([], figure)])


def _timestamp(moment: datetime | None) -> float:
    return moment.timestamp() if moment else 0


class Portal(Collector):
    def __init__(self, rules: Rulebook) -> None:
        self.rules = rules

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield from self._worker()
        yield from self._queues()
        yield from self._deadlines()
        yield from self._distributors()
        yield from self._webhooks()

    def _age(self, since: datetime | None) -> float:
        return max((self.rules.now - since).total_seconds(), 0) if since else 0

    def _worker(self) -> Iterator[GaugeMetricFamily]:
        moments = Heartbeat._moments()
        yield _single(
            "worker_last_seen_timestamp_seconds",
            "When the worker last ran its minute's work; 0 if never.",
            _timestamp(moments.get(Heartbeat._WORKER)),
        )
        yield _single(
            "deadline_pass_timestamp_seconds",
            "When a pass last settled every ended term; 0 if never.",
            _timestamp(moments.get(Heartbeat._DEADLINES)),
        )

    def _queues(self) -> Iterator[GaugeMetricFamily]:
        queues = health._queues()
        yield _gauge(
            "queue_length", "Items that wait.", ["queue"], [([queue.name], queue.length) for queue in queues]
        )
        yield _gauge(
            "queue_oldest_age_seconds",
            "How long the oldest item has waited; 0 if none does.",
            ["queue"],
            [([queue.name], self._age(queue.since)) for queue in queues],
        )
        refused = IncomingFile.objects.filter(status=IncomingFile.Status.REFUSED)
        yield _single("tray_files", "Files that could not be used.", refused.count())

    def _deadlines(self) -> Iterator[GaugeMetricFamily]:
        at_risk = len(deadlines._at_risk(self.rules))
        yield _single("deadlines_at_risk", "Terms of ours that are about to run out.", at_risk)
        late = {Deadline.Party.RETAILER: "we_are_late", Deadline.Party.DISTRIBUTOR: "they_are_late"}
        yield _gauge(
            "cases_overdue",
            "Cases in which that party is past a term.",
            ["party"],
            [([party.value], Case.objects.filter(situation(name)).count()) for party, name in late.items()],
        )
        urgent = Case.objects.filter(situation("urgent"))
        yield _single("cases_urgent", "Urgent cases, such as a home that is owed its power.", urgent.count())

    def _distributors(self) -> Iterator[GaugeMetricFamily]:
        channels = Channel.objects.in_bulk()
        labels = ["distributor", "id", "channel"]
        successes = []
        failures = []
        for distributor in Distributor.objects.order_by("pk"):
            values = [distributor.name, str(distributor.pk), distributor.channel]
            channel = channels.get(distributor.pk) or Channel()
            successes.append((values, _timestamp(self._last_success(distributor, channel))))
            failures.append((values, channel.failures))
        yield _gauge(
            "distributor_last_success_timestamp_seconds",
            "The last good round over SFTP, or the last confirmed upload to a web portal; 0 if none.",
            labels,
            successes,
        )
        yield _gauge("distributor_failures", "Rounds that have failed in a row.", labels, failures)

    def _last_success(self, distributor: Distributor, channel: Channel) -> datetime | None:
        if distributor.uses_sftp:
            return channel.succeeded_at
        return distributor.parcels.aggregate(last=Max("confirmed_at"))["last"]

    def _webhooks(self) -> Iterator[GaugeMetricFamily]:
        endpoints = list(Endpoint.objects.filter(is_active=True))
        figures = (
            ("backlog", "Events that wait.", lambda each: backlog.waiting_for(each).count()),
            (
                "oldest_age_seconds",
                "How long the oldest has waited.",
                lambda each: self._age(backlog.waiting_since(each)),
            ),
            ("failures", "Attempts that have failed in a row.", lambda each: each.failures),
            ("given_up", "Events that wait for a replay.", lambda each: backlog.given_up_by(each).count()),
        )
        for name, meaning, figure in figures:
            yield _gauge(
                f"webhook_{name}", meaning, ["endpoint"], [([each.name], figure(each)) for each in endpoints]
            )
