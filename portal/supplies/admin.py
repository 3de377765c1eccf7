"""The retailer, the settings, and what is kept about supply points besides their record."""

from typing import Any

from django.contrib import admin
from django.db.models import Model, QuerySet
from django.forms import ModelForm
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from portal._admin.wording import WordedAdmin, worded, yes_or_no
from portal.admin_site import ReadOnly
from portal.phrases import say
from portal.supplies import _headers, _setting_words, forms, models
from portal.supplies._viewing_admin import NotesViews
from portal.supplies.models._personal_data import Erasure, ViewingBlock
from portal.supplies.options import OPTIONS
from portal.supplies.rulebook import Rulebook
from portal.supplies.signals import rules_changed
from portal.text import Label


class Permanent(WordedAdmin):
    """Rows that set-up creates, and that are only ever edited."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False


class ChangesRules(WordedAdmin):
    """Rows that deadlines depend on, so that any change has them worked out again."""

    def save_model(self, request: HttpRequest, obj: Model, form: ModelForm, change: bool) -> None:
        super().save_model(request, obj, form, change)
        rules_changed.send(self.model)

    def delete_model(self, request: HttpRequest, obj: Model) -> None:
        self.delete_queryset(request, self.model.objects.filter(pk=obj.pk))

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet) -> None:
        queryset.delete()
        rules_changed.send(self.model)


@admin.register(models.Retailer)
class RetailerAdmin(Permanent):
    """Our own name and agent codes."""

    list_display = ["name", "electricity_code", "gas_code"]


@admin.register(models.DistributorCode)
class DistributorCodeAdmin(WordedAdmin):
    """Which distributor each agent code belongs to."""

    list_display = ["code", "sector", "distributor"]
    list_filter = ["sector"]
    search_fields = ["code", "distributor__name"]


@admin.register(models.CustomerWord)
class CustomerWordAdmin(NotesViews, ReadOnly):
    """The index behind the search by name."""

    list_display = ["word", "customer"]

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        """They go with their customer."""
        return "/customerword/" not in request.path


def _meaning_of(column: str) -> Label:
    return _headers.MEANINGS.get(column, column) if column else _("It is ignored")


@admin.register(models.ColumnTitle)
class ColumnTitleAdmin(WordedAdmin):
    """The titles that clerks have mapped. They are added on the page of an import."""

    list_display = ["title", "meaning"]
    fields = ["title", "meaning"]
    readonly_fields = ["title", "meaning"]
    meaning = worded(models.ColumnTitle, "column", _meaning_of)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False


def _source_in_words(source: str) -> Label:
    """A message's starts with its process, in capitals. Any other is a key of the portal's."""
    return source if source[:1].isupper() else _("The portal")


@admin.register(models.SupplyChange)
class SupplyChangeAdmin(NotesViews, ReadOnly):
    """The milestones of every supply point."""

    _customer_path = "supply__customer"
    list_display = ["day", "supply", "kind", "sentence"]
    list_filter = ["kind"]
    list_select_related = ["supply"]
    search_fields = ["supply__cups"]
    fields = ["supply", "kind", "day", "sentence", "origin"]
    sentence = worded(models.SupplyChange, "text", say)
    origin = worded(models.SupplyChange, "source", _source_in_words)


@admin.register(models.Holiday)
class HolidayAdmin(ChangesRules):
    """Days to add to the national holidays, or to take out of them."""

    list_display = ["day", "name", "counts_as_holiday"]
    counts_as_holiday = worded(models.Holiday, "is_holiday", yes_or_no)


@admin.register(models.Setting)
class SettingAdmin(Permanent, ChangesRules):
    """Each declared option, edited with its own kind of field."""

    list_display = ["name", "current_value"]
    fields = ["typed_value", "current_value"]
    readonly_fields = ["current_value"]

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return super().get_queryset(request).filter(key__in=OPTIONS)

    def get_form(
        self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any
    ) -> type[ModelForm]:
        kwargs["form"] = forms.setting_form(obj)
        return super().get_form(request, obj, change, **kwargs)

    @admin.display(description=_("setting"))
    def name(self, setting: models.Setting) -> str:
        return str(setting)

    @admin.display(description=_("value in force"))
    def current_value(self, setting: models.Setting) -> object:
        option = OPTIONS[setting.key]
        return _setting_words.in_words(option, Rulebook.current()[option])


@admin.register(models.SchemaPack)
class SchemaPackAdmin(WordedAdmin):
    """Releases of the CNMC's schemas, each in force from its date."""

    list_display = ["name", "sector", "start_date", "sha256"]

    def get_form(
        self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any
    ) -> type[ModelForm]:
        if not obj:
            kwargs["form"] = forms.SchemaPackForm
        return super().get_form(request, obj, change, **kwargs)


@admin.register(Erasure)
class _ErasureAdmin(ReadOnly):
    """Who erased, when and how much."""

    list_display = ["started_at", "user", "cutoff_date", "customers", "cases", "messages", "finished_at"]


@admin.register(ViewingBlock)
class _ViewingBlockAdmin(ReadOnly):
    """They are read through their entry in the log of views, so the index leaves them out."""

    list_display = ["entry"]
    fields = ["entry"]

    @admin.display(description=_("view or export"))
    def entry(self, block: ViewingBlock) -> str:
        return str(block.viewing)

    def get_model_perms(self, request: HttpRequest) -> dict[str, bool]:
        return {}

    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> Any:
        return super().changelist_view(request, {"title": self._name_of(None)} | (extra_context or {}))

    def _name_of(self, row: object) -> Label:
        return _("Customers of a view or export")
