"""Whole lives of supply points, against a model of the distributor. `docs/testing.md` has the long run."""

import ast
import json
import os
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from selfconsumption.m2 import _reading
from selfconsumption.models import D1
from switching.b1 import _debt_checks, checks
from switching.b1.flow import B1
from switching.models import ContractChange
from tests.simulation import invariants
from tests.simulation.machine import LIVES_IN_A_RUN, Lives
from tests.simulation.switching import LivesWithSwitches

LIVES = int(os.environ.get("ATR_TEST_LIVES", 0))
SEED = int(os.environ.get("ATR_TEST_SEED", 1))
# A long run is split into parts of this many lives, each with its own seed, so that workers can share it.
LIVES_IN_A_PART = 100
PARTS = range(-(-LIVES // LIVES_IN_A_PART) or 2)
MOVES_IN_A_RUN = 36


def simulate(desk, machine, *, number, runs, shrinks=False):
    desk.set(vulnerable_until="2099-12-31")
    machine = type(machine.__name__, (machine,), {"desk": desk})
    phases = [Phase.generate, Phase.shrink] if shrinks else [Phase.generate]
    chosen = settings(
        max_examples=runs,
        stateful_step_count=MOVES_IN_A_RUN,
        phases=phases,
        derandomize=False,
        report_multiple_bugs=False,
    )
    run_state_machine_as_test(seed(number)(machine), settings=chosen)


@pytest.mark.parametrize("part", PARTS)
def test_whole_lives_break_no_invariant(desk, part):
    lives = LIVES_IN_A_PART if LIVES else 24
    machine = LivesWithSwitches if part % 2 else Lives
    shrinks = "ATR_TEST_SHRINK" in os.environ
    Lives.tally.clear()
    simulate(desk, machine, number=SEED * 1000 + part, runs=lives // LIVES_IN_A_RUN, shrinks=shrinks)
    print(json.dumps(Lives.tally, sort_keys=True))
    assert Lives.tally["lives"] >= lives


def without(check, listed):
    return [each for each in listed if each is not check]


def forget_payments(desk, monkeypatch):
    """They are recorded, and no cut looks at them."""
    monkeypatch.setattr(B1, "follow_payment", lambda case, payment, rules: None)
    at_submission = {"submit": without(_debt_checks.payments, checks.AT_SUBMISSION)}
    at_delivery = {"01": without(_debt_checks.payments, checks.AT_DELIVERY)}
    monkeypatch.setattr(B1, "spec", replace(B1.spec, checks=at_submission, guards=at_delivery))


def overlook_other_requests(desk, monkeypatch):
    monkeypatch.setattr(B1, "siblings", lambda case: [])


def lose_sight_of_notices(desk, monkeypatch):
    """A notice has no term but that to object."""
    monkeypatch.setattr(D1, "spec", replace(D1.spec, terms=D1.spec.terms[:1]))


def ignore_what_an_m2_activates(desk, monkeypatch):
    monkeypatch.setattr(_reading, "result_of", lambda *arguments, **named: _reading.Result())


def let_a_new_member_lapse(desk, monkeypatch):
    desk.set(d1_collective="04 06 11 19", d1_request_if_outside="", d1_request_if_collective="")


@pytest.mark.long
@pytest.mark.parametrize(
    ("plant", "broken"),
    [
        (forget_payments, invariants.WrongCut),
        (overlook_other_requests, invariants.ForeseeableRejection),
        (lose_sight_of_notices, invariants.CaseOutOfSight),
        (ignore_what_an_m2_activates, invariants.WrongRecord),
        (let_a_new_member_lapse, (invariants.ClosedTooSoon, invariants.WaitsInVain)),
    ],
)
def test_a_planted_fault_is_caught(desk, monkeypatch, plant, broken):
    plant(desk, monkeypatch)
    with pytest.raises(broken):
        simulate(desk, Lives, number=SEED, runs=300)


@pytest.mark.long
def test_a_change_of_contract_that_overlooks_other_requests_is_caught(desk, monkeypatch):
    monkeypatch.setattr(ContractChange, "siblings", lambda case: [])
    with pytest.raises(invariants.ForeseeableRejection, match="of M1"):
        simulate(desk, LivesWithSwitches, number=SEED, runs=300)


def test_the_model_imports_nothing_of_the_product():
    imported = set()
    for path in Path(__file__).with_name("model").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                imported.add(node.module)
            elif isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
    outside = {name.split(".")[0] for name in imported if not name.startswith("tests.simulation.model")}
    assert outside == {"dataclasses", "datetime", "dateutil", "itertools"}
