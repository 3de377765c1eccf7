"""Today's code against a release, in one run.

The release builds the data. Today's code migrates a copy, and the two then take turns.
"""

import shutil
from functools import partial
from pathlib import Path
from statistics import median, quantiles

from bench.installation import Installation, Sample
from bench.releases import CHECKOUT
from bench.reporting import report
from bench.targets import MOST_MEGABYTES
from bench.turns import PAGES, VISITS, Side, in_turns

# A ratio this close to 1 may be the machine's noise.
TOLERANCE = 1.1


def messages(folder: Path, release: Path, count: int) -> None:
    old = Installation(folder / "release", code=release)
    files = old.with_notices(count).rename(folder / "notices")
    new = _migrated_copy(old, folder / "today", f"{count:,} supply points")

    with old.asking("reading") as read_old, new.asking("reading") as read_new:
        before, now = in_turns(read_old, read_new, str(files), turns=15)
    _report_ratio(f"Read and validate {now.count:,} D1s", before, now)

    import_old = partial(_import_into_copy, old, count)
    import_new = partial(_import_into_copy, new, count)
    before, now = in_turns(import_old, import_new, str(files), turns=5, warm_up=False)
    _report_ratio(f"import_xml, {count:,} D1s", before, now)


def _import_into_copy(portal: Installation, count: int, files: str) -> Sample:
    """Every turn needs a database that has not seen the notices."""
    copy = portal.copied_to(portal.folder.with_name("turn"))
    run = copy.import_notices(Path(files), count)
    shutil.rmtree(copy.folder)
    return Sample(run.seconds, count)


def lists(folder: Path, release: Path, count: int) -> None:
    """The same list every night: on a desk that the release stored, and on one that today's code did."""
    old = Installation(folder / "release", code=release)
    fresh = Installation(folder / "fresh")
    sheet = folder / "list.csv"
    old.probe("customer_list", sheet, count)
    first_runs = []
    for portal in (old, fresh):
        portal.set_up()
        first_runs.append(portal.run("import_supplies", sheet))
    before, now = first_runs
    figure = f"{now.seconds / before.seconds:.2f}×, {now.seconds:.0f} s against {before.seconds:.0f} s"
    report(f"A first list of {count:,} rows", f"{figure}, {now.megabytes} MB")

    upgraded = _migrated_copy(old, folder / "today", f"{count:,} supply points")
    portals = {"release": old, "upgraded": upgraded, "new": fresh}
    statements = {name: portals[name].probe("statements") for name in ("upgraded", "new")}
    nights = [
        {name: portal.run("import_supplies", sheet) for name, portal in portals.items()} for _ in range(3)
    ]
    for name, stored in statements.items():
        ratio = median(night[name].seconds / night["release"].seconds for night in nights)
        seconds, former = (median(night[side].seconds for night in nights) for side in (name, "release"))
        megabytes = max(night[name].megabytes for night in nights)
        added = int(portals[name].probe("statements")) - int(stored)
        report(
            f"The same list again, {name} desk",
            f"{ratio:.2f}×, {seconds:.0f} s against {former:.0f} s, {megabytes} MB, {added} statements added",
            met=ratio <= 1 and megabytes < MOST_MEGABYTES and not added,
        )


def pages(folder: Path, release: Path, count: int) -> None:
    old = Installation(folder / "release", code=release)
    old.run("migrate")
    old.probe("history", count)
    new = _migrated_copy(old, folder / "today", f"{count:,} cases")
    report("Write their search keys", f"{float(new.probe('indexing')):.1f} s")

    with old.asking("visiting") as visit_old, new.asking("visiting") as visit_new:
        for name, address in PAGES.items():
            before, now = in_turns(visit_old, visit_new, address, turns=VISITS)
            _report_ratio(name, before, now, f", {now.count} queries against {before.count}")

    with old.asking("watching") as watch_old, new.asking("watching") as watch_new:
        before, now = in_turns(watch_old, watch_new, "100", turns=9)
    _report_ratio("A deadline pass", before, now, f", {now.count} deadlines against {before.count}")


def _migrated_copy(old: Installation, folder: Path, contents: str) -> Installation:
    new = old.copied_to(folder, code=CHECKOUT)
    migrating = new.run("migrate")
    idle = new.run("migrate")
    report(f"Migrate {contents}", f"{migrating.seconds:.1f} s; {idle.seconds:.1f} s with nothing left to do")
    return new


def _report_ratio(what: str, before: Side, now: Side, remark: str = "") -> None:
    """The median of each turn's own ratio, which a slow spell of the machine moves least."""
    ratios = [new / old for old, new in zip(before.times, now.times, strict=True)]
    ratio = median(ratios)
    low, _median, high = quantiles(ratios, n=4, method="inclusive")
    times = f"{now.median * 1e3:,.1f} ms against {before.median * 1e3:,.1f} ms"
    report(what, f"{ratio:.2f}× (quartiles {low:.2f}–{high:.2f}), {times}{remark}", met=ratio <= TOLERANCE)
