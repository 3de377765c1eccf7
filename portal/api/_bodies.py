"""The outer part of what callers send. What is inside `fields` belongs to each process's form."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from django.utils.translation import gettext_lazy as _
from rest_framework import serializers

from portal.api._errors import BadInput
from portal.api._route import unknown_name
from portal.cases.checks import Consent
from portal.text import printable

_LONGEST_REASON = 1000


class _Flag(serializers.BooleanField):
    """Whether a home is cut must not hang on how a text is read."""

    default_error_messages = {"invalid": _("It takes true or false.")}

    def to_internal_value(self, data: object) -> bool:
        if not isinstance(data, bool):
            self.fail("invalid")
        return data


class _Text(serializers.CharField):
    def to_internal_value(self, data: Any) -> str:
        if not isinstance(data, str):
            self.fail("invalid")
        return super().to_internal_value(printable(data))


class _Whole(serializers.IntegerField):
    def to_internal_value(self, data: Any) -> int:
        if isinstance(data, str):
            self.fail("invalid")
        return super().to_internal_value(data)


class Strict(serializers.Serializer):
    """Refuses a name that it does not have."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict) and (unknown := [name for name in data if name not in self.fields]):
            raise BadInput(*(unknown_name(name, list(self.fields)) for name in unknown))
        return super().to_internal_value(data)


class ConfirmationSerializer(Strict):
    """A reason to go past findings. It covers only those whose codes it lists."""

    reason = _Text(max_length=_LONGEST_REASON)
    codes = serializers.ListField(child=_Text(), min_length=1)


class _OrderSerializer(Strict):
    dry_run = _Flag(default=False, help_text="Give the answer that it would have, and store nothing.")
    confirm = ConfirmationSerializer(required=False)

    def get_fields(self) -> dict[str, serializers.Field]:
        """A serializer's own `fields` cannot be declared over."""
        values = serializers.DictField(
            default=dict, help_text="By the name of a column, or of a field of the form."
        )
        return {**super().get_fields(), "fields": values}


class NewRequestSerializer(_OrderSerializer):
    process = _Text(help_text="A key from `processes/`.")
    submit = _Flag(default=False, help_text="Send it. Otherwise it stays a draft.")


class ActionSerializer(_OrderSerializer):
    """The fields may also stand by themselves, beside these names."""

    version = _Whole(required=False, min_value=0, help_text="Refuse with 409 unless the case still has it.")
    submit = _Flag(default=False, help_text="For an action that writes a request: send it too.")


class VoidSerializer(Strict):
    reason = _Text(max_length=_LONGEST_REASON)


@dataclass(frozen=True)
class Order:
    """What a caller asks of a request or of an action."""

    fields: Mapping[str, object] = field(default_factory=dict)
    process: str = ""
    submit: bool = False
    dry_run: bool = False
    version: int | None = None
    consent: Consent = Consent()


def validated(serializer: type[Strict], body: Mapping[str, object]) -> dict[str, Any]:
    reading = serializer(data=body)
    reading.is_valid(raise_exception=True)
    return dict(reading.validated_data)


def order_in(serializer: type[_OrderSerializer], body: Mapping[str, object]) -> Order:
    values = validated(serializer, body)
    if confirmation := values.pop("confirm", None):
        values["consent"] = Consent(confirmation["reason"], confirmation["codes"])
    return Order(**values)


def with_fields_gathered(body: Mapping[str, object]) -> Mapping[str, object]:
    """For an action whose fields stand by themselves."""
    if "fields" in body:
        return body
    outer = ActionSerializer().fields
    loose = {name: value for name, value in body.items() if name not in outer}
    return {name: value for name, value in body.items() if name in outer} | {"fields": loose}
