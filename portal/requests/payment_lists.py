"""Payments from a spreadsheet. Each row goes through `record_payment`, in a transaction of its own."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from django.contrib.auth.models import User
from django.db import transaction

from portal.cases.payments import BadPayment, Receipt, record_payment
from portal.contracts import reading
from portal.phrases import Phrase, phrase
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import BadCell, Columns, Row, Sheet

# What billing systems call the reference of a debt, here and in a list of cuts.
_INVOICE_TITLES = tuple(
    f"{number} {paper}".strip()
    for paper in ("factura", "recibo")
    for number in ("", "nº", "n", "num", "número")
)
COLUMNS = Columns(
    ("cups", "fecha", "referencia"),
    required=("cups",),
    aliases={
        **dict.fromkeys(("fecha pago", "fecha cobro", "fecha y hora"), "fecha"),
        **dict.fromkeys(("referencia deuda", "ref", "ref deuda"), "referencia"),
    },
    likely=dict.fromkeys(_INVOICE_TITLES, "referencia"),
)


@dataclass
class Result:
    """What became of one row, or would. A bad row has no receipt."""

    row: Row
    texts: list[Phrase]
    receipt: Receipt | None = None
    needs_person: bool = False


def _record_row(row: Row, *, is_listed: bool, by: User | None) -> Receipt:
    supply = SupplyPoint.objects.filter(cups20=row.cups()[:20]).first()
    if not supply:
        raise BadCell("cups", phrase("it is not one of our supply points."))
    return record_payment(
        supply,
        when=row.moment("fecha"),
        reference=row.text("referencia"),
        is_listed=is_listed,
        # Read for each row, since a long list takes a while and a request may be filed meanwhile.
        rules=Rulebook.current(),
        by=by,
    )


class PaymentImport:
    """One pass over one spreadsheet."""

    def __init__(self, file: IO[bytes], *, by: User | None = None) -> None:
        reading.catch_up(Rulebook.current())
        self.sheet = Sheet(file, COLUMNS)
        if "referencia" not in self.sheet.names:
            text = phrase("The file has no referencia column, so each row settles all that its holder owed.")
            self.sheet.notes.append(text)
        self.by = by
        self._counts = Counter[str]()

    def run(self, *, dry_run: bool = False) -> Iterator[Result]:
        for row in self.sheet:
            try:
                with transaction.atomic():
                    receipt = _record_row(row, is_listed=True, by=self.by)
                    texts = receipt.texts
                    needs_person = receipt.needs_person
                    if dry_run:
                        texts[0] = phrase("It would be recorded.") if receipt.is_new else texts[0]
                        transaction.set_rollback(True)
            except (BadCell, BadPayment) as error:
                self._counts["bad"] += 1
                yield Result(row, [error.cause])
                continue
            self._counts["new" if receipt.is_new else "repeated"] += 1
            self._counts["moved"] += len(receipt.effects)
            self._counts["doubtful"] += needs_person
            yield Result(row, texts, receipt, needs_person)

    @property
    def summary(self) -> Phrase:
        return phrase(
            "Payments: %(new)s. Already recorded: %(repeated)s. Requests affected: %(moved)s. "
            "Rows that need a person: %(doubtful)s. Bad rows: %(bad)s.",
            **{name: self._counts[name] for name in ("new", "repeated", "moved", "doubtful", "bad")},
        )
