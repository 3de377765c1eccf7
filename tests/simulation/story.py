"""What happened to the supply point of a failed run, to be read beside its moves."""

import re

from portal.cases.models import Case, Event

LINES = 40


def of(error, world):
    """Empty if the error names neither a CUPS nor a request."""
    named = re.findall(r"ES\d{16}\w\w|\d{10,12}", str(error))
    cases = Case.objects.filter(code__in=named) or Case.objects.filter(cups20__in=named)
    if not cases:
        return ""
    cups20 = cases[0].cups20
    events = Event.objects.filter(case__cups20=cups20).select_related("case", "message").order_by("pk")
    lines = [_line(event) for event in events][-LINES:]
    for letter in world.letters:
        if letter.cups[:20] == cups20 and not letter.has_arrived:
            lines.append(
                f"on its way: {letter.process}-{letter.step} {letter.code} of {letter.at:%d/%m %H:%M}"
            )
    return "\n".join([f"The story of {cups20}, up to {world.now:%d/%m %H:%M}:", *lines])


def _line(event):
    case = event.case
    line = f"{event.at:%d/%m %H:%M} {case.kind} {case.code} ({case.topic}): {event.action} > {event.target}"
    if event.message and event.message.direction == "in":
        line += f", step {event.message.step} of {event.message.issued_at:%d/%m %H:%M}"
    if event.action.startswith("reject"):
        line += f" {list(dict(case.reasons))}"
    return line
