"""How an exchange went."""

from dataclasses import dataclass, field

from portal.phrases import Phrase
from portal.supplies.models import Distributor


@dataclass
class Outcome:
    """`errors` are faults of the transfer, and `refused` names unusable files."""

    distributor: Distributor
    sent: int = 0
    fetched: int = 0
    busy: bool = False
    errors: list[Phrase] = field(default_factory=list)
    refused: list[tuple[str, Phrase]] = field(default_factory=list)
