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
FORM_FIELDS = ("nif", "name", "surname", "second_surname", "phone", "email", "iban")
# A gas message gives a person's details beside their number, and not in a block of their own.
_GAS_DETAILS = re.compile(r"documentnum|firstname|familyname|lastname|secondname|telephone|fax|email")
_SHORTEST_DETAIL = 6
# Where a form or a message names whom to call, who has no NIF to tell them by.
_CONTACT_FIELDS = ("contact", "new_contact")
_CONTACT_ELEMENTS = ("{*}PersonaDeContacto", "{*}contactname")
# The `Variable` under which a reply to a request for information gives a new contact person.
_CONTACT_VARIABLE = "02"
_WORD = re.compile(r"\w+")


class Censor:
    """Each method returns its argument without what identifies anyone but the person."""

    def __init__(self, person: Person, *, named_in: Iterable[Case] = ()) -> None:
        """`named_in` are other people's cases of which a part is given too."""
        self.nifs = person.nifs
        self.all_cups = {*person.records, *(case.cups20 for case in person.cases)}
        own = set(details_of([person.customer.pk])) - person.lost_nifs
        self._own_details = {detail.casefold() for detail in own}
        self._own_words = {word for detail in own if "@" not in detail for word in _words(detail)}
        self._own_words.update(_words(person.customer.name))
        others = set(details_of(_neighbours(person, named_in))) | person.lost_nifs
        typed = (detail.strip() for case in person.cases for detail in self._third_parties_in(case.data))
        others.update(detail for detail in typed if len(detail) >= _SHORTEST_DETAIL)
        # The longest first, so that a whole name goes before its beginning.
        details = sorted(others | own, key=len, reverse=True)
        self._details = re.compile(rf"(?<!\w)(?:{'|'.join(map(re.escape, details))})(?!\w)", re.IGNORECASE)

    def is_someone_else(self, nif: object) -> bool:
        return bool(nif) and identifiers.clean_nif(str(nif)) not in self.nifs

    def _is_another_name(self, name: object) -> bool:
        """Any part of their own name, in any order, is theirs."""
        return isinstance(name, str) and not self._own_words.issuperset(_words(name))

    def _third_parties_in(self, value: object) -> Iterator[str]:
        """The names, phones and e-mails of the contact persons and claimants in a case's facts."""
        if isinstance(value, dict):
            yield from (str(value[key]) for key in self._another_contacts_fields(value) if value.get(key))
            name = f"{value.get('claimant_name') or ''} {value.get('claimant_surname') or ''}"
            if self._is_another_name(name):
                yield name
                yield from (str(value.get(key) or "") for key in ("claimant_phone", "claimant_email"))
            value = list(value.values())
        if isinstance(value, list):
            for item in value:
                yield from self._third_parties_in(item)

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
        yield from self._another_contacts_fields(values)
        for key, nif in values.items():
            if str(key).endswith("nif") and self.is_someone_else(nif):
                yield from (key.removesuffix("nif") + name for name in FORM_FIELDS)

    def _another_contacts_fields(self, values: dict[str, Any]) -> Iterator[str]:
        """A contact person's name, and the phone beside it unless we know it as the person's own."""
        for key in _CONTACT_FIELDS:
            if self._is_another_name(values.get(key)):
                yield key
                phone_key = key.removesuffix("contact") + "phone"
                if str(values.get(phone_key)).casefold() not in self._own_details:
                    yield phone_key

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
        for name in root.iter(*_CONTACT_ELEMENTS):
            if self._is_another_name(name.text):
                yield name.getparent()  # with their phone and e-mail
        for given in root.iter("{*}Valor"):
            is_contact = given.getparent().findtext("{*}Variable") == _CONTACT_VARIABLE
            if is_contact and self._is_another_name(given.text):
                yield given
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


def _words(text: str) -> list[str]:
    return _WORD.findall(text.casefold())


def _neighbours(person: Person, named_in: Iterable[Case]) -> set[int]:
    """The other holders of their supply points and of those cases, and whoever shares a group with them."""
    holder_ids = _holders.ever_of([record.supply.pk for record in person.records.values()])
    groups = {case.group for case in person.cases if case.group}
    holder_ids.update(filter(None, _holders.of_cases(Case.objects.filter(group__in=groups, group__gt=""))))
    holder_ids.update(filter(None, map(_holders.of_case, named_in)))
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
