"""What the state tables and the order-of-arrival tests of every process share."""

import random

from portal.cases.moves import NotAllowed
from tests.support.desk import fresh, terms, undone


def table(text):
    """Rows of states by columns of steps. "=" stays in the row's state, and "-" is not allowed."""
    header, *rows = [line.split() for line in text.strip().splitlines()]
    return {
        state: {step: state if cell == "=" else cell for step, cell in zip(header, cells, strict=True)}
        for state, *cells in rows
    }


def outcomes(desk, case, steps):
    """The state that each step leads to from the case's present one. A step is a reply or a function."""
    found = {}
    for name, step in steps.items():
        with undone():
            try:
                step(case) if callable(step) else desk.hear(case, step, at="2026-12-22")
                found[name] = fresh(case).state
            except NotAllowed:
                found[name] = "-"
    return found


def assert_order_is_irrelevant(desk, case, replies, *, seed, draws=12):
    """Any choice of `replies`, in any order and with any repeats, leaves what their own order leaves."""

    def result(contents, *, together):
        with undone():
            for batch in [contents] if together else [[content] for content in contents]:
                assert not desk.take(*batch).problems
            after = fresh(case)
            supply = after.supply and (after.supply.status, after.supply.leaving_date)
            return after.state, after.is_open, after.rejection_code, sorted(after.steps), terms(after), supply

    chance = random.Random(seed)
    dated = [desk.answer(case, reply, at=f"2027-01-{day:02}") for day, reply in enumerate(replies, start=11)]
    desk.travel("2027-01-28")
    states = set()
    for _draw in range(draws):
        chosen = sorted(chance.sample(range(len(dated)), chance.randint(2, min(len(dated), 4))))
        expected = result([dated[n] for n in chosen], together=False)
        states.add(expected[0])
        repeated = chosen + chance.choices(chosen, k=2)
        chance.shuffle(repeated)
        for order, together in ((chosen[::-1], False), (repeated, True)):
            assert result([dated[n] for n in order], together=together) == expected, order
    assert len(states) > 1
