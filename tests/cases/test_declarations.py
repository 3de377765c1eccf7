"""A name that leads nowhere fails the system check, and a stored key outlives its method's name."""

import ast
from dataclasses import replace
from unittest import mock

import pytest
from django.core import checks
from django.core.management import call_command
from django.core.management.base import SystemCheckError

from portal.cases import facts, registry
from portal.cases.checks import ChecksFailed, refuse
from portal.cases.flow import (
    ANY_MESSAGE,
    RETAILER,
    Arrow,
    Consequence,
    CustomerMail,
    Step,
    Term,
    by_clerk,
    flowchart,
)
from portal.cases.forms import ActionForm
from portal.phrases import phrase
from switching.b1.flow import B1
from tests.cases.toy import DROPPED, NEW, SENT, Toy, acceptance
from tests.support.desk import fresh
from tests.support.sources import source_files
from tests.support.subclasses import subclass


def variant(base=Toy, *, members=None, **declared):
    """A subclass of a process, with another declaration or more methods."""
    return subclass(base, spec=replace(base.spec, **declared), **(members or {}))


def faults_of(model, **screens):
    with mock.patch.dict(registry.PROCESSES, clear=True):
        registry.PROCESSES[model.spec.key] = registry.Registration(model, **screens)
        return [(fault.id, fault.msg) for fault in checks.run_checks(tags=["processes"])]


def refuse_always(case, move):
    yield refuse("never", phrase("Never."), phrase("Wait."))


def test_the_products_own_processes_pass():
    assert checks.run_checks(tags=["processes"]) == []


@pytest.mark.parametrize(
    ("declared", "number"),
    [
        ({"steps": [Step("02", "Rechazo", phrase("A step"), "nowhere")]}, "E001"),
        ({"checks": {"nowhere": [refuse_always]}}, "E001"),
        ({"events": flowchart(Arrow("nowhere"))}, "E001"),
        ({"consequences": [Consequence(print, after=[ANY_MESSAGE, "nowhere"])]}, "E001"),
        ({"mails": [CustomerMail("key", "", "", "", once_sent="nowhere")]}, "E001"),
        ({"initial": "nowhere"}, "E002"),
        ({"good": ["nowhere"]}, "E002"),
        ({"consequences": [Consequence(print, entering=["nowhere"])]}, "E002"),
        ({"events": flowchart(Arrow("send", NEW, to="nowhere"))}, "E002"),
        ({"guards": {"nowhere": [refuse_always]}}, "E003"),
        ({"steps": [Step("02", "Rechazo", phrase("A step"), "accept", answers="nowhere")]}, "E003"),
    ],
)
def test_a_declared_name_that_leads_nowhere_is_an_error(declared, number):
    [(found, text)] = [fault for fault in faults_of(variant(**declared)) if ".E" in fault[0]]
    assert found == f"cases.{number}"
    assert "“nowhere”" in text


def test_a_form_or_a_panel_that_leads_nowhere_is_an_error():
    found = faults_of(Toy, forms={"nowhere": ActionForm}, panel="nowhere.html")
    assert [number for number, _text in found] == ["cases.E001", "cases.E006"]


def test_a_request_that_names_a_step_which_it_lacks_is_an_error():
    [(number, text)] = faults_of(variant(B1, members={"cancel_step": "33"}, events=dict(B1.spec.events)))
    assert number == "cases.E007"
    assert "cancel_step is “33”" in text


@pytest.mark.parametrize("name", ["check_dorp", "chek_drop", "check_nothing_at_all"])
def test_a_misspelt_check_method_is_an_error(name):
    [(number, text)] = faults_of(variant(members={name: lambda case, current: []}))
    assert number == "cases.E004"
    assert f"{name} would never run" in text


def test_a_term_that_ends_in_an_unknown_action_is_an_error():
    def of_waiting(case, rules):
        yield Term("wait", phrase("Wait"), RETAILER, None, "", on_expiry="nowhere")

    [(number, text)] = faults_of(variant(terms=[of_waiting]))
    assert number == "cases.E001"
    assert "A term names the action “nowhere”" in text


@pytest.mark.parametrize(
    ("declared", "number"),
    [
        ({"sector": "water"}, "E008"),
        ({"checks": {"drop": ["refuse_always"]}}, "E008"),
        ({"consequences": [Consequence(print)]}, "E008"),
        ({"checks": {"send": [refuse_always]}}, "W002"),
        ({"steps": [Step("01", "NoSuchSchema", phrase("A step"))]}, "W003"),
    ],
)
def test_a_declaration_that_could_not_work_is_reported(declared, number):
    assert [found for found, _text in faults_of(variant(**declared))] == [f"cases.{number}"]


def test_taking_the_key_of_an_unrelated_kind_is_reported():
    with mock.patch.dict(registry.PROCESSES):
        registry.register(variant(key="B1"))
        assert [fault.id for fault in checks.run_checks(tags=["processes"])] == ["cases.W004"]


def test_a_check_method_that_another_one_calls_is_no_error():
    def check_drop(case, move):
        yield from case.check_colour(move)

    assert faults_of(variant(members={"check_drop": check_drop, "check_colour": refuse_always})) == []


def test_two_facts_with_one_key_are_an_error():
    [(number, text)] = faults_of(variant(members={"hue": facts.text_fact("colour")}))
    assert number == "cases.E005"
    assert "“colour”" in text


@pytest.mark.parametrize(
    ("arrow", "said"),
    [
        (None, "does not show it"),
        (Arrow("submit", ["draft", "rejected"], to="requested"), "from other states"),
        (Arrow("submit", "draft", to="accepted"), "leading to other states"),
    ],
)
def test_a_flowchart_that_hides_or_misdraws_an_inherited_transition_is_reported(arrow, said):
    arrows = [each for each in B1.spec.events.values() if each.key != "submit"]
    chart = flowchart(*arrows, *filter(None, [arrow]))
    [(number, text)] = faults_of(variant(B1, events=chart))
    assert number == "cases.W001"
    assert said in text


def test_two_arrows_cannot_share_a_key():
    with pytest.raises(ValueError, match="same key"):
        flowchart(Arrow("send"), Arrow("send"))


def test_the_portal_does_not_start_with_a_guard_switched_off():
    with mock.patch.dict(registry.PROCESSES):
        registry.register(variant(members={"check_dorp": refuse_always}))
        with pytest.raises(SystemCheckError, match="check_dorp"):
            call_command("serve", bind="not an address")


def test_a_listed_check_stops_its_action_and_sees_its_arguments(desk, toy):
    def refuse_company(case, move):
        if move.arguments.get("along_with"):
            yield from refuse_always(case, move)

    with mock.patch.object(Toy, "spec", replace(Toy.spec, checks={"drop": [refuse_company]})):
        with pytest.raises(ChecksFailed, match="never"):
            desk.do(toy, "drop", along_with=toy)
        assert desk.do(toy, "drop").state == DROPPED


def test_a_consequence_runs_only_after_what_triggers_it(desk, toy):
    ran = []

    def noting(name):
        return lambda case, move: ran.append((name, move.action))

    consequences = [
        Consequence(noting("action"), after=["mark_delivered"]),
        Consequence(noting("message"), after=[ANY_MESSAGE]),
        Consequence(noting("state"), entering=[SENT]),
    ]
    with mock.patch.object(Toy, "spec", replace(Toy.spec, consequences=consequences)):
        desk.hear(desk.deliver(desk.do(toy, "send")), acceptance())
    assert ran == [("state", "send"), ("action", "mark_delivered"), ("message", "accept")]


def test_a_consequence_cannot_change_the_state_of_its_move(desk, toy):
    consequences = [Consequence(lambda case, move: case.drop(move), after=["send"])]
    spec = replace(Toy.spec, consequences=consequences)
    with mock.patch.object(Toy, "spec", spec), pytest.raises(TypeError, match="only a transition"):
        desk.do(toy, "send")
    assert fresh(toy).state == NEW


def test_a_renamed_method_and_fact_keep_what_is_stored(desk, toy):
    @by_clerk("Paint", phrase("Painted"), arrow=Arrow("paint"))
    def give_it_a_new_coat(case, move):
        case.coat = f"{case.coat} and blue"

    desk.do(toy, "remember", colour="red")
    renamed = {"give_it_a_new_coat": give_it_a_new_coat, "coat": facts.text_fact("colour")}
    registry.register(variant(members=renamed))
    case = desk.do(fresh(toy), "paint")
    assert case.events.latest("pk").action == "paint"
    assert case.data["colour"] == "red and blue"


# Where the source names an action inside a function, which no system check can see.
CALLS_WITH_AN_ACTION = {"move": 1, "also": 1, "Next": 1, "arrived": 0, "arrivals": 0, "listed_findings": 0}


def named_actions(tree):
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        name = getattr(call.func, "attr", None) or getattr(call.func, "id", "")
        given = [keyword.value for keyword in call.keywords if keyword.arg == "on_expiry"]
        if name in CALLS_WITH_AN_ACTION:
            given += call.args[CALLS_WITH_AN_ACTION[name] :]
        yield from (node.value for node in given if isinstance(node, ast.Constant) and node.value)


def test_every_action_that_the_source_names_exists():
    known = {action for entry in registry.PROCESSES.values() for action in entry.model.verbs()}
    named = {action for path in source_files() for action in named_actions(ast.parse(path.read_text()))}
    assert {"supersede", "end_objection", "reconnect"} <= named
    # Apart from the follow-ups, which are requests and no transitions.
    assert named - known == {"send_m1", "ask_otherwise"}
