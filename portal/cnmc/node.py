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
    return element.tag.rpartition("}")[2]


def parse_moment(text: str) -> datetime | None:
    """An XML date or timestamp, in Madrid time."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d(Z|[+-]\d\d:\d\d)", text):
        text = text[:10]
    elif spanish := re.fullmatch(r"(\d\d)/(\d\d)/(\d{4})(.*)", text):
        text = f"{spanish[3]}-{spanish[2]}-{spanish[1]}{spanish[4]}"
    try:
        moment = datetime.fromisoformat(text.replace("T24:00:00", "T23:59:59"))
    except ValueError:
        return None
    if moment.year not in YEARS:
        return None
    return moment.astimezone(MADRID) if moment.tzinfo else moment.replace(tzinfo=MADRID)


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
        return [node.value for node in self.all(path) if node.value]

    def text(self, path: str) -> str:
        return next((node.value for node in self.all(path) if node.value), "")

    def moment(self, path: str) -> datetime | None:
        return parse_moment(text) if (text := self.text(path)) else None

    def day(self, path: str) -> date | None:
        return moment.date() if (moment := self.moment(path)) else None

    def as_day(self) -> date | None:
        return moment.date() if (moment := parse_moment(self.value)) else None

    def number(self, path: str) -> Decimal | None:
        try:
            number = Decimal(self.text(path).replace(",", "."))
        except InvalidOperation:
            return None
        return number if number.is_finite() and abs(number.adjusted()) < 18 else None

    def data(self) -> dict[str, Any]:
        """The content in the form that the writer takes. A repeated element becomes a list."""
        found: dict[str, list[Any]] = {}
        for child in map(Node, self.element):
            if value := child.data() if len(child.element) else child.value:
                found.setdefault(child.name, []).append(value)
        return {name: values[0] if len(values) == 1 else values for name, values in found.items()}
