"""The bulk paths of our own requests, each as a whole command, against the peer only reading a D1."""

import json
from pathlib import Path

from bench.installation import Installation, Run
from bench.reporting import report
from bench.targets import peer_seconds

# An acceptance of a cut also changes the contract record, and one of a termination does not.
MOTIVES = {"03": "cuts", "01": "terminations"}
PEER_FILES = 500


def requests(folder: Path, peer: str, count: int) -> None:
    empty = Installation(folder / "empty")
    notices = empty.with_notices(count)

    def timed(what: str, portal: Installation, *arguments: str | Path, target: float) -> Run:
        # The peer is timed before and after, so that a change in the machine's speed falls on both.
        before = peer_seconds(peer, notices, most=PEER_FILES)
        run = portal.run(*arguments)
        theirs = (before + peer_seconds(peer, notices, most=PEER_FILES)) / 2
        lead = theirs * count / run.seconds
        report(what, f"{lead:.1f}× gestionatr's reading ({run.seconds:.1f} s)", met=lead >= target)
        return run

    for motive, name in MOTIVES.items():
        portal = empty.copied_to(folder / name)
        sheet, sent, answers = (portal.folder / each for each in ("b1.csv", "sent", "answers"))
        portal.probe("request_list", sheet, motive)
        timed(
            f"import_requests --submit, {count:,} {name}",
            portal,
            "import_requests",
            "B1",
            sheet,
            "--submit",
            target=1,
        )
        timed(f"export_xml, {count:,} {name}", portal, "export_xml", sent, target=2)
        assert len(list(sent.iterdir())) == count
        portal.probe("answers", answers)
        run = timed(
            f"import_xml, answers to {count:,} {name}", portal, "import_xml", answers, "--json", target=3
        )
        assert json.loads(run.output)["applied"] == count
