"""The bases of every process's forms. Forms only validate; the verbs act."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.cases.documents import DocumentField
from portal.cases.facts import FormValues, storable
from portal.cases.flow import Arguments
from portal.cases.models import Case
from portal.cnmc import identifiers
from portal.cnmc.fields import form_field
from portal.phrases import Phrase, phrase, say
from portal.supplies.models import Distributor, DistributorCode
from portal.supplies.rulebook import Rulebook
from portal.text import Label

# How a customer told us something.
CHANNELS = {
    "phone": phrase("By phone"),
    "email": phrase("By e-mail"),
    "web": phrase("On the web"),
    "office": phrase("In person"),
    "letter": phrase("By letter"),
}

# Another field's name, and its values for which a field applies. A ticked box has the value "on".
When: TypeAlias = tuple[str, Sequence[str]]


@dataclass
class Section:
    """Fields under one title, as a page shows them."""

    title: Label
    fields: list[forms.BoundField]
    foldable: bool

    @property
    def is_filled(self) -> bool:
        return any(field.errors or _holds_something(field) for field in self.fields)


@dataclass
class _Outline:
    """A section while the form is being built."""

    title: Label
    names: list[str]
    foldable: bool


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
    # The schema from which `field_for` takes choices and limits.
    schema: ClassVar[str] = ""
    use_required_attribute = False

    def __init__(self, data: Any = None, files: Any = None, *, rules: Rulebook, initial: Any = None) -> None:
        super().__init__(data, files, initial=dict(initial or {}))
        self.rules = rules
        self._sections = [_Outline("", list(self.fields), foldable=False)]
        self._conditions: dict[str, When] = {}
        # Prefilled fields that are no reason to unfold their section.
        self.unremarkable: set[str] = set()
        self.build()
        for name in self._conditions:
            if self.is_bound and not self._applies(name):
                self.fields[name].required = False

    def build(self) -> None:
        """Override it to add the fields, with `add` and `section`."""

    def section(self, title: Label, *, folded: bool = False) -> None:
        """Start a section. A folded one opens by itself once it holds a value or an error."""
        self._sections.append(_Outline(title, [], foldable=folded))

    def add(self, name: str, field: forms.Field, *, when: When | None = None, half: bool = False) -> None:
        """Add a field to the present section. `half` gives it half the page's width."""
        self.fields[name] = field
        self._sections[-1].names.append(name)
        field.half = half  # type: ignore[attr-defined]
        if when:
            other, values = when
            self._conditions[name] = when
            field.when = f"{other}={','.join(values)}"  # type: ignore[attr-defined]

    def field_for(self, path: str, **options: Any) -> forms.Field:
        """A field with the choices and limits of that element in the schema in force."""
        return form_field(self.rules.outline(self.sector, self.schema)[path], **options)

    def add_documents(self, kinds: list[tuple[str, str]], *, count: int = 3) -> None:
        self.section(_("Documents"), folded=True)
        for number in range(1, count + 1):
            label = _("Document %(number)s") % {"number": number}
            self.add(f"document{number}", DocumentField(self.rules, kinds=kinds, label=label))

    def given(self, name: str) -> Any:
        """A field's raw value so far, for deciding which other fields to build."""
        return self.data.get(name, "") if self.is_bound else self.initial.get(name, "")

    def require(self, *names: str) -> None:
        """For `clean`: fields that other values have made necessary."""
        for name in names:
            if not self.cleaned_data.get(name) and name not in self.errors:
                message = self.fields[name].error_messages["required"]
                self.add_error(name, forms.ValidationError(message, "required"))

    def sections(self) -> Iterator[Section]:
        for section in self._sections:
            visible = [self[name] for name in section.names if not self[name].is_hidden]
            if visible:
                yield Section(section.title, visible, section.foldable)

    def mistyped(self) -> list[forms.BoundField]:
        """The fields that are wrong, leaving out those that are only not filled in yet."""
        return [field for field in self if field.errors and not self.has_error(field.name, "required")]

    def _applies(self, name: str) -> bool:
        if name not in self._conditions:
            return True
        other, values = self._conditions[name]
        value = self[other].data or ""
        if value is True:
            value = "on"
        return self._applies(other) and value in values

    def full_clean(self) -> None:
        """What was typed into a field that no longer applies is neither an error nor a value."""
        super().full_clean()
        if not self.is_bound:
            return
        for name in self._conditions:
            if not self._applies(name):
                self.errors.pop(name, None)
                self.cleaned_data.pop(name, None)


def filled_in(values: FormValues) -> FormValues:
    """Cleaned values as they are stored: without the blank ones."""
    return storable({name: value for name, value in values.items() if value not in (None, "", [])})


def phone_field(**options: Any) -> forms.CharField:
    options.setdefault("label", _("Phone"))
    options.setdefault("max_length", 24)
    options.setdefault("validators", [identifiers.validate_phone])
    options.setdefault("widget", forms.TextInput(attrs={"inputmode": "tel"}))
    return forms.CharField(**options)


class CleanedField(forms.CharField):
    """Tidies what was typed, such as spaces and lower case, before validating it."""

    def __init__(self, tidy: Callable[[str], str], **options: Any) -> None:
        super().__init__(**options)
        self.tidy = tidy
        self.widget.attrs.pop("maxlength", None)

    def to_python(self, value: Any) -> str:
        return self.tidy(super().to_python(value) or "")


def cups_field(**options: Any) -> forms.CharField:
    options.setdefault("label", "CUPS")
    options.setdefault("validators", [identifiers.validate_cups])
    return CleanedField(identifiers.compact, **options)


def nif_field(**options: Any) -> forms.CharField:
    return CleanedField(identifiers.clean_nif, max_length=14, **options)


def iban_field(**options: Any) -> forms.CharField:
    options.setdefault("label", "IBAN")
    options.setdefault("max_length", 34)
    return CleanedField(identifiers.compact, **options)


class _DistributorField(forms.ChoiceField):
    """Its value is a row's id. Programs know a distributor by its agent codes instead."""

    def __init__(self, sector: str, **options: Any) -> None:
        known = Distributor.objects.filter(codes__sector=sector).distinct().values_list("pk", "name")
        super().__init__(label=_("Distributor"), choices=[("", "—"), *known], **options)
        self.sector = sector

    def by_code(self) -> dict[str, Distributor]:
        codes = DistributorCode.objects.filter(sector=self.sector).select_related("distributor")
        return {each.code: each.distributor for each in codes.order_by("pk")}


def distributor_field(sector: str, **options: Any) -> forms.ChoiceField:
    return _DistributorField(sector, **options)


def channel_field(**options: Any) -> forms.ChoiceField:
    choices = [(key, say(text)) for key, text in CHANNELS.items()]
    return forms.ChoiceField(label=_("How"), choices=choices, initial="phone", **options)


class ActionForm(BaseForm):
    """Asks for the arguments of one action on a case. With no fields, it only confirms."""

    # Said above the form: what the action will do.
    explanation: Label = ""
    # What the clerk needs to have in view to fill it in.
    background: Sequence[Phrase | str] = ()

    def __init__(self, *args: Any, case: Case, **kwargs: Any) -> None:
        self.case = case
        super().__init__(*args, **kwargs)

    def arguments(self) -> Arguments:
        """Those of the action. Override it where they are not the fields as they are."""
        return self.cleaned_data


class ReasonForm(ActionForm):
    """For closing a case by hand."""

    explanation = _(
        "The distributor is not told. Messages that have not left yet are withdrawn, and the deadlines stop."
    )
    reason = forms.CharField(label=_("Reason"), max_length=1000, widget=forms.Textarea(attrs={"rows": 3}))
