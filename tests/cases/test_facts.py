"""Facts: typed values that a case keeps from one move to the next."""

from datetime import date
from decimal import Decimal

import pytest

from portal.cases import facts
from tests.support.desk import fresh, moment

# The name of a fact of each type, a value for it, and what it reads as when it has none.
FACTS = [
    ("accepted_date", date(2027, 1, 5), None),
    ("called_back_at", moment("2026-12-21", 9), None),
    ("colour", "añil", ""),
    ("lapses_in_silence", True, False),
    ("parts", ["wheel", "string"], []),
    ("sizes", {"wheel": 4}, {}),
]


@pytest.mark.parametrize(("name", "value", "empty"), FACTS)
def test_a_fact_starts_empty_comes_back_with_its_type_and_can_be_cleared(desk, toy, name, value, empty):
    assert getattr(fresh(toy), name) == empty

    desk.do(toy, "remember", **{name: value})
    assert getattr(fresh(toy), name) == value

    desk.do(toy, "remember", **{name: empty})
    assert getattr(fresh(toy), name) == empty


def test_a_move_keeps_the_facts_that_it_does_not_touch(desk, new_toy):
    case = new_toy(colour="red")

    desk.do(case, "remember", parts=["wheel"])

    assert fresh(case).colour == "red"


def test_two_cases_do_not_share_their_facts(new_toy):
    new_toy(parts=["wheel"])

    assert new_toy().parts == []


def test_a_list_or_a_dict_changes_only_when_it_is_assigned(new_toy):
    case = new_toy(parts=["wheel"], sizes={"wheel": 4})

    case.parts.append("string")
    case.sizes["string"] = 1

    assert case.parts == ["wheel"]
    assert case.sizes == {"wheel": 4}


def test_dates_and_amounts_inside_a_fact_lose_nothing(new_toy):
    case = new_toy(parts=[{"bought": date(2027, 1, 5), "price": Decimal("1500.10")}])

    [part] = fresh(case).parts

    assert facts.as_date(part["bought"]) == date(2027, 1, 5)
    assert Decimal(part["price"]) == Decimal("1500.10")


def test_a_union_has_each_row_once_whichever_came_first():
    first = [["36", "NIF"], ["03", "Titular"]]
    second = [["03", "Titular"], ["99", "Otros"]]
    expected = [["03", "Titular"], ["36", "NIF"], ["99", "Otros"]]

    assert facts.union(first, second) == expected
    assert facts.union(second, first) == expected
