"""Writing a distributor's queue to a folder, some messages at a time.

Each lot is released in one commit, written and synced, and confirmed in another. So every message passes its
guards just before it is written, and counts as sent only once it is on the disk.
"""

import logging
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from django.db import DatabaseError, transaction
from django.db.models import QuerySet

from portal import _turns
from portal.cases import _holders, _surroundings
from portal.cases.models import Case, Message
from portal.cases.moves import Ledger, Move
from portal.cnmc import GAS
from portal.contracts import reading
from portal.exchange import _storing, outbox
from portal.exchange.intake import TRANSIENT
from portal.exchange.leases import leased
from portal.exchange.outbox import Shipment
from portal.supplies import _viewings
from portal.supplies.models import Distributor
from portal.supplies.rulebook import Rulebook

logger = logging.getLogger(__name__)

# At most this many are written again after a crash, and pass between a guard and its message's file.
LOT = 50


def export(distributor: Distributor, folder: Path) -> Iterator[int]:
    """Yields how many files each lot wrote. Raises `Busy` if another worker has the distributor."""
    with leased(distributor) as lease:
        broken: set[int] = set()
        while lot := _next_lot(distributor, besides=broken):
            lease._keep()
            _turns.give_way()
            rules = Rulebook.current()
            shipments = _released(lot, distributor, rules, broken)
            _note_export(shipments, rules)
            _write(shipments, folder, rules)
            yield len(shipments)


def _next_lot(distributor: Distributor, *, besides: set[int]) -> list[Message]:
    """A case's next message is ready only once the one before has been confirmed."""
    oldest_first = outbox.ready(distributor, now=None).exclude(pk__in=besides).order_by("pk")
    return list(oldest_first.filter(urgent=True)[:LOT]) or list(oldest_first[:LOT])


def _cases_of(messages: Sequence[Message]) -> list[Case]:
    """With only what it takes to lock them, in the messages' order."""
    rows: QuerySet[Case] = Case.objects.only("supply")
    by_id = rows.in_bulk([message.case_id for message in messages])
    return [by_id[message.case_id] for message in messages]


def _released(
    lot: list[Message], distributor: Distributor, rules: Rulebook, broken: set[int]
) -> list[Shipment]:
    """Those that plainly may leave are released together, and the outbox looks at the rest one by one.

    One on which the portal itself fails stops no other, and is added to `broken`.
    """
    reading.catch_up(rules)
    plain = _release_plain(lot, distributor, rules)
    shipments = []
    taken: set[int] = set()
    for message in lot:
        if message.pk in plain:
            shipments.append(Shipment(message.file_name, bytes(message.content), [message]))
        elif message.pk not in taken:
            try:
                shipment = outbox.shipment_for(message, outbox.ready(distributor, now=None), rules)
                if cleared := outbox._cleared(shipment, message, rules):
                    taken.update(member.pk for member in cleared.messages)
                    shipments.append(cleared)
            except TRANSIENT:
                raise
            except Exception as error:
                logger.exception("Message %s could not be exported", message.pk)
                outbox.fail([message], outbox._our_fault(error), rules.now)
                broken.add(message.pk)
    return shipments


@transaction.atomic
def _release_plain(lot: list[Message], distributor: Distributor, rules: Rulebook) -> set[int]:
    alone = [message for message in lot if not (message.sector == GAS and distributor.batch_gas)]
    with _surroundings.of_cases(_cases_of(alone), rules) as cases:
        untouched = Message.objects.filter(
            pk__in=[message.pk for message in alone],
            delivery__in=(Message.Delivery.QUEUED, Message.Delivery.FAILED),
            released_at=None,
        )
        ids = set(untouched.values_list("pk", flat=True))
        plain = [
            message
            for message in alone
            if message.pk in ids and _passes(cases.get(message.case_id or 0), message, rules)
        ]
    untouched.filter(pk__in=[message.pk for message in plain]).update(released_at=rules.now)
    for message in plain:
        message.released_at = rules.now
    return {message.pk for message in plain}


def _passes(case: Case | None, message: Message, rules: Rulebook) -> bool:
    if not case or case.unheeded:
        return False
    message.case = case
    try:
        return not case.is_moot(message) and not case._blocking_guards(Move(case, rules), message)
    except DatabaseError:
        raise
    except Exception:  # it fails again when it is looked at alone, and is reported then
        return False


def _note_export(shipments: list[Shipment], rules: Rulebook) -> None:
    case_ids = [message.case_id or 0 for shipment in shipments for message in shipment.messages]
    holder_ids = _holders.in_messages_of(Case.objects.filter(pk__in=case_ids))
    _viewings.note(None, holder_ids, how=_viewings.EXPORTED, where="outbox", now=rules.now)


def _write(shipments: list[Shipment], folder: Path, rules: Rulebook) -> None:
    """If the disk fails, what is on it is still confirmed, and the rest can be withdrawn again."""
    written = 0
    try:
        for shipment in shipments:
            _write_whole(shipment, folder)
            written += 1
    except OSError:
        unwritten = [message for shipment in shipments[written:] for message in shipment.messages]
        outbox.unrelease([message for message in unwritten if message.released_at == rules.now])
        raise
    finally:
        _storing.sync_folder(folder)
        _confirm([message for shipment in shipments[:written] for message in shipment.messages], rules)


def _write_whole(shipment: Shipment, folder: Path) -> None:
    """Under a temporary name first, so that no reader of the folder sees half a file."""
    temporary = folder / f".{shipment.name}.part"
    with temporary.open("wb") as file:
        file.write(shipment.content)
        file.flush()
        os.fsync(file.fileno())
    temporary.replace(folder / shipment.name)


def _confirm(messages: list[Message], rules: Rulebook) -> None:
    try:
        _confirm_together(messages, rules)
    except TRANSIENT:
        raise
    except Exception:  # one broken case must not have its whole lot written again
        outbox._confirm_written(messages, rules)


@transaction.atomic
def _confirm_together(messages: list[Message], rules: Rulebook) -> None:
    cases = _surroundings.locked_cases(_cases_of(messages))
    waiting = Message.objects.filter(pk__in=[message.pk for message in messages], waiting=True)
    waiting_ids = set(waiting.values_list("pk", flat=True))
    ledger = Ledger(rules)
    others = []
    for message in messages:
        case = cases.pop(message.case_id or 0, None)
        if case and message.pk in waiting_ids:
            ledger.run(case, "mark_delivered", {"message": message, "at": rules.now})
        else:
            others.append(message)
    ledger.flush()
    outbox.confirm(others, rules)
