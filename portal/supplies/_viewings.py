"""The log of who viewed or exported which customer.

A page must never wait for SQLite's one writer. So an entry that cannot be written at once goes to a file of
its own, and `catch_up` brings it into the table later.
"""

import hashlib
import json
import logging
import os
import tempfile
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

from django.conf import settings
from django.contrib.auth.models import User
from django.db import DatabaseError, transaction
from django.db.models import Q, QuerySet
from django.db.models.functions import Substr

from portal import _turns
from portal.supplies import _id_sets
from portal.supplies.models._personal_data import Viewing, ViewingBlock

logger = logging.getLogger(__name__)

VIEWED: str = Viewing.How.VIEWED.value
EXPORTED: str = Viewing.How.EXPORTED.value

# The same user, customers and place make one entry in each stretch of so many seconds.
_SECONDS_ALIKE = {VIEWED: 15 * 60, EXPORTED: 60}
_LONGEST_WHERE = 60
_CAUGHT_UP_AT_ONCE = 100


@dataclass
class _Entry:
    """As JSON can hold it."""

    key: str
    at: str
    user_id: int | None
    how: str
    where: str
    count: int
    blocks: dict[int, str]


def note(
    user: User | None, customer_ids: Iterable[int | None], *, how: str, where: str, now: datetime
) -> None:
    """Record that `user`, or with None the operator's command, was given these customers' data.

    `how` is `VIEWED` or `EXPORTED`, and `where` a short key such as the name of a route.
    """
    ids = {pk for pk in customer_ids if pk}
    if not ids:
        return
    user_id = user.pk if user else None
    blocks = _id_sets.packed(ids)
    stretch = int(now.timestamp()) // _SECONDS_ALIKE[how]
    key = hashlib.sha256(json.dumps([user_id, how, where, stretch, blocks]).encode()).hexdigest()[:32]
    entry = _Entry(key, now.isoformat(), user_id, how, where[:_LONGEST_WHERE], len(ids), blocks)
    if Viewing.objects.filter(key=key).exists():
        return
    try:
        with _turns._waiting_at_most(0), transaction.atomic():
            _store(entry)
    except DatabaseError:
        _set_aside(entry)


def _store(entry: _Entry) -> None:
    only_customer = next(_id_sets.unpacked(entry.blocks)) if entry.count == 1 else None
    viewing = Viewing.objects.create(
        key=entry.key,
        at=datetime.fromisoformat(entry.at),
        user_id=entry.user_id,
        how=entry.how,
        where=entry.where,
        customer_id=only_customer,
        count=entry.count,
    )
    if not only_customer:
        ViewingBlock.objects.bulk_create(
            ViewingBlock(viewing=viewing, number=int(number), digits=digits)
            for number, digits in entry.blocks.items()
        )


def _folder() -> Path:
    """Among the documents, so that backups have it and every machine sees it."""
    return Path(settings.MEDIA_ROOT, "viewings")


def _set_aside(entry: _Entry) -> None:
    text = json.dumps(asdict(entry))
    path = _folder() / f"{entry.key}.json"
    try:
        if not path.exists():
            _write_whole(path, text)
    except OSError:  # a full disk must not stop people reading
        logger.error("An entry of the log of views could not be stored: %s", text)


def _write_whole(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", dir=path.parent, prefix=".", suffix=".part", delete=False) as draft:
        try:
            draft.write(text)
            draft.flush()
            os.fsync(draft.fileno())
            Path(draft.name).replace(path)
        finally:
            Path(draft.name).unlink(missing_ok=True)


def catch_up() -> None:
    """Store the entries that were set aside. It waits for its turn, and is safe to repeat."""
    paths = list(_folder().glob("*.json"))
    for start in range(0, len(paths), _CAUGHT_UP_AT_ONCE):
        some = paths[start : start + _CAUGHT_UP_AT_ONCE]
        entries = {path: entry for path in some if (entry := _read(path))}
        with transaction.atomic():
            for entry in entries.values():
                if not Viewing.objects.filter(key=entry.key).exists():
                    _store(entry)
        for path in entries:
            path.unlink(missing_ok=True)


def _read(path: Path) -> _Entry | None:
    try:
        return _Entry(**json.loads(path.read_text()))
    except FileNotFoundError:  # another process has just stored it
        return None
    except (ValueError, TypeError):
        logger.error("%s is not an entry of the log of views", path)
        return None


def try_to_catch_up() -> bool:
    """For a page, which waits only for a moment. Returns whether the table now has every entry."""
    try:
        with _turns._waiting_at_most(0.5):
            catch_up()
    except DatabaseError:
        return False
    return True


def of_customers(customer_ids: Collection[int]) -> QuerySet[Viewing]:
    """The entries that include any of these few customers."""
    wanted = Q(customer__in=customer_ids)
    for customer_id in customer_ids:
        place = _id_sets.place_of(customer_id)
        blocks = ViewingBlock.objects.alias(digit=Substr("digits", place.position, 1))
        wanted |= Q(pk__in=blocks.filter(number=place.block, digit__in=place.digits).values("viewing"))
    return Viewing.objects.filter(wanted)


def customers_in(viewing: Viewing) -> list[int]:
    if viewing.customer_id:
        return [viewing.customer_id]
    return sorted(_id_sets.unpacked(dict(viewing.blocks.values_list("number", "digits"))))
