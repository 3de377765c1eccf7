"""Taking other people out of one person's export: other holders, a collective's members, a third party."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from lxml import etree

from portal.cases import _holders
from portal.cases.models import Case
from portal.cnmc import identifiers, reader
from portal.cnmc.node import local_name
from portal.contracts import _facts
from portal.contracts._facts import Facts
from portal.contracts.models import Statement
from portal.desk._personal_data.people import Person
from portal.supplies.models import Customer

WITHHELD = "[…]"

# Not the start of a CAU, which names an installation that the person shares.
_CUPS = re.compile(r"ES[0-9]{16}[A-Z]{2}(?![0-9A-Z]{0,2}A[0-9]{3})(?:[0-9][A-Z])?")
_PERSONAL_NIF = re.compile(r"\b(?:[0-9]{8}|[XYZKLM][0-9]{7})[A-Z]\b", re.IGNORECASE)
_LINK = re.compile(r"https?://\S+")
# What a form asks about a person, after the prefix that their NIF's field has.
_FORM_FIELDS = ("nif", "name", "surname", "second_surname", "phone", "email", "iban")
# A gas message gives a person's details beside their number, and not in a block of their own.
_GAS_DETAILS = re.compile(r"documentnum|firstname|familyname|lastname|secondname|telephone|fax|email")
_SHORTEST_DETAIL = 6


class Censor:
    """Each method returns its argument without what identifies anyone but the person."""

    def __init__(self, person: Person) -> None:
        self.nifs = person.nifs
        self.all_cups = {*person.records, *(case.cups20 for case in person.cases)}
        own = set(details_of([person.customer.pk]))
        others = set(details_of(_neighbours(person)))
        # The longest first, so that a whole name goes before its beginning.
        details = sorted(others | own, key=len, reverse=True)
        self._own_details = {detail.casefold() for detail in own}
        self._details = re.compile(rf"(?<!\w)(?:{'|'.join(map(re.escape, details))})(?!\w)", re.IGNORECASE)

    def is_someone_else(self, nif: object) -> bool:
        return bool(nif) and identifiers.clean_nif(str(nif)) not in self.nifs

    def names_others(self, found: set[str]) -> bool:
        """`found` is what `_mentions` found in a file."""
        return any(self.text(identifier) != identifier for identifier in found)

    def text(self, text: str, *, with_links: bool = True) -> str:
        text = _CUPS.sub(lambda match: match[0] if match[0][:20] in self.all_cups else WITHHELD, text)
        text = _PERSONAL_NIF.sub(self._unless_another_nif, text)
        text = self._details.sub(self._if_their_own, text)
        return text if with_links else _LINK.sub(WITHHELD, text)

    def _unless_another_nif(self, match: re.Match[str]) -> str:
        nif = match[0].upper()
        return WITHHELD if identifiers.is_valid_nif(nif) and nif not in self.nifs else match[0]

    def _if_their_own(self, match: re.Match[str]) -> str:
        return match[0] if match[0].casefold() in self._own_details else WITHHELD

    def data(self, value: Any, *, with_links: bool = True) -> Any:
        """Of anything that JSON can hold."""
        if isinstance(value, str):
            return self.text(value, with_links=with_links)
        if isinstance(value, list | tuple):
            return [self.data(item, with_links=with_links) for item in value]
        if not isinstance(value, dict):
            return value
        if self._is_another_persons_block(value):
            return WITHHELD
        hidden = {*self._another_persons_fields(value), "token"}
        return {
            key: WITHHELD if item and key in hidden else self.data(item, with_links=with_links)
            for key, item in value.items()
        }

    def _is_another_persons_block(self, parts: dict[str, Any]) -> bool:
        """For a part of a message that a case keeps as it came, such as a generator's owner."""
        return any(
            isinstance(part, dict) and self.is_someone_else(part.get("Identificador"))
            for part in parts.values()
        )

    def _another_persons_fields(self, values: dict[str, Any]) -> Iterator[str]:
        # A request notes the holder of its day, even if it is a former holder's claim or a newcomer's.
        if "holder_details" in values and self.is_someone_else(values.get("holder")):
            yield from ("holder", "holder_details")
        for key, nif in values.items():
            if str(key).endswith("nif") and self.is_someone_else(nif):
                yield from (key.removesuffix("nif") + name for name in _FORM_FIELDS)

    def xml(self, content: bytes, *, with_links: bool = True) -> bytes:
        """The very same bytes, if it names nobody else. Raises `Unreadable`."""
        root = reader.parse(content)
        before = etree.tostring(root)
        for element in list(self._another_persons_elements(root)):
            element.clear(keep_tail=True)
            element.text = WITHHELD
        for element in root.iter():
            if element.text:
                element.text = self.text(element.text, with_links=with_links)
        if etree.tostring(root) == before:
            return content
        return etree.tostring(root, encoding="UTF-8", xml_declaration=True)

    def _another_persons_elements(self, root: etree._Element) -> Iterator[etree._Element]:
        for number in root.iter("{*}Identificador"):
            if self.is_someone_else((number.text or "").strip()):
                # It lies in the person's identity, which lies in the person's block.
                yield [each for each in (number, *number.iterancestors()) if each is not root][:3][-1]
        for number in root.iter("{*}documentnum", "{*}newdocumentnum", "{*}claimerdocumentnum"):
            if self.is_someone_else((number.text or "").strip()):
                prefix = local_name(number).removesuffix("documentnum")
                for sibling in number.getparent():
                    name = local_name(sibling)
                    if name.startswith(prefix) and _GAS_DETAILS.match(name.removeprefix(prefix)):
                        yield sibling


def _neighbours(person: Person) -> set[int]:
    """The other holders of their supply points, and those who have a case in a group with them."""
    holder_ids = _holders.ever_of([record.supply.pk for record in person.records.values()])
    groups = {case.group for case in person.cases if case.group}
    holder_ids.update(filter(None, _holders.of_cases(Case.objects.filter(group__in=groups, group__gt=""))))
    return holder_ids - {person.customer.pk}


def details_of(customer_ids: Iterable[int]) -> Iterator[str]:
    """Every NIF, whole name, phone and e-mail that they have had."""
    ids = list(customer_ids)
    versions: list[Facts] = [_facts.of_customer(each) for each in Customer.objects.filter(pk__in=ids)]
    versions += Statement.objects.filter(customer__in=ids).values_list("facts", flat=True)
    for facts in versions:
        first_name, surname, second_surname, company_name = facts.get(_facts.NAME) or [""] * 4
        names = [f"{first_name} {surname}", f"{first_name} {surname} {second_surname}", company_name]
        details = [*names, *(facts.get(fact, "") for fact in (_facts.NIF, _facts.PHONE, _facts.EMAIL))]
        yield from (detail.strip() for detail in details if len(detail.strip()) >= _SHORTEST_DETAIL)
    yield WITHHELD  # so that the pattern is never empty
