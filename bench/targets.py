"""Today's code against its targets: the peer's speed, and costs that do not grow with the data."""

import json
import subprocess
from pathlib import Path
from statistics import quantiles

from bench.installation import Installation
from bench.reporting import report
from bench.turns import API_PAGES, PAGES, RECORD_PAGES, VISITS, WHOLE_TABLE_PAGES, Side, in_turns

MOST_MEGABYTES = 300
MOST_GROWTH = 1.5


def peer_seconds(peer: str, files: Path, *, most: int) -> float:
    """What it takes to read one of the first `most` files."""
    command = [peer, str(Path(__file__).with_name("peer.py")), str(files), str(most)]
    return float(subprocess.check_output(command, stderr=subprocess.DEVNULL))


def messages(folder: Path, peer: str, count: int) -> None:
    small = Installation(folder / "small")
    files = small.with_notices(count)
    theirs = peer_seconds(peer, files, most=2000)
    with small.asking("reading") as read:
        reading = read(str(files))
    ours = reading.seconds / reading.count
    figure = f"{theirs / ours:.1f}× gestionatr ({ours * 1e3:.3f} ms against {theirs * 1e3:.2f} ms)"
    report("Read and validate a message", figure, met=theirs / ours >= 20)

    small_run = small.import_notices(files, count)
    lead = theirs * count / small_run.seconds
    figure = f"{lead:.1f}× gestionatr's reading ({small_run.seconds:.1f} s)"
    report(f"import_xml, {count:,} D1s", figure, met=lead >= 3)

    size = count * 10
    large = Installation(folder / "large")
    large_run = large.import_notices(large.with_notices(size), size)
    growth = (large_run.seconds / size) / (small_run.seconds / count)
    figure = f"{growth:.2f}× the time per message, {large_run.megabytes} MB"
    report(f"import_xml, {size:,} D1s", figure, met=growth <= 1.2 and large_run.megabytes < MOST_MEGABYTES)

    for kind in ("json", "csv", "xlsx"):
        run = large.run("export_cases", "--format", kind, "--output", folder / "export")
        figure = f"{run.megabytes} MB, {run.seconds:.0f} s"
        report(f"Export {size:,} cases as {kind}", figure, met=run.megabytes < MOST_MEGABYTES)


def pages(folder: Path, release: Path, count: int) -> None:
    small = Installation(folder / "small")
    small.run("migrate")
    small.probe("history", count)
    large = small.copied_to(folder / "large")
    large.probe("history", count * 10)

    _visits(small, large, f"{count * 10:,} against {count:,}")
    _api(small, large, f"{count * 10:,} against {count:,}")
    _deadline_pass(small, large)
    _dashboard(large, release)


def _dashboard(large: Installation, release: Path) -> None:
    """The release counts the same desk, once that has lost the indexes which the release does not have."""
    ours = min(float(large.probe("refreshing")) for _turn in range(2))
    large.probe("drop_dashboard_indexes")
    theirs = min(float(Installation(large.folder, code=release).probe("refreshing")) for _turn in range(2))
    figure = f"{ours / theirs:.2f}× the release's time ({ours:.1f} s against {theirs:.1f} s)"
    report("Renewing the dashboard", figure, met=ours / theirs <= 0.1)


def _visits(small: Installation, large: Installation, sizes: str) -> None:
    with small.asking("visiting") as visit_small, large.asking("visiting") as visit_large:
        for name, address in (PAGES | RECORD_PAGES).items():
            few, many = in_turns(visit_small, visit_large, address, turns=VISITS)
            growth = many.median / few.median
            p95 = _p95(many)
            figure = f"{growth:.2f}× the time, p95 {p95 * 1e3:.0f} ms, {few.count} and {many.count} queries"
            report(f"{name}, {sizes}", figure, met=growth <= MOST_GROWTH and many.count <= few.count)
        for name, address in WHOLE_TABLE_PAGES.items():
            few, many = in_turns(visit_small, visit_large, address, turns=5)
            report(f"{name}, {sizes}", f"{many.median / few.median:.1f}× the time, {many.median:.1f} s")


def _p95(side: Side) -> float:
    return quantiles(side.times, n=20)[-1]


def _api(small: Installation, large: Installation, sizes: str) -> None:
    """Each route takes turns with itself on the smaller desk, and then with the case list on the larger."""
    with small.asking("calling") as call_small, large.asking("calling") as call_large:
        for name, address in API_PAGES.items():
            few, many = in_turns(call_small, call_large, address, turns=VISITS)
            route, page = in_turns(
                call_large, lambda _address: call_large(PAGES["List"]), address, turns=VISITS
            )
            growth = many.median / few.median
            share = _p95(route) / _p95(page)
            figure = f"{growth:.2f}× the time, p95 {share:.2f}× the case list's ({_p95(route) * 1e3:.0f} ms)"
            report(f"{name}, {sizes}", figure, met=growth <= MOST_GROWTH and share <= 1)


def _deadline_pass(small: Installation, large: Installation) -> None:
    with small.asking("watching") as watch_small, large.asking("watching") as watch_large:
        few, many = in_turns(watch_small, watch_large, "100", turns=9, warm_up=False)
        with_more_due = watch_large("1000").seconds / many.median
    growth = many.median / few.median
    figure = f"{growth:.2f}× the time for 10× the history, {with_more_due:.1f}× for 10× as much due"
    report("A deadline pass", figure, met=growth <= MOST_GROWTH)


def clerks(folder: Path, count: int, postgres: str) -> None:
    databases = {"SQLite": ""}
    if postgres:
        databases["PostgreSQL"] = postgres
    for name, url in databases.items():
        portal = Installation(folder / name, database_url=url)
        errors, requests, p95 = json.loads(portal.probe("clerks", portal.with_notices(count)))
        figure = f"{errors} errors in {requests} requests, p95 {p95:.1f} s"
        report(f"20 clerks during an import, {name}", figure, met=not errors)
