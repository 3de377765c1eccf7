"""The bases of every process's forms. Forms only validate; `moves` and `filing` act."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.cases.documents import DocumentField
from portal.cases.facts import storable
from portal.cases.models import Case
from portal.cases.requests import Draft, Request
from portal.cnmc import identifiers
from portal.cnmc.fields import form_field
from portal.phrases import Phrase, phrase, say
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import Columns, Row

# How a customer told us something.
CHANNELS = {
    "phone": phrase("By phone"),
    "email": phrase("By e-mail"),
    "web": phrase("On the web"),
    "office": phrase("In person"),
    "letter": phrase("By letter"),
}


@dataclass
class Section:
    title: Any
    fields: list[forms.BoundField]
    foldable: bool

    @property
    def is_filled(self) -> bool:
        return any(field.errors or _holds_something(field) for field in self.fields)


def _holds_something(field: forms.BoundField) -> bool:
    value = field.value()
    if field.name in field.form.unremarkable:  # type: ignore[attr-defined]
        return False
    if isinstance(field.field, DocumentField) and value:
        return any(value.get(part) for part in ("token", "url", "file"))
    return bool(value) and value != field.field.initial


class BaseForm(forms.Form):
    """Fields are added in `build`, in sections, and may apply only when another has some value."""

    sector: ClassVar[str] = "electricity"
    schema: ClassVar[str] = ""
    use_required_attribute = False

    def __init__(self, data: Any = None, files: Any = None, *, rules: Rulebook, initial: Any = None) -> None:
        super().__init__(data, files, initial=dict(initial or {}))
        self.rules = rules
        self._sections: list[tuple[Any, list[str], bool]] = [("", list(self.fields), False)]
        self._conditions: dict[str, tuple[str, Sequence[str]]] = {}
        # Prefilled fields that are no reason to unfold their section.
        self.unremarkable: set[str] = set()
        self.build()
        for name in self._conditions:
            if self.is_bound and not self._applies(name):
                self.fields[name].required = False

    def build(self) -> None:
        """Add the fields."""

    def section(self, title: Any, *, folded: bool = False) -> None:
        self._sections.append((title, [], folded))

    def add(
        self,
        name: str,
        field: forms.Field,
        *,
        when: tuple[str, Sequence[str]] | None = None,
        half: bool = False,
    ) -> None:
        self.fields[name] = field
        self._sections[-1][1].append(name)
        field.half = half  # type: ignore[attr-defined]
        if when:
            self._conditions[name] = when
            field.when = f"{when[0]}={','.join(when[1])}"  # type: ignore[attr-defined]

    def field_for(self, path: str, **options: Any) -> forms.Field:
        """A field with the choices and limits of that element in the schema in force."""
        return form_field(self.rules.outline(self.sector, self.schema)[path], **options)

    def add_documents(self, kinds: list[tuple[str, str]], *, count: int = 3) -> None:
        self.section(_("Documents"), folded=True)
        for number in range(1, count + 1):
            self.add(
                f"document{number}",
                DocumentField(self.rules, kinds=kinds, label=_("Document %(number)s") % {"number": number}),
            )

    def given(self, name: str) -> Any:
        """A field's raw value so far, for deciding which other fields to build."""
        return self.data.get(name, "") if self.is_bound else self.initial.get(name, "")

    def require(self, *names: str) -> None:
        """For `clean`: fields that other values have made necessary."""
        for name in names:
            if not self.cleaned_data.get(name) and name not in self.errors:
                self.add_error(
                    name, forms.ValidationError(self.fields[name].error_messages["required"], "required")
                )

    def sections(self) -> Iterator[Section]:
        for title, names, folded in self._sections:
            if fields := [self[name] for name in names if not self[name].is_hidden]:
                yield Section(title, fields, folded)

    def mistyped(self) -> list[forms.BoundField]:
        """The fields that are wrong, leaving out those that are only not filled in yet."""
        return [field for field in self if field.errors and not self.has_error(field.name, "required")]

    def _applies(self, name: str) -> bool:
        if name not in self._conditions:
            return True
        other, values = self._conditions[name]
        value = self[other].data
        return self._applies(other) and ("on" if value is True else value or "") in values

    def full_clean(self) -> None:
        """What was typed into a field that no longer applies is neither an error nor a value."""
        super().full_clean()
        for name in self._conditions if self.is_bound else ():
            if not self._applies(name):
                self.errors.pop(name, None)
                self.cleaned_data.pop(name, None)


def phone_field(**options: Any) -> forms.CharField:
    widget = forms.TextInput(attrs={"inputmode": "tel"})
    return forms.CharField(
        **{
            "label": _("Phone"),
            "max_length": 24,
            "validators": [identifiers.validate_phone],
            "widget": widget,
            **options,
        }
    )


class CleanedField(forms.CharField):
    """Tidies what was typed, such as spaces and lower case, before validating it."""

    def __init__(self, tidy: Callable[[str], str], **options: Any) -> None:
        super().__init__(**options)
        self.tidy = tidy
        self.widget.attrs.pop("maxlength", None)

    def to_python(self, value: Any) -> str:
        return self.tidy(super().to_python(value) or "")


def cups_field(**options: Any) -> forms.CharField:
    return CleanedField(
        identifiers.compact, **{"label": "CUPS", "validators": [identifiers.validate_cups], **options}
    )


def nif_field(**options: Any) -> forms.CharField:
    return CleanedField(identifiers.clean_nif, max_length=14, **options)


def iban_field(**options: Any) -> forms.CharField:
    return CleanedField(identifiers.compact, **{"label": "IBAN", "max_length": 34, **options})


def distributor_field(sector: str, **options: Any) -> forms.ChoiceField:
    known = Distributor.objects.filter(codes__sector=sector).distinct().values_list("pk", "name")
    return forms.ChoiceField(label=_("Distributor"), choices=[("", "—"), *known], **options)


def channel_field(**options: Any) -> forms.ChoiceField:
    choices = [(key, say(text)) for key, text in CHANNELS.items()]
    return forms.ChoiceField(label=_("How"), choices=choices, initial="phone", **options)


class ActionForm(BaseForm):
    """Asks for the arguments of one action on a case. With no fields, it only confirms."""

    # Said above the form: what the action will do.
    explanation: Any = ""
    # What the clerk needs to have in view to fill it in.
    background: Sequence[Any] = ()

    def __init__(self, *args: Any, case: Case, **kwargs: Any) -> None:
        self.case: Any = case
        super().__init__(*args, **kwargs)

    def arguments(self) -> dict[str, Any]:
        return self.cleaned_data


class ReasonForm(ActionForm):
    explanation = _(
        "The distributor is not told. Messages that have not left yet are withdrawn, and the deadlines stop."
    )
    reason = forms.CharField(label=_("Reason"), max_length=1000, widget=forms.Textarea(attrs={"rows": 3}))


class RequestForm(BaseForm):
    """Files a request, from a page or from a row of a spreadsheet."""

    do_not_call_in_templates = True

    model: ClassVar[type[Request]]
    title: ClassVar[Any]
    # Whether the form can be filled in without one of our supply points.
    needs_supply: ClassVar[bool] = True
    # Whether it takes a CUPS that is not among our supply points.
    brings_supply: ClassVar[bool] = False
    # A template shown instead of the form while `is_ready` is false.
    chooser: ClassVar[str] = ""
    columns: ClassVar[Columns | None] = None
    # The spreadsheet column that fills each field, for naming it in an error.
    column_of: ClassVar[dict[str, str]] = {}

    def __init__(
        self, *args: Any, supply: SupplyPoint | None, parent: Case | None = None, **kwargs: Any
    ) -> None:
        self.supply, self.parent = supply, parent
        super().__init__(*args, **kwargs)
        self.initial = {**self.prefilled(), **self.initial}
        self.unremarkable |= {name for name, value in self.prefilled().items() if not isinstance(value, dict)}

    @classmethod
    def filled(cls, values: dict[str, Any], **context: Any) -> Self:
        """The form as a clerk would submit it after typing only `values`."""
        blank = cls(initial=values, **context)
        defaults = {name: item.initial for name, item in blank.fields.items() if item.initial is not None}
        return cls({**defaults, **blank.initial}, initial=values, **context)

    @classmethod
    def offered_for(cls, supply: SupplyPoint) -> bool:
        return supply.sector == cls.sector and supply.is_ours

    @classmethod
    def values_from(cls, row: Row, supply: SupplyPoint | None, rules: Rulebook) -> dict[str, Any]:
        """What a clerk would have typed for this row."""
        raise NotImplementedError

    @property
    def subtitle(self) -> str:
        return ""

    @property
    def is_ready(self) -> bool:
        return True

    def prefilled(self) -> dict[str, Any]:
        return {}

    def outlook(self) -> list[Phrase]:
        """What will happen next, for the values so far."""
        return []

    def stored_values(self) -> dict[str, Any]:
        values = self.cleaned_data | {"corrects": self.initial.get("corrects")}
        return storable({name: value for name, value in values.items() if value not in (None, "", [])})

    def draft(self) -> Draft:
        assert self.supply
        return Draft.about(self.supply, self.stored_values(), parent=self.parent)
