"""Settings that supervisors edit. Each app declares its own, and a form field gives each its type."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from django import forms
from django.utils.translation import gettext_lazy as _

T = TypeVar("T")

OPTIONS: dict[str, "Option[Any]"] = {}


@dataclass(frozen=True)
class Option(Generic[T]):
    key: str
    default: T
    field: forms.Field

    def __post_init__(self) -> None:
        OPTIONS[self.key] = self


def codes_option(key: str, default: str, *, label: Any) -> Option[str]:
    """A list of CNMC codes; read it with `.split()`."""
    help_text = _("Codes separated by spaces.")
    messages: Any = {"invalid": _("Write codes of two or three digits, separated by spaces.")}
    options: dict[str, Any] = {
        "label": label,
        "required": False,
        "help_text": help_text,
        "error_messages": messages,
    }
    return Option(key, default, forms.RegexField(r"\A *([0-9]{2,3}( +|\Z))*\Z", **options))
