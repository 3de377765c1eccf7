"""What each D1 motive (table 109) asks of us. This is our reading of CNMC D1 §4, so it is in settings."""

from enum import StrEnum

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.contracts import _meanings
from portal.supplies.options import Option, codes_option
from portal.supplies.rulebook import Rulebook


class Treatment(StrEnum):
    """What a notice asks of us."""

    # Nothing: it only informs.
    INFORM = "inform"
    # Our silence accepts it.
    TACIT = "tacit"
    # It lapses without our M1.
    COLLECTIVE = "collective"
    # It waits for our M1.
    REQUEST = "request"
    # No setting lists its motive.
    UNKNOWN = "unknown"


MOTIVES = {
    Treatment.INFORM: codes_option(
        "d1_informing", "01 02 03 09 10 13 14 21", label=_("D1 motives that only inform")
    ),
    Treatment.COLLECTIVE: codes_option(
        "d1_collective", "06 19", label=_("D1 motives that lapse without our M1")
    ),
    Treatment.REQUEST: codes_option("d1_request", "11 20", label=_("D1 motives that wait for our M1")),
    Treatment.TACIT: codes_option(
        "d1_tacit", "04 05 07 08 12 15 16 17 18 22 23 24", label=_("D1 motives that silence accepts")
    ),
}
IF_COLLECTIVE = codes_option("d1_if_collective", "05", label=_("D1 motives that lapse only in a collective"))
_WAITS_IF_COLLECTIVE = codes_option(
    "d1_request_if_collective", "04", label=_("D1 motives that wait for our M1 only in a collective")
)
_WAITS_IF_OUTSIDE = codes_option(
    "d1_request_if_outside",
    "19",
    label=_("D1 motives that wait for our M1 where the supply is not a member yet"),
)
M2_DAYS = Option(
    "m2_days",
    10,
    forms.IntegerField(
        label=_("Working days to wait for an M2 after a tacit acceptance"), min_value=1, max_value=250
    ),
)

# Motives, by what the notice is about.
LEAVING = ("08", "16", "17", "23", "24")
NEW_SHARES = ("06", "11", "22")
OTHER_DATA = ("18",)
# The distributor already has the documents, so our M1 needs none (CNMC D1 §4.1.1).
BY_REPRESENTATIVE = ("15", "22")
_LEAVING_BY_REPRESENTATIVE = "23"
_COEFFICIENTS_DUE = "11"
_CONTRACTABLE = "20"
# The tariff to which each of these motives moves the supply point.
NEW_TARIFF = _meanings.NEW_TARIFF
# A discount for a late activation.
DISCOUNTS = ("13", "14")


def treatment(motive: str, *, collective: bool, rules: Rulebook, is_member: bool = True) -> Treatment:
    """What the settings say of this motive. If several list it, the first in `MOTIVES` wins.

    Members join a collective as their M1s arrive: silence neither accepts nor ends that (CNMC D1 §4.1.2).
    """
    if collective and motive in rules[_WAITS_IF_COLLECTIVE].split():
        return Treatment.REQUEST
    if not is_member and motive in rules[_WAITS_IF_OUTSIDE].split():
        return Treatment.REQUEST
    if collective and motive in rules[IF_COLLECTIVE].split():
        return Treatment.COLLECTIVE
    for kind, option in MOTIVES.items():
        if motive in rules[option].split():
            return kind
    return Treatment.UNKNOWN
