"""Settings that supervisors edit. Each app declares its own, and a form field gives each its type."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.text import Label

T = TypeVar("T")

OPTIONS: dict[str, "Option[Any]"] = {}


@dataclass(frozen=True)
class Option(Generic[T]):
    """A setting. Creating one declares it, and `rules[option]` reads its value."""

    key: str
    default: T
    field: forms.Field

    def __post_init__(self) -> None:
        OPTIONS[self.key] = self


def codes_option(key: str, default: str, *, label: Label) -> Option[str]:
    """A list of CNMC codes; read it with `.split()`."""
    field = forms.RegexField(
        r"\A *([0-9]{2,3}( +|\Z))*\Z",
        label=label,
        required=False,
        help_text=_("Codes separated by spaces."),
        error_messages={"invalid": _("Write codes of two or three digits, separated by spaces.")},
    )
    return Option(key, default, field)
