"""The folder that holds all state, and the keys generated in it."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path


def location() -> Path:
    """`ATR_DATA_DIR`, or else a folder among the user's data."""
    data_home = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    folder = Path(os.environ.get("ATR_DATA_DIR") or data_home / "atr-portal")
    return folder.expanduser().resolve()


def switch_to_demo() -> None:
    """Point this process and its children away from real data, databases and mail servers."""
    os.environ.update(ATR_DATA_DIR=str(location() / "demo"), ATR_DEMO="1")
    for name in ("DATABASE_URL", "EMAIL_URL"):
        os.environ.pop(name, None)


def generated_key(path: Path) -> str:
    """The key stored at `path`. Processes that start together all end up with the same one."""
    if not path.exists():
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
            draft.write(secrets.token_urlsafe(48))
            draft.flush()
            os.fsync(draft.fileno())
            with suppress(FileExistsError):  # another process was first, and its key stands
                os.link(draft.name, path)
    return path.read_text().strip()
