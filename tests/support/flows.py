"""What the state tables and the order-of-arrival tests of every process share."""

import random

from portal.cases.moves import NotAllowed
from tests.support.desk import fresh, terms, undone


def ours(desk, action, **arguments):
    return lambda case: desk.deliver(desk.do(case, action, **arguments))


def walk(desk, case, road, steps, **header):
    """Each step is a distributor's reply, or a function of the case."""
    for step in map(steps.get, road.split()):
        step(case) if callable(step) else desk.hear(case, step, **header)
    return fresh(case)


def assert_table(desk, case, table, roads, steps):
    """Rows of states by columns of steps. "=" stays in the row's state, and "-" is not allowed."""
    columns, *rows = [line.split() for line in table.strip().splitlines()]
    for state, *cells in rows:
        with undone():
            assert walk(desk, case, roads[state], steps).state == state
            for step, cell in zip(columns, cells, strict=True):
                with undone():
                    try:
                        found = walk(desk, case, step, steps, at="2026-12-22").state
                    except NotAllowed:
                        found = "-"
                assert found == (state if cell == "=" else cell), f"{step} in {state}"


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
