"""Coefficient files (RD 244/2019, annex I): checking one as a stream, and building one from shares.

Coefficients are handled as whole millionths, so that sums are exact.
"""

import io
import re
import tempfile
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import IO, TypeAlias

from django.core.files import File

from portal import limits
from portal.cases import documents
from portal.cases.models import Document
from portal.cnmc import identifiers
from portal.phrases import Phrase, Problem, phrase
from portal.supplies.rulebook import Rulebook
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

_NO_SHARE = -1
# How a spreadsheet, a PDF and a picture start.
_OTHER_FORMATS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF", b"\x89PNG", b"\xff\xd8")
_MEND_ROUNDING = phrase(
    "That comes from rounding. The portal can build a file that adds up, from the shares."
)
_MEND_SHARES = phrase("Compare it with the agreement: a member may be missing, or a share mistyped.")
_NOT_TEXT = phrase(
    "This is not a text file. If it is a spreadsheet of shares, the portal can build the coefficients file "
    "from it."
)
# By CUPS, a number for each hour. Arrays, because an hourly file has millions.
_Weights: TypeAlias = dict[str, "array[float]"]
_Millionths: TypeAlias = dict[str, "array[int]"]


class BadShares(Problem):
    """A spreadsheet from which no file can be built, with each of its faults."""

    def __init__(self, faults: Sequence[Phrase]) -> None:
        super().__init__(faults[0])
        self.faults = faults


def written(millionths: int) -> str:
    """As the file has it: with a comma and six decimals."""
    return f"{millionths // ONE},{millionths % ONE:06}"


def _hours(*, hourly: bool) -> range:
    """A fixed file has one hour, 0."""
    return range(1, HOURS + 1) if hourly else range(1)


# Checking.


@dataclass
class Report:
    """What checking a file found. With no faults, it is sound."""

    faults: list[Phrase] = field(default_factory=list)
    hourly: bool = False
    rows: int = 0
    # For each CUPS, a 1 at each hour that it has.
    members: dict[str, bytearray] = field(default_factory=dict)

    def fault(self, line: int, cause: Phrase) -> None:
        self.faults.append(phrase("Line %(line)s: %(cause)s", line=line, cause=cause))

    def lacking(self, ours: Sequence[str]) -> list[Phrase]:
        """A fault for each of our CUPS that the file leaves out."""
        present = {cups[:20] for cups in self.members}
        return [
            phrase("Our supply point %(cups)s is not in the file.", cups=cups)
            for cups in ours
            if cups[:20] not in present
        ]


def check(file: IO[bytes], name: str, *, cau: str = "") -> Report:
    """Check a file and its name. With a `cau`, the name must be that one's."""
    report = Report()
    if _is_not_text(file):
        report.faults.append(_NOT_TEXT)
        return report
    if not _is_well_named(name, cau):
        report.faults.append(_bad_name(name, cau))
    faults_of_name = len(report.faults)
    sums = [0] * (HOURS + 1)
    for number, line in _lines(file, report):
        if cause := _take(line, report, sums):
            report.fault(number, cause)
        if len(report.faults) >= FAULTS_SHOWN:
            report.faults.append(phrase("There are too many faults to go on."))
            return report
    # A bad line would also show as a bad sum.
    lines_are_sound = len(report.faults) == faults_of_name
    if lines_are_sound:
        report.faults += list(_totals(report, sums))[:FAULTS_SHOWN]
    return report


def _bad_name(name: str, cau: str) -> Phrase:
    fault = phrase("The file must be named %(name)s.", name=f"{cau or 'CAU'}_AAAA.txt")
    if not cau:
        return fault
    if _is_well_named(name, ""):
        return _with_remedy(
            fault, phrase("Its name is that of another CAU. Check that it is the right file.")
        )
    return _with_remedy(fault, phrase("Rename it, with the year in place of AAAA."))


def _is_not_text(file: IO[bytes]) -> bool:
    file.seek(0)
    return file.read(8).startswith(_OTHER_FORMATS)


def _is_well_named(name: str, cau: str) -> bool:
    match = re.fullmatch(r"([A-Za-z0-9]{26})_[0-9]{4}\.txt", name)
    if not match:
        return False
    return not cau or match[1].upper() == cau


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
    """Add the line to the report and to its hour's sum, or say what is wrong with it."""
    if not line.strip():
        return phrase("it is empty.")
    parts = line.split(";")
    if not report.rows:
        report.hourly = len(parts) == 3
    if report.hourly and len(parts) != 3:
        return phrase("write CUPS;hour;coefficient.")
    if not report.hourly and len(parts) != 2:
        return phrase("write CUPS;coefficient.")
    cups = parts[0]
    hour = parts[1] if report.hourly else "0"
    value = parts[-1]
    if cups not in report.members:
        cause = _take_member(cups, report)
        if cause:
            return cause
    report.rows += 1
    first_hour = 1 if report.hourly else 0
    is_number = hour.isascii() and hour.isdigit()
    if not (is_number and first_hour <= int(hour) <= HOURS):
        return phrase("the hour must be from 1 to 8760.")
    if not re.fullmatch(r"0,[0-9]{6}|1,0{6}", value):
        return _bad_coefficient(value)
    hours_seen = report.members[cups]
    position = int(hour)
    if hours_seen[position]:
        return phrase("it repeats an earlier line for %(cups)s.", cups=cups)
    hours_seen[position] = 1
    sums[position] += int(value.replace(",", ""))
    return None


def _with_remedy(fault: Phrase, remedy: Phrase) -> Phrase:
    return phrase("%(finding)s %(remedy)s", finding=fault, remedy=remedy)


def _bad_coefficient(value: str) -> Phrase:
    """With what to write instead, where there is no doubt."""
    fault = phrase(
        "“%(value)s” is not a coefficient from 0 to 1 with a comma and six decimals.",
        value=printable(value[:30]),
    )
    number = re.fullmatch(r" *([0-9]{1,3}(?:[.,][0-9]{1,6})?) *(%?) *", value)
    if not number:
        return fault
    millionths = Decimal(number[1].replace(",", ".")) * ONE / (100 if number[2] else 1)
    if millionths > ONE or millionths % 1:
        return fault
    return _with_remedy(fault, phrase("Write %(value)s.", value=written(int(millionths))))


def _bad_cups(cups: str) -> Phrase:
    fault = phrase("“%(value)s” is not a valid CUPS of 22 characters.", value=printable(cups[:30]))
    if "CUPS" in cups.upper():
        return _with_remedy(fault, phrase("Delete that line: the file has no header."))
    if identifiers.is_valid_cups(cups):
        return _with_remedy(fault, phrase("Add its last two, which are usually 0F."))
    return fault


def _take_member(cups: str, report: Report) -> Phrase | None:
    if len(cups) != 22 or not identifiers.is_valid_cups(cups):
        return _bad_cups(cups)
    if len(report.members) >= MEMBERS:
        return phrase("there are more than %(count)s members.", count=MEMBERS)
    report.members[cups] = bytearray(HOURS + 1)
    return None


def _totals(report: Report, sums: list[int]) -> Iterator[Phrase]:
    """The faults that only show once every line is read."""
    if not report.rows:
        yield phrase("The file is empty.")
    elif report.hourly:
        yield from _hourly_totals(report, sums)
    elif sums[0] != ONE:
        fault = phrase("The coefficients add up to %(sum)s instead of 1.", sum=written(sums[0]))
        is_from_rounding = abs(sums[0] - ONE) <= len(report.members)
        yield _with_remedy(fault, _MEND_ROUNDING if is_from_rounding else _MEND_SHARES)


def _hourly_totals(report: Report, sums: list[int]) -> Iterator[Phrase]:
    incomplete = {cups: hours for cups, hours in report.members.items() if hours.count(1) < HOURS}
    for cups, hours in incomplete.items():
        yield phrase(
            "%(cups)s lacks %(count)s hours, from hour %(hour)s.",
            cups=cups,
            count=HOURS - hours.count(1),
            hour=hours.index(0, 1),
        )
    if incomplete:
        return
    for hour in _hours(hourly=True):
        if sums[hour] != ONE:
            yield phrase("Hour %(hour)s adds up to %(sum)s instead of 1.", hour=hour, sum=written(sums[hour]))


# Building.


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
    """The summary of a built file."""

    shares: list[Share]
    hourly: bool
    notes: list[Phrase]


def apportion(weights: Sequence[Decimal]) -> tuple[list[int], list[int]]:
    """Millionths that sum to exactly one, by largest remainder, and how each differs from plain rounding."""
    total = Fraction(sum(weights))
    exact = [Fraction(weight) * ONE / total for weight in weights]
    result = [int(value) for value in exact]
    left_over = ONE - sum(result)
    by_largest_remainder = sorted(range(len(exact)), key=lambda position: result[position] - exact[position])
    for position in by_largest_remainder[:left_over]:
        result[position] += 1
    plainly_rounded = [int(value + Fraction(1, 2)) for value in exact]
    adjustments = [value - plain for value, plain in zip(result, plainly_rounded, strict=True)]
    return result, adjustments


def build_document(*, shares: IO[bytes], cau: str, year: int, rules: Rulebook) -> tuple[Built, Document]:
    """Build a CAU's file for a year from a spreadsheet, and keep it as a document that an M1 can carry."""
    with tempfile.TemporaryFile() as target:
        built = build(shares, target)
        if target.tell() > limits.DOCUMENT_BYTES:
            megabytes = limits.DOCUMENT_BYTES // limits.MEGABYTE
            raise Problem(phrase("The file is larger than %(size)s MB.", size=megabytes))
        document = documents.store(File(target, f"{cau.upper()}_{year}.txt"), rules)
    return built, document


def build(source: IO[bytes], target: IO[bytes]) -> Built:
    """Write the coefficients file for a spreadsheet of shares, or raise `BadShares`."""
    sheet = Sheet(source, COLUMNS)
    hourly = "hora" in sheet.names
    weights = _weights(sheet, hourly=hourly)
    results: _Millionths = {cups: array("l") for cups in weights}
    shares = [Share(cups, Decimal(0), "") for cups in weights]
    totals = set()
    for hour in _hours(hourly=hourly):
        column = _weights_at(hour, weights)
        totals.add(Decimal(sum(column)))
        values, adjustments = apportion(column)
        for share, weight, value, adjustment in zip(shares, column, values, adjustments, strict=True):
            results[share.cups].append(value)
            share.adjustment += adjustment
            if not share.coefficient:
                # Adding 0 turns 1E+2 back into 100.
                share.given = weight.normalize() + 0
                share.coefficient = written(value)
    _write(target, results, hourly=hourly)
    return Built(shares, hourly, [*sheet.notes, *_note_on_scaling(totals)])


def _weights_at(hour: int, weights: _Weights) -> list[Decimal]:
    """Each member's weight in that hour."""
    for cups, by_hour in weights.items():
        if by_hour[hour] == _NO_SHARE:
            raise BadShares([phrase("%(cups)s has no share for hour %(hour)s.", cups=cups, hour=hour)])
    column = [Decimal(repr(by_hour[hour])) for by_hour in weights.values()]
    if not sum(column):
        raise BadShares([phrase("The shares add up to zero.")])
    return column


def _write(target: IO[bytes], results: _Millionths, *, hourly: bool) -> None:
    """One member at a time, with no line break after the last line."""
    separator = b""
    for cups, values in results.items():
        if hourly:
            lines = [f"{cups};{hour:04};{written(value)}" for hour, value in enumerate(values, start=1)]
        else:
            lines = [f"{cups};{written(values[0])}"]
        target.write(separator + "\r\n".join(lines).encode())
        separator = b"\r\n"


def _note_on_scaling(totals: set[Decimal]) -> Iterator[Phrase]:
    odd = [total for total in totals if total not in (1, 100)]
    if odd:
        yield phrase(
            "The shares add up to %(sum)s, neither 1 nor 100, so they were scaled in proportion. "
            "Check that no member is missing.",
            sum=f"{odd[0].normalize():f}".replace(".", ","),
        )


def _weights(sheet: Sheet, *, hourly: bool) -> _Weights:
    """Each member's share by hour; `_NO_SHARE` where it has none."""
    weights: _Weights = {}
    faults = []
    for row in sheet:
        try:
            _take_row(row, weights, hourly=hourly)
        except BadCell as error:
            faults.append(phrase("Row %(row)s: %(cause)s", row=row.number, cause=error.cause))
            if len(faults) >= FAULTS_SHOWN:
                break
    if faults:
        raise BadShares(faults)
    if not weights:
        raise BadShares([phrase("The file is empty.")])
    return weights


def _take_row(row: Row, weights: _Weights, *, hourly: bool) -> None:
    cups, hour, share = _share(row, hourly=hourly)
    if cups not in weights:
        most_members = MEMBERS // 10 if hourly else MEMBERS
        if len(weights) >= most_members:
            raise BadCell("", phrase("there are more than %(count)s members.", count=len(weights)))
        length = HOURS + 1 if hourly else 1
        weights[cups] = array("d", [_NO_SHARE] * length)
    if weights[cups][hour] != _NO_SHARE:
        raise BadCell("cups", phrase("it repeats an earlier line for %(cups)s.", cups=cups))
    weights[cups][hour] = float(share)


def _share(row: Row, *, hourly: bool) -> tuple[str, int, Decimal]:
    """A row's CUPS, hour and share."""
    cups = row.cups()
    share = row.amount("reparto")
    hour = row.amount("hora", whole=True) if hourly else Decimal(0)
    if len(cups) != 22:
        raise BadCell("cups", phrase("the file needs all 22 characters; most end in 0F."))
    if share is None or share < 0:
        raise BadCell("reparto", phrase("write a share of zero or more."))
    first_hour = 1 if hourly else 0
    if hour is None or hour % 1 or not first_hour <= hour <= HOURS:
        raise BadCell("hora", phrase("the hour must be from 1 to 8760."))
    return cups, int(hour), share
