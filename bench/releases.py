"""Past releases, taken from this repository's history. The tests and the benchmark both run them."""

import io
import subprocess
import tarfile
from pathlib import Path

from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po

# One line for each release. tests/releases holds today's code to all of them.
RELEASES = {
    "1.0.0": "1b2945262f7a68264bd6e74b0ab1acb80d02cf07",
}

CHECKOUT = Path(__file__).resolve().parents[1]
# Fetched when the project is installed, so no commit has it.
REFERENCE_DATA = Path("portal", "cnmc", "data")


class NotInHistory(Exception):
    pass


def unpack(release: str, folder: Path) -> Path:
    """Makes `folder` a source tree that runs with this environment's dependencies, and returns it.

    `release` is a version in RELEASES, or anything that git takes for a commit.
    """
    with tarfile.open(fileobj=io.BytesIO(_archive(RELEASES.get(release, release)))) as archive:
        # Python has had extraction filters only since 3.11.4.
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    (folder / REFERENCE_DATA).symlink_to(CHECKOUT / REFERENCE_DATA)
    for catalogue in folder.rglob("*.po"):
        with catalogue.open("rb") as source, catalogue.with_suffix(".mo").open("wb") as compiled:
            write_mo(compiled, read_po(source))
    return folder


def _archive(commit: str) -> bytes:
    if not (CHECKOUT / ".git").exists():
        raise NotInHistory(f"Commit {commit} cannot be unpacked: this is not a git checkout.")
    git = ["git", "-C", str(CHECKOUT)]
    lookup = subprocess.run(
        [*git, "rev-parse", "--quiet", "--verify", f"{commit}^{{commit}}"], capture_output=True, text=True
    )
    if lookup.returncode:
        cause = lookup.stderr.strip() or "A shallow clone needs “git fetch --unshallow”."
        raise NotInHistory(f"Commit {commit} is not in this checkout's history. {cause}")
    return subprocess.check_output([*git, "archive", lookup.stdout.strip()])
