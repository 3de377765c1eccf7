"""What billing hears of self-consumption, and of the discounts for its delays."""

from django.utils.translation import gettext_lazy as _

from portal.contracts.feed import DAY, DAY_OR_NULL, FLAG, NUMBER, TEXT, EventType

_PLACE = {"cau": TEXT, "date": DAY}
_INSTALLATION = {**_PLACE, "kind": TEXT, "subsection": TEXT, "collective": FLAG, "watts": NUMBER}
ACTIVATED = EventType(
    "self_consumption.activated",
    _("A self-consumption, or a change in it, was activated"),
    {**_INSTALLATION, "new_shares": FLAG},
)
ENDED = EventType("self_consumption.ended", _("A self-consumption ended"), _PLACE)
RETRACTED = EventType(
    "self_consumption.retracted", _("A change in a self-consumption was taken back"), _PLACE
)

_DISCOUNT = {
    **dict.fromkeys(("motive", "invoice", "days", "yearly_energy", "hourly_energy", "power"), TEXT),
    **dict.fromkeys(("since", "start", "end"), DAY_OR_NULL),
}
DISCOUNT_GRANTED = EventType(
    "delay_discount.granted",
    _("A delay discount was granted"),
    {"discounts": {"type": "array", "items": {"type": "object", "properties": _DISCOUNT}}},
    personal=["discounts"],
)
DISCOUNT_ANNULLED = EventType("delay_discount.annulled", _("A delay discount was annulled"), {})
