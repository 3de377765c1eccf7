"""The manual accounts for every rejection that the CNMC's table 27 gives a process."""

import csv
import re

import pytest

from tests.support.installation import ROOT

pytestmark = pytest.mark.reference


@pytest.mark.parametrize("process", ["B1", "R1"])
def test_each_is_listed_once_as_foreseen_or_unknowable(reference, process):
    with (reference / "cnmc" / "rejections-by-process.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    official = {row["CÓDIGO"] for row in rows if row[process].strip()} - {"CÓDIGO"}
    manual = (ROOT / "docs" / f"{process.lower()}.md").read_text()
    listed = re.findall(r"^\| ([\w, ]+) \|[^|]+\| (?:foreseen|unknowable) \|", manual, re.MULTILINE)
    assert sorted(", ".join(listed).split(", ")) == sorted(official)
