import io
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.phrases import say
from selfconsumption import coefficients
from selfconsumption.demo import COLLECTIVE_CAU
from tests.support.desk import cups
from tests.support.pages import upload

NAME = f"{COLLECTIVE_CAU}_2027.txt"
A, B, C = map(cups, (1, 2, 3))
SOUND = f"{A};0,250000\r\n{B};0,750000"


def faults(content, name=NAME):
    content = content.encode() if isinstance(content, str) else content
    return [say(fault) for fault in coefficients.check(io.BytesIO(content), name).faults]


def built(text):
    target = io.BytesIO()
    return coefficients.build(io.BytesIO(text.encode()), target), target.getvalue()


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (SOUND.replace("0,75", "0.75"), "Line 2: “0.750000” is not a coefficient"),
        (SOUND.replace("0,250000", "0,25"), "Line 1: “0,25” is not a coefficient"),
        (SOUND.replace(B, B[:20]), "Line 2: “ES"),
        (SOUND.replace(B, A), "Line 2: it repeats an earlier line"),
        (f"CUPS;coeficiente\r\n{SOUND}", "Line 1: “CUPS” is not a valid CUPS"),
        (SOUND.replace("750000", "749999"), "add up to 0,999999 instead of 1"),
        (SOUND.encode("utf-8-sig"), "without a byte order mark"),
        (f"{A};8761;1,000000", "Line 1: the hour must be from 1 to 8760"),
        (f"{A};0001;1,000000", "lacks 8759 hours, from hour 2"),
        ("", "empty"),
    ],
)
def test_each_fault_is_named_with_its_line(content, fault):
    [found] = faults(content)
    assert fault in found


def test_the_file_must_be_named_after_its_cau_and_year():
    assert faults(SOUND) == faults(SOUND + "\n") == []
    assert faults(SOUND, "reparto.txt") == ["The file must be named CAU_AAAA.txt."]


def test_three_equal_shares_sum_to_exactly_one_and_the_adjustment_is_shown():
    summary, content = built(f"CUPS;Porcentaje\n{A};33,3%\n{B};33,3%\n{C};33,3%")
    assert content == f"{A};0,333334\r\n{B};0,333333\r\n{C};0,333333".encode()
    assert [share.adjustment for share in summary.shares] == [1, 0, 0]
    assert "add up to 99,9" in say(summary.notes[0])


def test_an_hourly_file_is_built_and_a_wrong_hour_is_found():
    rows = [
        f"{member};{hour};{hour % 7 + n}" for n, member in enumerate((A, B, C)) for hour in range(1, 8761)
    ]
    content = built("\n".join(["cups;hora;reparto", *rows]))[1].decode()
    assert faults(content) == []
    assert faults(content.replace(f"{A};0007;0,000000", f"{A};0007;0,000001")) == [
        "Hour 7 adds up to 1,000001 instead of 1."
    ]


@given(st.lists(st.decimals(0, 1000, places=4), min_size=1, max_size=40).filter(any))
def test_any_shares_sum_to_one_and_each_is_within_a_millionth(weights):
    values = coefficients.apportion(weights)[0]
    assert sum(values) == 1_000_000
    assert all(
        abs(value - Decimal(10**6) * weight / sum(weights)) < 1
        for value, weight in zip(values, weights, strict=True)
    )


@given(st.integers(0, len(SOUND)), st.binary(min_size=1, max_size=8))
def test_any_damage_is_reported_in_words(place, noise):
    content = SOUND.encode()
    assert faults(content[:place] + noise + content[place:]) or not noise.strip(b"\r\n")


def test_the_page_checks_a_file(clerk):
    page = clerk.get("/self-consumption/coefficients/")
    assert "The file is sound. Members: 2." in page.press("Check it", file=upload(NAME, SOUND)).text
