"""Past a limit, the refusal is clear, and comes under a memory cap of 1 GB."""

import io
import json
import random
import sys
import zipfile

import pytest

from portal import limits
from portal.exchange.models import IncomingFile
from portal.supplies.models import SupplyPoint
from selfconsumption.demo import COLLECTIVE_CAU
from tests.exchange.test_intake import notice, zipped
from tests.supplies.test_sheets import workbook
from tests.support.desk import cups, nif

MB = limits.MEGABYTE
CAP = 1024 * MB if sys.platform == "linux" else None


def archive(path, members, method=zipfile.ZIP_DEFLATED):
    """Each member is a name, a block and how many times it repeats."""
    with zipfile.ZipFile(path, "w", method, compresslevel=1) as file:
        for name, block, count in members:
            with file.open(name, "w") as member:
                for _block in range(count):
                    member.write(block)


@pytest.mark.long
def test_messages_past_each_limit_are_refused_and_stop_no_other(portal, shared_desk, tmp_path):
    folder, nested = tmp_path / "entrada", b"<a/>"
    folder.mkdir()
    for _level in range(limits.ZIP_DEPTH + 1):
        nested = zipped(a_zip=nested)
    with (folder / "file").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    archive(folder / "expanded", [(f"{n}.xml", bytes(MB), 190) for n in range(11)])
    archive(folder / "member", [("a.xml", b"<a>" + b" " * MB, 190), ("a.pdf", b"%PDF" + bytes(MB), 190)])
    archive(folder / "members", [(str(n), b"", 0) for n in range(limits.ZIP_MEMBERS + 1)])
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    contents = {
        "nested": nested,
        "elements": b"<a>" + b"<b/>" * 7_000_000 + b"</a>",
        "depth": b"<a>" * 100_000,
        "entities": f'<!DOCTYPE a [<!ENTITY e0 "x">{laughs}]><a>&e12;</a>'.encode(),
        "sound": notice(shared_desk.supply()),
    }
    for name, content in contents.items():
        (folder / name).write_bytes(content)
    report = json.loads(portal.run("import_xml", "entrada", "--json", code=1, memory=CAP).stdout)
    reasons = {problem["file"].split("/")[1]: problem["reason"] for problem in report["problems"]}
    expected = {
        "file": "200 MB",
        "expanded": "2048 MB",
        "member": "32 MB",
        "members": "200000",
        "nested": "5",
    }
    expected |= {"elements": "1000000", "depth": "40", "entities": "DOCTYPE"}
    assert report["applied"] == 1 and reasons.keys() == expected.keys()
    assert all(expected[name] in reason for name, reason in reasons.items()), reasons


@pytest.mark.long
def test_spreadsheets_past_each_limit_are_refused_before_any_row_is_imported(portal, tmp_path):
    header, row = "cups;nif;razon_social\n", f"{cups(1)};{nif(1)};Ejemplo SL\n"
    (tmp_path / "rows").write_text(header + row * (limits.SHEET_ROWS + 1))
    (tmp_path / "columns").write_text(header.strip() + ";x" * limits.SHEET_COLUMNS)
    with (tmp_path / "size").open("wb") as file:
        file.truncate(limits.SHEET_BYTES + 1)
    book = zipfile.ZipFile(io.BytesIO(workbook(["cups", "nif"])))
    parts = [(name, book.read(name), 1) for name in book.namelist() if "haredStrings" not in name]
    archive(tmp_path / "strings", [*parts, ("xl/sharedStrings.xml", b" " * MB, 121)])
    archive(tmp_path / "cells", [*parts, ("xl/worksheets/sheet2.xml", b"<row><c></c></row>" * 1002, 1000)])
    for name, cause in {
        "rows": "1000000",
        "cells": "1000000",
        "columns": "200",
        "size": "100 MB",
        "strings": "grande",
    }.items():
        assert cause in portal.run("import_supplies", name, code=1, memory=CAP).stderr, name
    assert not SupplyPoint.objects.exists()


@pytest.mark.long
def test_an_hourly_file_for_100_members_is_checked_in_under_200_mb(portal, tmp_path):
    path = tmp_path / f"{COLLECTIVE_CAU}_2027.txt"
    with path.open("w", newline="\r\n") as file:
        for member in map(cups, range(100)):
            file.writelines(f"{member};{hour:04};0,010000\n" for hour in range(1, 8761))
    script = (
        "from selfconsumption.coefficients import check;"
        f"report = check(open({path.name!r}, 'rb'), {path.name!r}); print(report.rows, report.faults)"
    )
    result = portal.run("shell", "-v0", "-c", script, memory=CAP and 200 * MB)
    assert result.stdout.strip() == "876000 []"


@pytest.mark.long
def test_large_and_nested_zips_are_streamed(portal, shared_desk, tmp_path):
    supply = shared_desk.supply()
    archive(tmp_path / "0.zip", [("a.xml", notice(supply), 1), ("a.pdf", bytes(MB), 190)], zipfile.ZIP_STORED)
    for level in (1, 2, 3):
        with zipfile.ZipFile(tmp_path / f"{level}.zip", "w", zipfile.ZIP_DEFLATED * (level == 3)) as outer:
            outer.write(tmp_path / f"{level - 1}.zip", "dentro.zip")
    assert (tmp_path / "3.zip").stat().st_size < MB
    noise = random.Random(1).randbytes(MB)
    archive(tmp_path / "plain.zip", [("a.pdf", noise, 190), ("a.xml", notice(supply, "202612210002"), 1)])
    report = json.loads(
        portal.run("import_xml", "3.zip", "plain.zip", "--json", memory=CAP and CAP // 2).stdout
    )
    assert report["applied"] == 2 and not IncomingFile.objects.filter(status="pending").exists()


@pytest.mark.long
def test_a_large_zip_that_an_earlier_version_left_pending_in_its_row_is_read(portal, shared_desk, tmp_path):
    members = [("a.pdf", random.Random(1).randbytes(MB), 150), ("a.xml", notice(shared_desk.supply()), 1)]
    archive(tmp_path / "lote.zip", members, zipfile.ZIP_STORED)
    content, now = (tmp_path / "lote.zip").read_bytes(), shared_desk.rules.now
    IncomingFile.objects.create(
        name="lote.zip", content=content, size=len(content), received_at=now, touched_at=now
    )
    portal.run("watch_deadlines", memory=CAP)
    assert shared_desk.distributor.cases.count() == 1


@pytest.mark.long
def test_one_huge_row_is_refused_before_it_is_parsed(portal, tmp_path):
    book = zipfile.ZipFile(io.BytesIO(workbook(["cups", "nif"])))
    start, end = book.read("xl/worksheets/sheet1.xml").split(b"</row>")
    with zipfile.ZipFile(tmp_path / "ancha.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
        for name in book.namelist():
            is_sheet = name.endswith("sheet1.xml")
            file.writestr(
                name,
                start + b"<c><v>1</v></c>" * 6_000_000 + b"</row>" + end if is_sheet else book.read(name),
            )
    assert "2 MB" in portal.run("import_supplies", "ancha.xlsx", code=1, memory=CAP).stderr
