"""A class written for 1.0 that extends a shipped process keeps that process's guards and terms."""

from dataclasses import replace
from unittest import mock

import pytest
from django.core import checks

from portal.cases import registry
from portal.cases.checks import refuse
from portal.cases.flow import Process
from portal.cases.models import Message
from portal.cases.moves import Move
from portal.phrases import phrase
from portal.requests import filing
from portal.requests.contracting import ContractRequest
from portal.requests.electricity.checks import in_course
from portal.requests.flow import Draft
from selfconsumption.models import D1, M1
from switching.models import B1
from tests.support.desk import terms
from tests.support.replies import M1_ACCEPTED, d1
from tests.support.subclasses import subclass

FIELDS_OF_1_0 = ("key", "name", "title", "sector", "code", "steps", "states", "initial", "closed")


def written_out(spec):
    return Process(**{name: getattr(spec, name) for name in FIELDS_OF_1_0})


@pytest.fixture(autouse=True)
def own_registry():
    with mock.patch.dict(registry.PROCESSES):
        yield


def faults():
    return [fault.id for fault in checks.run_checks(tags=["processes"])]


@pytest.mark.parametrize("copied", [written_out, replace])
def test_a_subclass_of_b1_still_refuses_to_cut_an_essential_supply(desk, copied):
    model = subclass(B1, spec=copied(B1.spec))
    registry.register(model)
    draft = Draft.about(desk.supply(essential=True), {"motive": "03"})
    case = filing.unsaved(model, draft, desk.rules)
    assert [finding.key for finding in filing.trial(model, draft, rules=desk.rules, by=desk.clerk)] == ["32"]
    assert [finding.key for finding in case.guards(Move(case, desk.rules), Message(step_key="01"))] == ["32"]
    assert faults() == []


def test_its_guards_follow_a_request_step_with_another_code(desk):
    model = subclass(B1, spec=written_out(B1.spec), request_step="21")
    case = filing.unsaved(model, Draft.about(desk.supply(essential=True), {"motive": "03"}), desk.rules)
    assert [finding.key for finding in case.guards(Move(case, desk.rules), Message(step_key="21"))] == ["32"]


def test_a_subclass_of_d1_keeps_its_terms_and_its_own_check_at_delivery(desk):
    def check_reject(case, move, **arguments):
        yield refuse("own", phrase("No."), phrase("Wait."))

    registry.register(subclass(D1, spec=written_out(D1.spec), check_reject=check_reject))
    supply = desk.supply()
    case = desk.arrives(d1(supply), supply)
    assert terms(case) == {"objection": ("retailer", "2027-01-07", "open")}
    assert [finding.key for finding in case.guards(Move(case, desk.rules), Message(step_key="02"))] == ["own"]


def test_a_subclass_with_fewer_steps_and_states_passes_the_system_check():
    steps = [step for step in B1.spec.steps if step.code not in ("03", "04")]
    states = {state: label for state, label in B1.spec.states.items() if state != "reconnected"}
    registry.register(subclass(B1, spec=replace(B1.spec, steps=steps, states=states)))
    assert faults() == []


def test_an_unrelated_class_with_a_copy_of_m1s_process_takes_only_its_steps_and_states(desk):
    members = {"cancel_step": "06", "reply_step": "13", "basis": "Invented"}
    members["may_open"] = classmethod(lambda cls, record: True)
    registry.register(subclass(ContractRequest, spec=replace(M1.spec, key="M1_other"), **members))
    case = desk.arrives(M1_ACCEPTED, desk.supply(), "M1")
    assert (case.kind, case.state) == ("M1_other", "accepted")
    assert list(terms(case)) == ["activation"]
    assert in_course(case).key == "40"
    assert faults() == ["cases.W002"]
