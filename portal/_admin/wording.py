"""What the admin's pages share in order to show values as the desk does."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from django.contrib import admin
from django.contrib.admin.utils import unquote
from django.db.models import Model, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.text import Label

NOTHING = "—"
_MOST_COUNTED = 999
# Each tone has its own sign, so that colour is never alone.
_SIGNS = {"good": "✓", "bad": "✕", "warn": "●", "plain": ""}


class Pill(NamedTuple):
    """How something stands, in a few words."""

    tone: str
    text: Label

    @property
    def html(self) -> str:
        return format_html('<span class="pill pill-{}">{} {}</span>', self.tone, _SIGNS[self.tone], self.text)


class WordedAdmin(admin.ModelAdmin):
    """The base of the portal's own admins."""

    empty_value_display = NOTHING

    def _name_of(self, row: Any) -> Label:
        """The heading of a row's page. Override it where `str` gives a stored key."""
        return str(row)

    def _pills(self) -> Iterable[Pill]:
        """The live facts beside its entry in the index. Their cost must not grow with the cases."""
        return ()

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        if row := context.get("original"):
            context["subtitle"] = self._name_of(row)
        return super().render_change_form(request, context, *args, **kwargs)

    def history_view(
        self, request: HttpRequest, object_id: str, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        row = self.get_object(request, unquote(object_id))
        named = {"title": gettext("History"), "subtitle": self._name_of(row) if row else ""}
        return super().history_view(request, object_id, named | (extra_context or {}))

    def get_action_choices(self, request: HttpRequest, default_choices: Any = None) -> Any:
        return super().get_action_choices(request, default_choices or [("", gettext("Choose an action"))])


def worded(model: type[Model], name: str, wording: Callable[[Any], object]) -> Any:
    """An admin's method that shows a field under its own label, with its value put into words."""
    field: Any = model._meta.get_field(name)

    @admin.display(description=field.verbose_name, ordering=name)
    def show(model_admin: admin.ModelAdmin, row: Model) -> object:
        return wording(getattr(row, name)) or NOTHING

    return show


def yes_or_no(value: object) -> Label:
    """In place of Django's icon, which a screen reader calls "True" in any language."""
    return _("yes") if value else _("no")


def lines(texts: Iterable[object]) -> str:
    return format_html_join("", "<div>{}</div>", ((text,) for text in texts)) or NOTHING


def labelled_lines(rows: Iterable[tuple[Label, object]]) -> str:
    """Those with no value are left out."""
    return lines(format_html("<b>{}:</b> {}", label, value) for label, value in rows if value)


def tally(rows: QuerySet) -> str:
    """A count that stops at 999, as the desk's do. Empty for none."""
    count = rows.order_by().values("pk")[: _MOST_COUNTED + 1].count()
    return f"{_MOST_COUNTED}+" if count > _MOST_COUNTED else str(count or "")
