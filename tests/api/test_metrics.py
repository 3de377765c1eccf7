import re
import subprocess

import pytest
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from portal.api.models import Endpoint
from portal.exchange.models import Channel
from portal.supplies.models import Distributor
from tests.support.api import Program
from tests.support.debts import cut_off, pay
from tests.support.installation import ROOT
from tests.support.replies import d1

MANUAL = (ROOT / "docs" / "monitoring.md").read_text()


def scraped():
    return Program("monitor").get("/metrics").content.decode()


def figures():
    families = text_string_to_metric_families(scraped())
    return {
        (sample.name, *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }


def test_it_tells_what_waits_and_for_how_long(desk, clock):
    Endpoint.objects.create(name='a "b"\\', url="https://example.com", events=["payment.recorded"])
    pay(desk, cut_off(desk).supply)
    desk.take(b"roto")
    clock.shift(600)
    found = figures()
    assert (found["atr_queue_length", "urgent"], found["atr_queue_length", "files"]) == (1, 0)
    assert 600 <= found["atr_queue_oldest_age_seconds", "outbox"] < 900
    assert (
        found["atr_queue_oldest_age_seconds", "mail"]
        == found[("atr_worker_last_seen_timestamp_seconds",)]
        == 0
    )
    assert (
        found[("atr_cases_urgent",)]
        == found[("atr_tray_files",)]
        == found["atr_webhook_backlog", 'a "b"\\']
        == 1
    )
    assert 600 <= found["atr_webhook_oldest_age_seconds", 'a "b"\\'] < 900


def test_a_deadline_is_at_risk_from_the_day_before_its_last(desk):
    supply = desk.supply()
    desk.arrives(d1(supply), supply)
    desk.file("B1", desk.supply(), motive="01")
    desk.travel("2027-01-04")
    assert (figures()[("atr_deadlines_at_risk",)], figures()["atr_cases_overdue", "distributor"]) == (0, 1)
    desk.travel("2027-01-05")
    assert (figures()[("atr_deadlines_at_risk",)], figures()["atr_cases_overdue", "retailer"]) == (1, 0)


def test_each_distributor_has_its_last_success(desk):
    other = desk.supply(code="0021").distributor
    Distributor.objects.filter(pk=other.pk).update(channel="sftp", name=desk.distributor.name + " 2")
    now = timezone.now()
    Channel.objects.update_or_create(distributor=other, defaults={"succeeded_at": now, "failures": 2})
    found = figures()
    name = "atr_distributor_last_success_timestamp_seconds"
    assert sorted(value for key, value in found.items() if key[0] == name) == [
        0,
        pytest.approx(now.timestamp(), abs=1),
    ]
    assert sorted(value for key, value in found.items() if key[0] == "atr_distributor_failures") == [0, 2]


def test_the_manual_lists_every_metric_and_its_rules_use_no_other(desk):
    names = {family.name for family in text_string_to_metric_families(scraped())}
    assert set(re.findall(r"atr_[a-z_]+", MANUAL)) == names


@pytest.mark.reference
def test_prometheus_accepts_the_metrics_and_the_manuals_configuration(desk, tmp_path):
    scraping, rules = re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)
    (tmp_path / "atr-rules.yml").write_text(rules)
    (tmp_path / "atr.token").write_text("x")
    (tmp_path / "prometheus.yml").write_text(scraping)
    subprocess.run(["promtool", "check", "config", "prometheus.yml"], cwd=tmp_path, check=True)
    subprocess.run(["promtool", "check", "metrics"], input=scraped(), text=True, check=True)
