"""Tolerant access to a parsed message: any namespace, padded values, fields that moved."""

import re
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal, InvalidOperation
from typing import Any

from lxml import etree

from portal.cnmc.calendar import MADRID

# 1900-01-01 and 9999-12-31 stand for "no date".
YEARS = range(1950, 2200)


def local_name(element: etree._Element) -> str:
    """An element's name without its namespace."""
    return element.tag.rpartition("}")[2]


def parse_moment(text: str) -> datetime | None:
    """An XML date or timestamp, in Madrid time."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d(Z|[+-]\d\d:\d\d)", text):
        text = text[:10]
    elif spanish := re.fullmatch(r"(\d\d)/(\d\d)/(\d{4})(.*)", text):
        day, month, year, time = spanish.groups()
        text = f"{year}-{month}-{day}{time}"
    try:
        moment = datetime.fromisoformat(text.replace("T24:00:00", "T23:59:59"))
    except ValueError:
        return None
    if moment.year not in YEARS:
        return None
    if moment.tzinfo:
        return moment.astimezone(MADRID)
    return moment.replace(tzinfo=MADRID)


class Node:
    """Paths are element names joined by "/", each found at any depth below the one before."""

    __slots__ = ("element",)

    def __init__(self, element: etree._Element) -> None:
        self.element = element

    @property
    def name(self) -> str:
        return local_name(self.element)

    @property
    def value(self) -> str:
        return (self.element.text or "").strip()

    def all(self, path: str) -> Iterator["Node"]:
        name, _, rest = path.partition("/")
        for element in self.element.iterdescendants(f"{{*}}{name}"):
            if rest:
                yield from Node(element).all(rest)
            else:
                yield Node(element)

    def find(self, path: str) -> "Node | None":
        return next(self.all(path), None)

    def texts(self, path: str) -> list[str]:
        """The values at `path` that are not empty."""
        return [node.value for node in self.all(path) if node.value]

    def text(self, path: str) -> str:
        """The first value at `path` that is not empty, if any."""
        for node in self.all(path):
            if value := node.value:
                return value
        return ""

    def moment(self, path: str) -> datetime | None:
        text = self.text(path)
        return parse_moment(text) if text else None

    def day(self, path: str) -> date | None:
        moment = self.moment(path)
        return moment.date() if moment else None

    def as_day(self) -> date | None:
        """This node's own value, as a date."""
        moment = parse_moment(self.value)
        return moment.date() if moment else None

    def number(self, path: str) -> Decimal | None:
        try:
            number = Decimal(self.text(path).replace(",", "."))
        except InvalidOperation:
            return None
        is_plausible = number.is_finite() and abs(number.adjusted()) < 18
        return number if is_plausible else None

    def data(self) -> dict[str, Any]:
        """The content in the form that the writer takes. A repeated element becomes a list."""
        found: dict[str, list[Any]] = {}
        for child in map(Node, self.element):
            value = child.data() if len(child.element) else child.value
            if value:
                found.setdefault(child.name, []).append(value)
        return {name: values[0] if len(values) == 1 else values for name, values in found.items()}
