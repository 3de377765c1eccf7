"""Puts the models that Django offers a user into the sections of the table of contents."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from django.db.models import Model
from django.http import HttpRequest

from portal._admin.contents import SECTIONS, TECHNICAL, Entry, Section
from portal._admin.wording import Pill
from portal.text import Label

# By a section's key: what gives the HTML that the index shows above its entries.
PANELS: dict[str, Callable[[HttpRequest], str]] = {}


@dataclass(frozen=True)
class Item:
    """A model that this user may open."""

    model: type[Model]
    section: Section
    name: Label
    about: Label
    adding: Label
    url: str
    add_url: str


@dataclass(frozen=True)
class Group:
    """A section, with what this user may open of it."""

    section: Section
    items: list[Item]

    @property
    def is_folded(self) -> bool:
        return self.section is TECHNICAL


@dataclass(frozen=True)
class Card:
    """A group as the index shows it, with its live facts."""

    group: Group
    panel: str
    rows: list[tuple[Item, list[Pill]]]


def arrange(app_list: Iterable[dict[str, Any]]) -> list[Group]:
    """`app_list` is Django's, which has already left out what is hidden or forbidden."""
    unplaced = {offer["model"]._meta.label_lower: offer for app in app_list for offer in app["models"]}
    groups = []
    for section in SECTIONS:
        listed = [label for label in section.entries if label in unplaced]
        items = [_item(unplaced.pop(label), section, section.entries[label]) for label in listed]
        if section is TECHNICAL:
            items += [_item(offer, section, Entry()) for offer in unplaced.values()]
        groups.append(Group(section, items))
    return groups


def item_at(path: str, groups: Iterable[Group]) -> Item | None:
    """The one that a page belongs to."""
    items = (item for group in groups for item in group.items)
    return next((item for item in items if item.url and path.startswith(item.url)), None)


def panel_of(group: Group, request: HttpRequest) -> str:
    panel = PANELS.get(group.section.key)
    return panel(request) if panel else ""


def _item(offer: dict[str, Any], section: Section, entry: Entry) -> Item:
    return Item(
        model=offer["model"],
        section=section,
        name=entry.name or offer["name"],
        about=entry.about,
        adding=entry.adding,
        url=offer["admin_url"] or "",
        add_url=offer["add_url"] or "",
    )
