import argparse
import os
import sys
import tempfile
from pathlib import Path

from bench import bulk, comparison, releases, targets

PARTS = ("messages", "requests", "reconnection", "lists", "pages", "clerks")
NOTICES = 10_000
REQUESTS = 3000
CUTS = 5000
CASES = 50_000
ROWS = 500_000


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench")
    parser.add_argument("--peer", help="a Python that has gestionatr, for the messages' targets")
    parser.add_argument("--against", metavar="RELEASE", help="compare with this version or commit instead")
    parser.add_argument("--postgres", default="", metavar="URL", help="an empty database, for the clerks")
    parser.add_argument("--scale", type=float, default=1, help="0.1 is a quick trial")
    parser.add_argument("--only", choices=PARTS)
    options = parser.parse_args()
    if options.against and (options.only in ("requests", "reconnection", "clerks") or options.postgres):
        parser.error("--against compares the messages, the lists and the pages, on SQLite")
    if not (options.against or options.peer) and options.only in (None, "messages", "requests"):
        parser.error("the messages' targets need --peer")
    return options


def _unpacked(release: str, folder: str) -> Path:
    try:
        return releases.unpack(release, Path(folder, "source"))
    except releases.NotInHistory as error:
        sys.exit(str(error))


def _latest_release(folder: str) -> Path:
    version = list(releases.RELEASES)[-1]
    print(f"Beside release {version}:")
    return _unpacked(version, folder)


def measure_targets(options: argparse.Namespace) -> None:
    for part in [options.only] if options.only else PARTS:
        with tempfile.TemporaryDirectory() as name:
            if part == "messages":
                targets.messages(Path(name), options.peer, int(NOTICES * options.scale))
                comparison.messages(Path(name, "beside"), _latest_release(name), int(NOTICES * options.scale))
            elif part == "requests":
                bulk.requests(Path(name), options.peer, int(REQUESTS * options.scale))
            elif part == "reconnection":
                bulk.reconnections(Path(name), int(CUTS * options.scale))
            elif part == "lists":
                comparison.lists(Path(name), _latest_release(name), int(ROWS * options.scale))
            elif part == "pages":
                targets.pages(Path(name), _latest_release(name), int(CASES * options.scale))
            else:
                targets.clerks(Path(name), int(NOTICES * options.scale), options.postgres)


def compare_with_release(options: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        release = _unpacked(options.against, name)
        print(
            f"Today's time as a multiple of {options.against}'s. Up to {comparison.TOLERANCE}× is no slower."
        )
        if options.only in (None, "messages"):
            comparison.messages(folder / "messages", release, int(NOTICES * options.scale))
        if options.only in (None, "lists"):
            comparison.lists(folder / "lists", release, int(ROWS * options.scale))
        if options.only in (None, "pages"):
            comparison.pages(folder / "pages", release, int(CASES * options.scale))


def main() -> None:
    options = parse_options()
    print(f"Python {sys.version.split()[0]}, {os.cpu_count()} cores")
    if options.against:
        compare_with_release(options)
    else:
        measure_targets(options)


main()
