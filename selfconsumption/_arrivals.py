"""The self-consumption with which a supply point becomes ours. No case of ours may have asked for it."""

from collections.abc import Sequence
from contextlib import nullcontext

from portal.cases.models import Message
from portal.cnmc.node import Node
from portal.cnmc.reader import parse
from portal.contracts.models import Statement
from portal.supplies.models import Sector, SupplyPoint
from selfconsumption import messages
from selfconsumption.participation import _publishing_changes, ended, in_force


def follow_activations(
    sender: object, *, supplies: Sequence[SupplyPoint], is_upgrade: bool = False, **kwargs: object
) -> None:
    """Receives `activations_recorded`. An upgrade leaves alone the self-consumption that is stored."""
    for supply in supplies:
        is_left_alone = is_upgrade and supply.participations.exists()
        if supply.sector != Sector.ELECTRICITY or is_left_alone:
            continue
        with nullcontext() if is_upgrade else _publishing_changes(supply):
            rewrite(supply)


def rewrite(supply: SupplyPoint) -> None:
    """Such an activation names every CAU that the supply point has, so any earlier one has ended."""
    activations = list(supply.statements.filter(role=Statement.Role.BEGINS).order_by("start_date", "said_at"))
    if not activations:
        return
    # Those of an erased message could not be read again.
    supply.participations.filter(case=None, message__erased_at=None).delete()
    for activation in activations:
        day = activation.start_date
        message = Message.objects.get(pk=activation.message_id or 0)
        assert day
        if message.erased_at:
            continue
        named = {data["cau"]: data for data in messages.installations(Node(parse(bytes(message.content))))}
        earlier = in_force(supply.participations.filter(start_date__lt=day), on=day)
        left = {cau: ended(row.data) for cau, row in earlier.items()}
        for cau, data in (left | named).items():
            supply.participations.create(message=message, cau=cau, start_date=day, data=data)
