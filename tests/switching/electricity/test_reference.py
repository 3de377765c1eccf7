"""Against the CNMC's own files: the public samples, the official schemas and table 27."""

import csv
import re
import zipfile
from datetime import date

import pytest
from django.core.management import call_command

from portal.cases.models import Case, Message
from tests.support.desk import valid
from tests.support.installation import ROOT
from tests.support.switches import SCHEMAS, enquiry, filed
from tests.switching.electricity.test_flow import REQUESTS

pytestmark = pytest.mark.reference

APPLIED = {
    "a305_elec": ("A3", "activated"),
    "c102_accept": ("C1", "accepted"),
    "c104": ("C1", "field_rejected"),
    "c105": ("C1", "activated"),
    "c109": ("C1", "cancelled"),
    "c203": ("C2", "incident"),
    "e102_accept": ("E1", "accepted"),
    "e105": ("E1", "activated"),
    "e106": ("E1_back", "returned"),
    "e205": ("E2", "activated"),
    "e214": ("E2", "pending"),
}
# What a retailer sends, and gas processes that open no case.
OTHER = ["a301", "c101", "c108", "c201", "c213", "e101", "a304", "a341", "a3s41"]
NOT_FOR_US = "a1224"


@pytest.fixture
def take(desk, reference):
    return lambda name: desk.take((reference / "samples-switching" / f"{name}.xml").read_bytes()).totals


def test_every_sample_is_listed(reference):
    assert {path.stem for path in (reference / "samples-switching").iterdir()} == {
        *APPLIED,
        *OTHER,
        NOT_FOR_US,
    }


@pytest.mark.parametrize("name", APPLIED)
def test_a_distributors_sample_is_applied(take, clerk, name):
    assert take(name)["applied"] == 1
    case = Case.objects.get()
    assert (case.kind, case.state) == APPLIED[name]
    assert case.cups in clerk.get(case).text and clerk.get("/").status == 200


@pytest.mark.parametrize("name", OTHER)
def test_any_other_sample_is_kept_and_can_be_read(take, clerk, name):
    assert take(name)["other"] == 1
    assert clerk.get(Message.objects.get()).status == 200


@pytest.fixture
def official(desk, reference, tmp_path):
    """The CNMC's release is in force. Returns its folder."""
    release = reference / "cnmc" / "xsd-electricity-2024-05-16.zip"
    call_command("install_pack", release, "--start", str(date(2026, 1, 1)), verbosity=0)
    zipfile.ZipFile(release).extractall(tmp_path)
    return next(tmp_path.iterdir())


@pytest.mark.parametrize(("kind", "values", "written"), REQUESTS)
def test_each_request_follows_the_official_schema(desk, official, kind, values, written):
    sent = valid(filed(desk, kind, **values).messages.get().content, SCHEMAS[kind], official)
    assert {name: sent.text(name) for name in written} == written


@pytest.mark.parametrize(
    ("action", "arguments"), [("agree", {}), ("refuse", {"reason": "J3", "comments": "No."})]
)
def test_a_reinstatement_is_answered_although_the_official_schemas_lack_its_step(
    desk, official, action, arguments
):
    case = desk.deliver(desk.do(desk.arrives(enquiry(), desk.supply(), "E2"), action, **arguments))
    assert case.steps == ["14", "15"] and not case.undelivered


def test_the_docs_place_every_rejection_of_these_processes(reference):
    page = (ROOT / "docs" / "switching.md").read_text()
    section = page[page.index("## Checks") : page.index("## The contract record")]
    placed = set(
        re.findall(r"\b[0-9A-J][0-9]\b", " ".join(re.findall(r"^\| ([^|]+) \|", section, re.MULTILINE)))
    )
    with (reference / "cnmc" / "rejections-by-process.tsv").open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if not row["FECHA BAJA"]]
    processes = ("C1", "C2", "A3", "M1", "E1", "E2")
    assert {row["CÓDIGO"] for row in rows if any(row[process].strip() for process in processes)} <= placed
