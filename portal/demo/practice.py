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
        at -= timedelta(days=self.reply.days_ago)
        process, code = self.reply.process or self.process, self.reply.code or self.code
        header = writer.Header(
            self.sector, self.sender, self.recipient, process, self.reply.step, code, self.cups, at
        )
        return f"{header.file_name[:-4]}_{secrets.token_hex(3)}.xml", scripts.compose(self.reply, header)


def thread_of(record: Record) -> str:
    """What a new message interrupts: a claim's own answers, or else all that are due on its CUPS."""
    return record.code if record.process == "R1" else record.cups20


def opening_code(record: Record) -> str:
    return record.root.text("comreferencenumanul") or record.code


def answer(record: Record, first: Record, now: datetime) -> list[Letter]:
    schema = validation.schema_for(record, BUNDLED)
    script = scripts.ANSWERS.get((record.sector, record.process, record.step))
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
    code, sender = (
        code or f"9{secrets.randbelow(10**11):011}",
        supply.distributor.code_for(supply.sector, supply.cups),
    )
    return [
        Letter(reply, scene.sector, sender, retailer, scene.process, code, supply.cups)
        for reply in scene.play(supply, day_of(now))
    ]


class Practice:
    def __init__(self, root: Path | None = None) -> None:
        self.root = root or settings.DATA_DIR / "practice"
        self.pause = timedelta(seconds=settings.PRACTICE_SECONDS)

    def folder(self, *parts: str) -> Path:
        path = self.root.joinpath(*parts)
        path.mkdir(parents=True, exist_ok=True)
        return path

    def hear(self, content: bytes, now: datetime) -> Iterator[tuple[str, list[Letter]]]:
        for record in reader.read(content):
            memory = self.folder("heard") / safe_file_name(opening_code(record))
            if not memory.exists():
                memory.write_bytes(record.content)
            yield thread_of(record), answer(record, reader.read(memory.read_bytes())[0], now)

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
        for path in sorted(self.root.glob("sftp/*/in/*.xml"), key=lambda path: path.stat().st_mtime_ns):
            try:
                for thread, letters in self.hear(path.read_bytes(), now):
                    self.post(thread, letters, now)
                kept_in = "received"
            except Problem:
                kept_in = "refused"
            path.replace(self.folder("sftp", path.parts[-3], kept_in) / path.name)
        due = sorted(
            path
            for path in self.folder("later").glob("[0-9]*")
            if float(path.name.split("~")[0]) <= now.timestamp()
        )
        files = [(path.name.split("~")[2], path.read_bytes()) for path in due]
        for name, content in batched(files):
            _put(self.folder("sftp", name[:4], "out") / name, content)
        for path in due:
            path.unlink(missing_ok=True)
        return {name[:4] for name, _content in files}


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
        yield members[0][0], writer.merge(BUNDLED, schema, [content for _name, content in members])


def _put(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{secrets.token_hex(8)}.part")
    draft.write_bytes(content)
    draft.replace(path)
