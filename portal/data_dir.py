"""The folder that holds all state, and the keys generated in it."""

import os
import secrets
import tempfile
from pathlib import Path


def location() -> Path:
    default = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "atr-portal"
    return Path(os.environ.get("ATR_DATA_DIR") or default).expanduser().resolve()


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
            try:
                os.link(draft.name, path)
            except FileExistsError:
                return path.read_text().strip()
    return path.read_text().strip()
