"""Whether a backup would restore."""

from dataclasses import dataclass
from pathlib import Path

from django.conf import settings

from portal.desk._backups import contents, encryption, rehearsal, scratch
from portal.desk._backups.keys import NONE, Keys
from portal.phrases import Phrase


@dataclass
class Verdict:
    # The documents and logins that a restore would lack.
    gaps: list[Phrase]
    was_rehearsed: bool


def verify(source: Path, *, keys: Keys = NONE) -> Verdict:
    """Raises if the backup would not restore. The live data is not touched."""
    with scratch.folder_in(settings.DATA_DIR) as folder:
        plain = encryption.opened(source, keys, scratch=folder)
        with scratch.folder_in(folder) as unpacked:
            backup = contents.unpack(plain, unpacked / "contents")
            contents.require_restorable(backup)
            gaps = contents.gaps(backup)
        vendor = backup.manifest.database
        can_rehearse = rehearsal.is_possible(vendor)
        if can_rehearse:
            rehearsal.rehearse(plain, vendor=vendor, folder=folder / "trial")
    return Verdict(gaps, was_rehearsed=can_rehearse)
