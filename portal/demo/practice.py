"""The practice distributor: it validates what it receives, and answers from the process apps' scripts.

All its state is in folders: per distributor `in` and `out`, which its SFTP server shows, and beside
them the requests that it has heard and the answers that are not due yet.
"""

import secrets
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from django.conf import settings

from portal.cnmc import GAS, reader, validation, writer
from portal.cnmc.calendar import day_of
from portal.cnmc.packs import BUNDLED
from portal.cnmc.reader import Record
from portal.demo import scripts
from portal.demo.scripts import Heard, Reply
from portal.phrases import Problem, phrase
from portal.supplies.models import SupplyPoint
from portal.text import safe_file_name


@dataclass
class Letter:
    """A reply with its address, still without a date."""

    reply: Reply
    sector: str
    sender: str
    recipient: str
    process: str
    code: str
    cups: str

    def written(self, at: datetime) -> tuple[str, bytes]:
        """The file's name and content, if it were sent at this moment."""
        header = writer.Header(
            self.sector,
            self.sender,
            self.recipient,
            self.reply.process or self.process,
            self.reply.step,
            self.reply.code or self.code,
            self.cups,
            at - timedelta(days=self.reply.days_ago),
        )
        name = f"{header.file_name.removesuffix('.xml')}_{secrets.token_hex(3)}.xml"
        return name, scripts.compose(self.reply, header)


def thread_of(record: Record) -> str:
    """What a new message interrupts: the answers due on its CUPS, or only its own request's."""
    return record.code if record.process in scripts.SIDE_BY_SIDE else record.cups20


def opening_code(record: Record) -> str:
    """The code of the request that began the conversation. A gas cancellation has one of its own."""
    return record.root.text("comreferencenumanul") or record.code


def answer(record: Record, first: Record, now: datetime) -> list[Letter]:
    """The replies to a message of ours. `first` is the request that began its conversation."""
    schema = validation.schema_for(record, BUNDLED)
    script = scripts._script_for(record, first)
    if not (schema and script) or BUNDLED.errors(schema, record.root.element):
        raise Problem(
            phrase("The practice distributor does not accept this message: it is not a valid request.")
        )
    replies = script(Heard(record, first, day_of(now)))
    return [
        Letter(
            reply, record.sector, record.recipient, record.sender, record.process, record.code, record.cups
        )
        for reply in replies
    ]


def staged(
    scene: scripts.Scene, supply: SupplyPoint, *, retailer: str, now: datetime, code: str = ""
) -> list[Letter]:
    """The letters of a scene on this supply point, under a random request code unless one is given."""
    code = code or f"9{secrets.randbelow(10**11):011}"
    sender = supply.distributor.code_for(supply.sector, supply.cups)
    return [
        Letter(reply, scene.sector, sender, retailer, scene.process, code, supply.cups)
        for reply in scene.play(supply, day_of(now))
    ]


class Practice:
    """The practice distributor's folders, and its work on them."""

    def __init__(self, root: Path | None = None) -> None:
        self.root = root or settings.DATA_DIR / "practice"
        self.pause = timedelta(seconds=settings.PRACTICE_SECONDS)

    def folder(self, *parts: str) -> Path:
        """One of its folders, made if it is missing."""
        path = self.root.joinpath(*parts)
        path.mkdir(parents=True, exist_ok=True)
        return path

    def hear(self, content: bytes, now: datetime) -> Iterator[tuple[str, list[Letter]]]:
        """Each message's thread and replies. The first of a conversation is remembered for the rest."""
        for record in reader.read(content):
            memory = self.folder("heard") / safe_file_name(opening_code(record))
            if not memory.exists():
                memory.write_bytes(record.content)
            first = reader.read(memory.read_bytes())[0]
            yield thread_of(record), answer(record, first, now)

    def post(self, thread: str, letters: Sequence[Letter], now: datetime) -> None:
        """The first letter is due at once, and each of the others after a pause."""
        thread = safe_file_name(thread)
        for overtaken in self.folder("later").glob(f"*~{thread}~*"):
            overtaken.unlink(missing_ok=True)
        for position, letter in enumerate(letters):
            due = now + self.pause * position
            name, content = letter.written(due)
            _put(self.folder("later") / f"{due.timestamp():.3f}~{thread}~{name}", content)

    def tick(self, now: datetime) -> set[str]:
        """Reads what has come in and sends what is due. Returns the codes that have sent something."""
        self._receive(now)
        return self._send_due(now)

    def _receive(self, now: datetime) -> None:
        for path in sorted(self.root.glob("sftp/*/in/*.xml"), key=lambda path: path.stat().st_mtime_ns):
            try:
                for thread, letters in self.hear(path.read_bytes(), now):
                    self.post(thread, letters, now)
                kept_in = "received"
            except Problem:
                kept_in = "refused"
            distributor_code = path.parent.parent.name
            path.replace(self.folder("sftp", distributor_code, kept_in) / path.name)

    def _send_due(self, now: datetime) -> set[str]:
        posted = sorted(self.folder("later").glob("[0-9]*"))
        due = [path for path in posted if _due_timestamp(path) <= now.timestamp()]
        files = [(_file_name(path), path.read_bytes()) for path in due]
        for name, content in batched(files):
            _put(self.folder("sftp", _sender(name), "out") / name, content)
        for path in due:
            path.unlink(missing_ok=True)
        return {_sender(name) for name, _content in files}


def _due_timestamp(posted: Path) -> float:
    """A posted letter waits in a file named DUE~THREAD~NAME."""
    return float(posted.name.split("~")[0])


def _file_name(posted: Path) -> str:
    return posted.name.split("~")[2]


def _sender(file_name: str) -> str:
    return file_name[:4]


def batched(files: Iterable[tuple[str, bytes]]) -> Iterator[tuple[str, bytes]]:
    """Gas records of one kind leave as one file."""
    batches = defaultdict(list)
    for name, content in files:
        record = reader.read(content)[0]
        if record.sector == GAS:
            batches[record.sender, validation.schema_for(record, BUNDLED)].append((name, content))
        else:
            yield name, content
    for (_sender, schema), members in batches.items():
        first_name, _content = members[0]
        yield first_name, writer.merge(BUNDLED, schema, [content for _name, content in members])


def _put(path: Path, content: bytes) -> None:
    """Under a temporary name first, so that nobody reads half a file."""
    draft = path.with_name(f".{secrets.token_hex(8)}.part")
    draft.write_bytes(content)
    draft.replace(path)
