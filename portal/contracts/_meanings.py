"""What each message says about a contract, whether or not we manage its process.

This table is the only place in `portal` that knows single processes. `_hearing` reads messages by it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from enum import Enum

from portal.phrases import Phrase, phrase


class Effect(Enum):
    BEGINS = "begins"
    CHANGES = "changes"
    ENDS = "ends"
    # It ends the contract, unless what it undoes was only a change.
    WITHDRAWS = "withdraws"
    ANNOUNCES_END = "announces_end"
    CALLS_OFF_END = "calls_off_end"
    NOTIFIES = "notifies"
    ANNULS_NOTICE = "annuls_notice"
    # A step that may reject a request because the supply is protected.
    ANSWERS = "answers"


@dataclass(frozen=True)
class Meaning:
    effect: Effect
    # Says it in words, given the day that the message names. A process may word it for itself instead.
    wording: Callable[[date], Phrase] | None = None
    # Whether an end hands the supply to another retailer, so that until its day it counts as announced.
    is_switch: bool = False
    # Whether the holder that it names is taken. An app that knows the request names the holder itself.
    names_holder: bool = True


def _began(day: date) -> Phrase:
    return phrase("It became ours on %(day)s.", day=day)


def _changed(day: date) -> Phrase:
    return phrase("The contract changed on %(day)s.", day=day)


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


def _withdrawn(day: date) -> Phrase:
    return phrase("The customer's withdrawal took effect on %(day)s.", day=day)


_BEGINS = Meaning(Effect.BEGINS, _began)
_CHANGES = Meaning(Effect.CHANGES, _changed)
_SWITCHES_AWAY = Meaning(Effect.ENDS, _switched, is_switch=True)
_IS_TRANSFERRED = Meaning(Effect.ENDS, _transferred, is_switch=True)
_IS_ENDED = Meaning(Effect.ENDS, _ended_by_distributor)
_WITHDRAWS = Meaning(Effect.WITHDRAWS, _withdrawn)
_ANNOUNCES = Meaning(Effect.ANNOUNCES_END, _announced)
_CALLS_OFF = Meaning(Effect.CALLS_OFF_END, _called_off)
_ANSWERS = Meaning(Effect.ANSWERS)

# By process and step. Cuts and reconnections are not here: only the request's motive tells them.
MEANINGS = {
    # Electricity.
    ("C1", "05"): _BEGINS,
    ("C2", "05"): _BEGINS,
    ("A3", "05"): _BEGINS,
    ("T1", "05"): _BEGINS,
    ("E2", "05"): _BEGINS,
    ("E1", "06"): _BEGINS,
    ("C1", "06"): _SWITCHES_AWAY,
    ("C2", "06"): _SWITCHES_AWAY,
    ("E2", "06"): _SWITCHES_AWAY,
    ("T1", "06"): _IS_TRANSFERRED,
    ("B1", "05"): _IS_ENDED,
    ("B2", "05"): _IS_ENDED,
    ("E1", "05"): _WITHDRAWS,
    ("C1", "11"): _ANNOUNCES,
    ("C2", "11"): _ANNOUNCES,
    ("C1", "10"): _CALLS_OFF,
    ("C2", "10"): _CALLS_OFF,
    ("C1", "12"): _CALLS_OFF,
    ("C2", "12"): _CALLS_OFF,
    ("M1", "05"): _CHANGES,
    ("M2", "05"): _CHANGES,
    ("D1", "01"): Meaning(Effect.NOTIFIES),
    ("D1", "10"): Meaning(Effect.ANNULS_NOTICE),
    ("B1", "02"): _ANSWERS,
    ("B1", "07"): _ANSWERS,
    ("M1", "02"): _ANSWERS,
    ("M1", "04"): _ANSWERS,
    # Gas.
    ("02", "A3"): _BEGINS,
    ("38", "A3"): _BEGINS,
    ("41", "A3"): _BEGINS,
    ("42", "A3"): Meaning(Effect.BEGINS, names_holder=False),
    ("49", "A3S"): _BEGINS,
    ("51", "A3"): _BEGINS,
    ("02", "A3S"): _SWITCHES_AWAY,
    ("41", "A3S"): _SWITCHES_AWAY,
    ("42", "A3S"): _SWITCHES_AWAY,
    ("51", "A3S"): _SWITCHES_AWAY,
    ("50", "A15S"): _IS_TRANSFERRED,
    ("04", "A3"): _IS_ENDED,
    ("24", "A12"): _IS_ENDED,
    ("49", "A3"): _WITHDRAWS,
    ("02", "A2S"): _ANNOUNCES,
    ("41", "A2S"): _ANNOUNCES,
    ("42", "A2S"): _ANNOUNCES,
    ("02", "A4S"): _CALLS_OFF,
    ("41", "A4S"): _CALLS_OFF,
    ("42", "A4S"): _CALLS_OFF,
    ("03", "A2S"): _CALLS_OFF,
    ("05", "A3"): _CHANGES,
    ("43", "A3"): _CHANGES,
}
# The electricity processes by which someone else ends our contract.
TAKE_A_SUPPLY_AWAY = ("C1", "C2", "T1", "B2")
# The distributor's own changes, from which a customer cannot withdraw.
UNASKED_CHANGES = {"M2"}
# The reasons of a gas cancellation that are about a switch: that of process 02, 41 and 42.
CANCELS_A_GAS_SWITCH = {"002", "019", "037"}

# D1 motives (table 109): the one that changes the essential flag, and the tariff to which two others move.
ESSENTIAL_MOTIVE = "21"
NEW_TARIFF = {"09": "020", "10": "021"}
# These propose a change of self-consumption. Nothing of the contract changes until it is activated.
PROPOSALS = {"04", "05", "06", "07", "08", "11", "12", "15", "16", "17", "18", "19", "20", "22", "23", "24"}
# Table 27.
REJECTED_AS_ESSENTIAL = "32"
REJECTED_FOR_SOCIAL_TARIFF = "D1"


def steps_with(effect: Effect) -> set[tuple[str, str]]:
    return {step for step, meaning in MEANINGS.items() if meaning.effect == effect}


def rejection_while_leaving(process: str) -> str:
    """What a request of ours would be rejected with (table 27) once this process has announced the end."""
    return "39" if process == "C2" else "38"
