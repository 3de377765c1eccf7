"""The record is a function of its statements: neither their order nor their repetition matters."""

import copy
from datetime import date, timedelta

from hypothesis import given, settings
from hypothesis import strategies as st

from portal.contracts import _facts
from portal.contracts._summing import Sum
from portal.contracts._timeline import contracts
from portal.contracts.models import Statement
from tests.support.desk import START

# Few of each, so that statements often fall on the same day, moment or request.
DAYS = [date(2026, 12, 19) + timedelta(days=offset) for offset in range(5)]
MOMENTS = [START + timedelta(days=offset) for offset in (-2, 0, 1)]
VALUES = {
    _facts.STATUS: [_facts.ACTIVE, _facts.ENDED, _facts.PROSPECT],
    _facts.START: [DAYS[1].isoformat()],
    _facts.CUT: [True, False],
    _facts.HOLDER: [1, 2, 3],
    _facts.ESSENTIAL: [True, False],
    _facts.VULNERABLE: [True, False],
    _facts.BILLING_PERIOD: ["01", "02"],
    _facts.ADDRESS: ["Calle Uno", "Calle Dos"],
    _facts.TERMS: [
        _facts.terms("018", {1: 4600, 2: 4600}),
        _facts.terms("018", {1: 3450, 2: 3450}),
        _facts.terms("020", {}),
        _facts.terms("", {1: 5750, 2: 5750}),
    ],
    _facts.LEAVING: [
        {"process": "C1", "day": "2027-01-15"},
        {"process": "C2", "day": None},
        _facts.CALLS_OFF_ALL,
        _facts.CALLS_OFF_ITS_OWN,
        _facts.CALLS_OFF_ITS_OWN_OR_ALL,
    ],
}
some_facts = st.fixed_dictionaries(
    {}, optional={fact: st.sampled_from(values) for fact, values in VALUES.items()}
)
common = {
    "facts": some_facts,
    "start_date": st.sampled_from([None, *DAYS]),
    "learnt_at": st.sampled_from(MOMENTS),
}
theirs = st.builds(
    Statement,
    source=st.just("distributor"),
    origin=st.sampled_from(["C1 1", "M1 2", "D1 3"]),
    step=st.sampled_from(["01", "05"]),
    role=st.sampled_from(["", "", "begins", "changes", "withdraws", "annuls", "settles"]),
    said_at=st.sampled_from([None, *MOMENTS]),
    **common,
)
ours = st.builds(
    Statement,
    source=st.sampled_from([source for source in Statement.Source.values if source != "distributor"]),
    role=st.sampled_from(["", "", "", "repeats"]),
    **common,
)
FIRST = Statement(
    source="stored", facts={_facts.HOLDER: 1, _facts.DISTRIBUTOR: 1}, learnt_at=START - timedelta(9)
)


def record_of(statements):
    total = Sum(statements)
    disputes = [
        {fact: verdict.rival.value for fact, verdict in total.verdicts(day).items() if verdict.rival}
        for day in DAYS
    ]
    return [total.facts(day) for day in DAYS], disputes, contracts(total)


@settings(max_examples=400)
@given(st.lists(theirs | ours, max_size=8), st.data())
def test_any_order_and_any_repetition_gives_the_same_record(statements, data):
    statements = [FIRST, *statements]
    repeated = data.draw(st.lists(st.sampled_from(statements), max_size=4))
    shuffled = data.draw(st.permutations([*statements, *map(copy.copy, repeated)]))
    assert record_of(shuffled) == record_of(statements)


@settings(max_examples=200)
@given(st.lists(theirs | ours, max_size=8))
def test_contracts_follow_one_another_and_match_each_days_holder(statements):
    total = Sum([FIRST, *statements])
    found = contracts(total)
    assert all(one.end_date <= following.start_date for one, following in zip(found, found[1:], strict=False))
    for day in DAYS:
        facts = total.facts(day)
        running = [each for each in found if (each.start_date or day) <= day < (each.end_date or date.max)]
        assert [each.holder_id for each in running] in ([], [facts[_facts.HOLDER]])
        assert not running or facts[_facts.STATUS] == _facts.ACTIVE


@settings(max_examples=200)
@given(st.lists(st.sampled_from(["list", "program", "clerk"]), min_size=1, max_size=4))
def test_nothing_of_ours_lifts_the_distributors_protection(sources):
    statements = [
        FIRST,
        Statement(source="distributor", facts={"essential": True}, learnt_at=START, said_at=START),
    ]
    for number, source in enumerate(sources, start=1):
        later = START + timedelta(hours=number)
        statements.append(
            Statement(source=source, facts={"essential": False}, start_date=DAYS[2], learnt_at=later)
        )
    verdict = Sum(statements).verdict("essential", DAYS[-1])
    assert verdict.value and verdict.rival
