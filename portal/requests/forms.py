"""The base of the forms that file a request."""

from collections.abc import Collection
from datetime import datetime
from typing import Any, ClassVar, Self, cast

from portal.cases import registry
from portal.cases.facts import FormValues
from portal.cases.forms import BaseForm, filled_in
from portal.cases.models import Case
from portal.phrases import Phrase, phrase
from portal.requests.flow import Draft, Request
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import BadCell, Columns, Row
from portal.text import Label


class RequestForm(BaseForm):
    """Turns what a clerk types, or a row of a spreadsheet, into a `Draft`."""

    do_not_call_in_templates = True

    model: ClassVar[type[Request]]
    title: ClassVar[Label]
    # Whether the form cannot be filled in without one of our supply points.
    needs_supply: ClassVar[bool] = True
    # Whether it takes a CUPS that is not among our supply points.
    brings_supply: ClassVar[bool] = False
    # A template shown instead of the form while `is_ready` is false.
    chooser: ClassVar[str] = ""
    # With columns, it can also be filed from a spreadsheet.
    columns: ClassVar[Columns | None] = None
    # The spreadsheet column that fills each field, for naming it in an error.
    column_of: ClassVar[dict[str, str]] = {}
    # False for one that clerks reach through a guide, which chooses it for them.
    _is_in_menus: ClassVar[bool] = True

    def __init__(
        self, *args: Any, supply: SupplyPoint | None, parent: Case | None = None, **kwargs: Any
    ) -> None:
        """`parent` is the case that the request follows from."""
        self.supply = supply
        self.parent = parent
        super().__init__(*args, **kwargs)
        prefilled = self.prefilled()
        self.initial = {**prefilled, **self.initial}
        self.unremarkable |= {name for name, value in prefilled.items() if not isinstance(value, dict)}

    @classmethod
    def filled(cls, values: FormValues, **context: Any) -> Self:
        """The form as a clerk would submit it after typing only `values`."""
        blank = cls(initial=values, **context)
        defaults = {name: field.initial for name, field in blank.fields.items() if field.initial is not None}
        return cls({**defaults, **blank.initial}, initial=values, **context)

    @classmethod
    def _check_supply(cls, cups: str, supply: SupplyPoint | None) -> None:
        """For a request that is not typed on a page: `supply` is ours with that CUPS, if we have one."""
        if cups and not supply and not cls.brings_supply:
            raise BadCell("cups", phrase("it is not one of our supply points."))
        if supply and supply.sector != cls.sector:
            raise BadCell("cups", phrase("it is a supply point of the other sector."))

    def stored_values(self) -> FormValues:
        """What the request keeps of a valid form."""
        carried = {name: self.initial.get(name) for name in ("corrects", "prepared_for")}
        return filled_in(self.cleaned_data | carried)

    # What each process says for itself, besides `build`.

    @classmethod
    def offered_for(cls, supply: SupplyPoint) -> bool:
        """Whether the supply point's page offers this request."""
        return supply.sector == cls.sector and supply.is_ours

    @classmethod
    def values_from(cls, row: Row, supply: SupplyPoint | None, rules: Rulebook) -> FormValues:
        """What a clerk would have typed for this row. Needed with `columns`."""
        raise NotImplementedError

    @property
    def subtitle(self) -> str:
        """Shown under the title."""
        return ""

    @property
    def is_ready(self) -> bool:
        """Whether enough is known to show the fields. Until then, the page shows `chooser`."""
        return True

    @classmethod
    def _kinds(cls) -> list[type[Request]]:
        """The kinds of case that it can make, and so copy."""
        return [cls.model]

    @property
    def _filed_as(self) -> type[Request]:
        """The kind of case that it makes. A guide chooses that from its values."""
        return self.model

    def prefilled(self) -> FormValues:
        """Starting values, from the supply point or the parent."""
        return {}

    def _overtaken_since(self, saved_at: datetime) -> Phrase | None:
        """For a form that was saved unfinished: what has happened since that would have discarded a draft."""
        return None

    def outlook(self) -> list[Phrase]:
        """What will happen next, for the values so far."""
        return []

    def draft(self) -> Draft:
        """The result of a valid form. Override it where there may be no supply point."""
        assert self.supply
        return Draft.about(self.supply, self.stored_values(), parent=self.parent)


def request_forms() -> dict[str, type[RequestForm]]:
    """The form of each kind of case that we file, by its key."""
    return {
        key: cast(type[RequestForm], entry.request_form)
        for key, entry in registry.PROCESSES.items()
        if entry.request_form
    }


# The forms that choose their process themselves, by the name in their address.
_GUIDES: dict[str, type[RequestForm]] = {}


def _forms_in_menus() -> dict[str, type[RequestForm]]:
    """What a clerk can start from nothing, by the name in its address."""
    return _GUIDES | {key: form for key, form in request_forms().items() if form._is_in_menus}


def _forms_with_columns() -> dict[str, type[RequestForm]]:
    """By key, and also by the name of its process where no other list goes by that."""
    by_key = {key: form for key, form in request_forms().items() if form.columns}
    return {form.model.spec.name: form for form in reversed(by_key.values())} | by_key


def _form_named(name: str, fields: Collection[str]) -> type[RequestForm] | None:
    """Where two kinds share a process's name, a column of one's list, other than the CUPS, picks that one."""
    listed = _forms_with_columns().get(name)
    if listed and listed.columns and set(fields) & set(listed.columns.names) - {"cups"}:
        return listed
    return request_forms().get(name)
