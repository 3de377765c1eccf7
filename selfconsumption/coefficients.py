"""Coefficient files (RD 244/2019, annex I): checking one as a stream, and building one from shares.

Coefficients are handled as whole millionths, so that sums are exact.
"""

import io
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import IO

from portal.cnmc import identifiers
from portal.phrases import Phrase, Problem, phrase
from portal.supplies.sheets import BadCell, Columns, Row, Sheet
from portal.text import printable, wide_encoding

ONE = 1_000_000
HOURS = 8760
MEMBERS = 5000
FAULTS_SHOWN = 100
LONGEST_LINE = 200
COLUMNS = Columns(
    names=("cups", "reparto", "hora"),
    required=("cups", "reparto"),
    aliases=dict.fromkeys(
        ("coeficiente", "porcentaje", "cuota", "participacion", "coeficiente de reparto"), "reparto"
    ),
)


class BadShares(Problem):
    def __init__(self, faults: Sequence[Phrase]) -> None:
        super().__init__(faults[0])
        self.faults = faults


def written(millionths: int) -> str:
    return f"{millionths // ONE},{millionths % ONE:06}"


@dataclass
class Report:
    faults: list[Phrase] = field(default_factory=list)
    hourly: bool = False
    rows: int = 0
    # For each CUPS, which hours it has. A fixed file has one hour, 0.
    members: dict[str, bytearray] = field(default_factory=dict)

    def fault(self, line: int, cause: Phrase) -> None:
        self.faults.append(phrase("Line %(line)s: %(cause)s", line=line, cause=cause))

    def lacking(self, ours: Sequence[str]) -> list[Phrase]:
        present = {cups[:20] for cups in self.members}
        return [
            phrase("Our supply point %(cups)s is not in the file.", cups=cups)
            for cups in ours
            if cups[:20] not in present
        ]


def check(file: IO[bytes], name: str, *, cau: str = "") -> Report:
    report, sums = Report(), [0] * (HOURS + 1)
    named = re.fullmatch(r"([A-Za-z0-9]{26})_[0-9]{4}\.txt", name)
    if not named or (cau and named[1].upper() != cau):
        report.faults.append(phrase("The file must be named %(name)s.", name=f"{cau or 'CAU'}_AAAA.txt"))
    sound = len(report.faults)
    for number, line in _lines(file, report):
        if cause := _take(line, report, sums):
            report.fault(number, cause)
        if len(report.faults) >= FAULTS_SHOWN:
            report.faults.append(phrase("There are too many faults to go on."))
            return report
    if len(report.faults) == sound:  # a bad line would also show as a bad sum
        report.faults += list(_totals(report, sums))[:FAULTS_SHOWN]

    return report


def _lines(file: IO[bytes], report: Report) -> Iterator[tuple[int, str]]:
    file.seek(0)
    encoding = wide_encoding(file.read(64))
    file.seek(0)
    if encoding:
        report.faults.append(phrase("Save the file as UTF-8 without a byte order mark (BOM)."))
    text = io.TextIOWrapper(file, encoding=encoding or "utf-8", errors="replace")
    try:
        for number, line in enumerate(iter(lambda: text.readline(LONGEST_LINE), ""), start=1):
            if len(line) == LONGEST_LINE:
                report.fault(number, phrase("it is too long for a coefficients file."))
                return
            yield number, line.removesuffix("\n")
    finally:
        text.detach()


def _take(line: str, report: Report, sums: list[int]) -> Phrase | None:
    parts = line.split(";")
    if not line.strip():
        return phrase("it is empty.")
    if not report.rows:
        report.hourly = len(parts) == 3
    if len(parts) != (3 if report.hourly else 2):
        return phrase("write CUPS;hour;coefficient.") if report.hourly else phrase("write CUPS;coefficient.")
    cups, hour, value = parts[0], parts[1] if report.hourly else "0", parts[-1]
    if cups not in report.members:
        if len(cups) != 22 or not identifiers.is_valid_cups(cups):
            return phrase("“%(value)s” is not a valid CUPS of 22 characters.", value=printable(cups[:30]))
        if len(report.members) >= MEMBERS:
            return phrase("there are more than %(count)s members.", count=MEMBERS)
        report.members[cups] = bytearray(HOURS + 1)
    report.rows += 1
    if not (hour.isascii() and hour.isdigit() and report.hourly <= int(hour) <= HOURS):
        return phrase("the hour must be from 1 to 8760.")
    if not re.fullmatch(r"0,[0-9]{6}|1,0{6}", value):
        return phrase(
            "“%(value)s” is not a coefficient from 0 to 1 with a comma and six decimals.",
            value=printable(value[:30]),
        )
    seen, position = report.members[cups], int(hour)
    if seen[position]:
        return phrase("it repeats an earlier line for %(cups)s.", cups=cups)
    seen[position] = 1
    sums[position] += int(value[0] + value[2:])
    return None


def _totals(report: Report, sums: list[int]) -> Iterator[Phrase]:
    if not report.rows:
        yield phrase("The file is empty.")
    elif not report.hourly:
        if sums[0] != ONE:
            yield phrase("The coefficients add up to %(sum)s instead of 1.", sum=written(sums[0]))
    elif gaps := {cups: hours for cups, hours in report.members.items() if hours.count(1) < HOURS}:
        for cups, hours in gaps.items():
            yield phrase(
                "%(cups)s lacks %(count)s hours, from hour %(hour)s.",
                cups=cups,
                count=HOURS - hours.count(1),
                hour=hours.index(0, 1),
            )
    else:
        for hour in range(1, HOURS + 1):
            if sums[hour] != ONE:
                yield phrase(
                    "Hour %(hour)s adds up to %(sum)s instead of 1.", hour=hour, sum=written(sums[hour])
                )


@dataclass
class Share:
    """A member's line in the summary of a built file. For an hourly file, its first hour."""

    cups: str
    given: Decimal
    coefficient: str
    # Millionths added to or taken from the plainly rounded value, over all hours.
    adjustment: int = 0


@dataclass
class Built:
    shares: list[Share]
    hourly: bool
    notes: list[Phrase]


def apportion(weights: Sequence[Decimal]) -> tuple[list[int], list[int]]:
    """Millionths that sum to exactly one, by largest remainder, and how each differs from plain rounding."""
    total = Fraction(sum(weights))
    exact = [Fraction(weight) * ONE / total for weight in weights]
    result = [int(value) for value in exact]
    for position in sorted(range(len(exact)), key=lambda n: result[n] - exact[n])[: ONE - sum(result)]:
        result[position] += 1
    return result, [value - int(plain + Fraction(1, 2)) for value, plain in zip(result, exact, strict=True)]


def build(source: IO[bytes], target: IO[bytes]) -> Built:
    sheet = Sheet(source, COLUMNS)
    hourly = "hora" in sheet.names
    hours = range(1, HOURS + 1) if hourly else range(1)
    weights = _weights(sheet, hourly=hourly)
    results = {cups: array("l") for cups in weights}
    shares = [Share(cups, Decimal(0), "") for cups in weights]
    totals = set()
    for hour in hours:
        column = [Decimal(repr(values[hour])) for values in weights.values()]
        if missing := [cups for cups, weight in zip(weights, column, strict=True) if weight < 0]:
            raise BadShares([phrase("%(cups)s has no share for hour %(hour)s.", cups=missing[0], hour=hour)])
        if not sum(column):
            raise BadShares([phrase("The shares add up to zero.")])
        totals.add(Decimal(sum(column)))
        for share, weight, value, adjustment in zip(shares, column, *apportion(column), strict=True):
            results[share.cups].append(value)
            share.adjustment += adjustment
            if not share.coefficient:
                share.given, share.coefficient = weight.normalize() + 0, written(value)
    separator = b""
    for cups, values in results.items():
        lines = (
            f"{cups};{hour:04};{written(v)}" if hourly else f"{cups};{written(v)}"
            for hour, v in zip(hours, values, strict=True)
        )
        target.write(separator + "\r\n".join(lines).encode())
        separator = b"\r\n"
    notes = list(sheet.notes)
    if odd := [total for total in totals if total not in (1, 100)]:
        total = f"{odd[0].normalize():f}".replace(".", ",")
        notes.append(
            phrase(
                "The shares add up to %(sum)s, neither 1 nor 100, so they were scaled in proportion. "
                "Check that no member is missing.",
                sum=total,
            )
        )
    return Built(shares, hourly, notes)


def _weights(sheet: Sheet, *, hourly: bool) -> dict[str, "array[float]"]:
    """Each member's share by hour; -1 where it has none."""
    weights: dict[str, array[float]] = {}
    faults = []
    for row in sheet:
        try:
            cups, hour, share = _share(row, hourly=hourly)
            if cups not in weights:
                if len(weights) >= (MEMBERS // 10 if hourly else MEMBERS):
                    raise BadCell("", phrase("there are more than %(count)s members.", count=len(weights)))
                weights[cups] = array("d", [-1] * (HOURS + 1 if hourly else 1))
            if weights[cups][hour] >= 0:
                raise BadCell("cups", phrase("it repeats an earlier line for %(cups)s.", cups=cups))
            weights[cups][hour] = float(share)
        except BadCell as error:
            faults.append(phrase("Row %(row)s: %(cause)s", row=row.number, cause=error.cause))
            if len(faults) >= FAULTS_SHOWN:
                break
    if faults or not weights:
        raise BadShares(faults or [phrase("The file is empty.")])
    return weights


def _share(row: Row, *, hourly: bool) -> tuple[str, int, Decimal]:
    cups, share = row.cups(), row.amount("reparto")
    hour = row.amount("hora", whole=True) if hourly else Decimal(0)
    if len(cups) != 22:
        raise BadCell("cups", phrase("the file needs all 22 characters; most end in 0F."))
    if share is None or share < 0:
        raise BadCell("reparto", phrase("write a share of zero or more."))
    if hour is None or hour % 1 or not hourly <= hour <= HOURS:
        raise BadCell("hora", phrase("the hour must be from 1 to 8760."))
    return cups, int(hour), share
