"""The bulk paths of our own requests, each as a whole command, against the peer only reading a D1."""

import json
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

from bench.installation import Installation
from bench.reporting import report
from bench.targets import peer_seconds

# An acceptance of a cut also changes the contract record, and one of a termination does not.
MOTIVES = {"03": "cuts", "01": "terminations"}
TARGETS = {"import_requests --submit": 1, "export_xml": 2, "import_xml of answers": 3}
TURNS = 3
PEER_FILES = 500
# Five in each of four situations.
RECONNECTIONS = 20
MOST_SECONDS = 5


class Timing(NamedTuple):
    seconds: float
    # How many times as long the peer takes.
    lead: float


def requests(folder: Path, peer: str, count: int) -> None:
    empty = Installation(folder / "empty")
    notices = empty.with_notices(count)
    for motive, name in MOTIVES.items():
        empty.probe("request_list", folder / "b1.csv", motive)
        turns = []
        for turn in range(TURNS):
            portal = empty.copied_to(folder / f"{name}{turn}")
            turns.append(
                _turn(portal, folder / "b1.csv", count, lambda: peer_seconds(peer, notices, most=PEER_FILES))
            )
        for (what, target), timings in zip(TARGETS.items(), zip(*turns, strict=True), strict=True):
            leads = sorted(timing.lead for timing in timings)
            seconds = median(timing.seconds for timing in timings)
            spread = f"{leads[0]:.1f} to {leads[-1]:.1f}"
            figure = f"{median(leads):.1f}× gestionatr's reading ({spread}; {seconds:.1f} s)"
            report(f"{what}, {count:,} {name}", figure, met=median(leads) >= target)


def _turn(portal: Installation, sheet: Path, count: int, time_peer: Callable[[], float]) -> list[Timing]:
    """The peer is timed around each command, so that a change in the machine's speed falls on both."""
    sent, answers = portal.folder / "sent", portal.folder / "answers"
    peers = [time_peer()]
    runs = [portal.run("import_requests", "B1", sheet, "--submit")]
    peers.append(time_peer())
    runs.append(portal.run("export_xml", sent))
    assert len(list(sent.iterdir())) == count
    portal.probe("answers", answers)
    peers.append(time_peer())
    runs.append(portal.run("import_xml", answers, "--json"))
    assert json.loads(runs[-1].output)["applied"] == count
    peers.append(time_peer())
    return [
        Timing(run.seconds, lead=mean(around) * count / run.seconds)
        for run, around in zip(runs, pairwise(peers), strict=True)
    ]


def reconnections(folder: Path, count: int) -> None:
    portal = Installation(folder / "portal")
    notices = portal.with_notices(count + RECONNECTIONS)
    portal.probe("request_list", folder / "b1.csv", "03")
    for behind, seconds in json.loads(portal.probe("reconnections", folder / "b1.csv", notices)).items():
        figure = f"{max(seconds):.1f} s at worst, of {len(seconds)}"
        report(f"A reconnection, {behind}", figure, met=max(seconds) <= MOST_SECONDS)
