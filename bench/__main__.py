import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median, quantiles
from typing import Any

from bench.installation import Installation

PAGES = {
    "Today": "/",
    "Today, mine": "/?show=mine",
    "List": "/cases/",
    "List, filtered": "/cases/?process=B1&situation=open",
    "Search by name": "/search/?q=marta+ejemplo",
    "Search by CUPS": "/search/?q={case.cups}",
    "Case page": "/cases/{case.pk}/",
    "Dashboard": "/dashboard/",
}
PARTS = ("messages", "pages", "clerks")


def report(what: str, figure: str, met: bool | None = None) -> None:
    print(f"{ {True: 'met   ', False: 'MISSED', None: '      '}[met] } {what:<44} {figure}", flush=True)


def messages(folder: Path, peer: str, count: int) -> None:
    results: list[float] = []
    for size in (count, count * 10):
        portal = Installation(folder / f"import{size}")
        files = portal.with_notices(size)
        if not results:
            command = [peer, str(Path(__file__).with_name("peer.py")), str(files)]
            theirs = json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL))
            ours = portal.measure("reading", files)
            figure = f"{theirs / ours:.1f}× gestionatr ({ours * 1e3:.3f} ms against {theirs * 1e3:.2f} ms)"
            report("Read and validate a message", figure, theirs / ours >= 20)
        run = portal.run("import_xml", files, "--json")
        assert json.loads(run.output)["applied"] == size
        results.append(run.seconds / size)
        if len(results) == 1:
            figure = f"{theirs / results[0]:.1f}× gestionatr's reading ({run.seconds:.1f} s)"
            report(f"import_xml, {size:,} D1s", figure, theirs / results[0] >= 3)
    growth = results[1] / results[0]
    figure = f"{growth:.2f}× the time per message, {run.megabytes} MB"
    report(f"import_xml, {size:,} D1s", figure, growth <= 1.2 and run.megabytes < 300)
    for kind in ("json", "csv", "xlsx"):
        run = portal.run("export_cases", "--format", kind, "--output", folder / "export")
        report(
            f"Export {size:,} cases as {kind}",
            f"{run.megabytes} MB, {run.seconds:.0f} s",
            run.megabytes < 300,
        )


def pages(folder: Path, count: int) -> None:
    small, large = (Installation(folder / f"pages{size}") for size in (count, count * 10))
    small.run("migrate")
    small.measure("history", count)
    large.copy(small)
    large.measure("history", count * 10)
    with small.asking("visiting") as visit_small, large.asking("visiting") as visit_large:
        for name, address in PAGES.items():
            # In turns, so that a change in the machine's speed falls on both. The first turn warms up.
            before, after = zip(
                *[(visit_small(address), visit_large(address)) for _turn in range(101)][1:], strict=True
            )
            times = [seconds for seconds, _queries in after]
            growth, p95 = (
                median(times) / median(seconds for seconds, _queries in before),
                quantiles(times, n=20)[-1],
            )
            fewer, queries = before[0][1], after[0][1]
            figure = f"{growth:.2f}× the time, p95 {p95 * 1e3:.0f} ms, {fewer} and {queries} queries"
            report(f"{name}, {count * 10:,} against {count:,}", figure, growth <= 1.5 and queries <= fewer)
    with small.asking("watching") as watch_small, large.asking("watching") as watch_large:
        turns = [(watch_small("100")[0], watch_large("100")[0]) for _turn in range(9)]
        few, many = (median(side) for side in zip(*turns, strict=True))
        more = watch_large("1000")[0] / many
    figure = f"{many / few:.2f}× the time for 10× the history, {more:.1f}× for 10× as much due"
    report("A deadline pass", figure, many / few <= 1.5)
    report(
        "The worker's refresh of the dashboard",
        f"{small.measure('refreshing'):.1f} s and {large.measure('refreshing'):.1f} s",
    )


def clerks(folder: Path, count: int, postgres: str) -> None:
    for name, url in {"SQLite": "", **({"PostgreSQL": postgres} if postgres else {})}.items():
        portal = Installation(folder / name, DATABASE_URL=url)
        files = portal.with_notices(count)
        result: dict[str, Any] = portal.measure("clerks", files)
        figure = f"{result['errors']} errors in {result['requests']} requests, p95 {result['p95']:.1f} s"
        report(f"20 clerks during an import, {name}", figure, not result["errors"])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench")
    parser.add_argument("--peer", required=True, help="a Python that has gestionatr")
    parser.add_argument("--postgres", default="", metavar="URL", help="an empty database, for the clerks")
    parser.add_argument("--scale", type=float, default=1, help="0.1 is a quick trial")
    parser.add_argument("--only", choices=PARTS)
    options = parser.parse_args()
    print(f"Python {sys.version.split()[0]}, {os.cpu_count()} cores")
    for part in [options.only] if options.only else PARTS:
        with tempfile.TemporaryDirectory() as name:
            if part == "messages":
                messages(Path(name), options.peer, int(10_000 * options.scale))
            elif part == "pages":
                pages(Path(name), int(50_000 * options.scale))
            else:
                clerks(Path(name), int(10_000 * options.scale), options.postgres)


main()
