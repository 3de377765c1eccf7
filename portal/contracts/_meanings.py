"""What messages of processes that we do not manage say about a contract.

This table is the only place in `portal` that knows single processes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from enum import Enum

from portal.phrases import Phrase, phrase


class Effect(Enum):
    ANNOUNCES_END = "announces_end"
    CALLS_OFF_END = "calls_off_end"
    ENDS = "ends"


@dataclass(frozen=True)
class Meaning:
    effect: Effect
    # Says it in words, given the day that the message names.
    wording: Callable[[date], Phrase]


def _announced(day: date) -> Phrase:
    return phrase("A switch to another retailer is announced for %(day)s.", day=day)


def _called_off(day: date) -> Phrase:
    return phrase("The announced switch to another retailer was called off.")


def _switched(day: date) -> Phrase:
    return phrase("Switched to another retailer on %(day)s.", day=day)


def _transferred(day: date) -> Phrase:
    return phrase("Transferred to the last-resort retailer on %(day)s.", day=day)


def _ended_by_distributor(day: date) -> Phrase:
    return phrase("The distributor ended the contract on %(day)s.", day=day)


# By process and step.
MEANINGS = {
    ("C1", "11"): Meaning(Effect.ANNOUNCES_END, _announced),
    ("C2", "11"): Meaning(Effect.ANNOUNCES_END, _announced),
    ("C1", "10"): Meaning(Effect.CALLS_OFF_END, _called_off),
    ("C2", "10"): Meaning(Effect.CALLS_OFF_END, _called_off),
    ("C1", "12"): Meaning(Effect.CALLS_OFF_END, _called_off),
    ("C2", "12"): Meaning(Effect.CALLS_OFF_END, _called_off),
    ("C1", "06"): Meaning(Effect.ENDS, _switched),
    ("C2", "06"): Meaning(Effect.ENDS, _switched),
    ("T1", "06"): Meaning(Effect.ENDS, _transferred),
    ("B2", "05"): Meaning(Effect.ENDS, _ended_by_distributor),
}


def steps_with(effect: Effect) -> set[tuple[str, str]]:
    return {step for step, meaning in MEANINGS.items() if meaning.effect == effect}


def rejection_while_leaving(process: str) -> str:
    """What a request of ours would be rejected with (table 27) once this process has announced the end."""
    return "39" if process == "C2" else "38"
