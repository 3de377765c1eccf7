"""The retailer, the settings, and what is kept about supply points besides their record."""

from typing import Any

from django.contrib import admin
from django.db.models import Model, QuerySet
from django.forms import ModelForm
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from portal.admin_site import ReadOnly
from portal.phrases import show_date
from portal.supplies import forms, models
from portal.supplies._viewing_admin import NotesViews
from portal.supplies.models._personal_data import Erasure, ViewingBlock
from portal.supplies.options import OPTIONS
from portal.supplies.rulebook import Rulebook
from portal.supplies.signals import rules_changed


class Permanent(admin.ModelAdmin):
    """Rows that set-up creates, and that are only ever edited."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False


class ChangesRules(admin.ModelAdmin):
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
class DistributorCodeAdmin(admin.ModelAdmin):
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


@admin.register(models.ColumnTitle)
class ColumnTitleAdmin(admin.ModelAdmin):
    """The titles that clerks have mapped. They are added on the page of an import."""

    list_display = ["title", "column"]
    readonly_fields = ["title", "column"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False


@admin.register(models.SupplyChange)
class SupplyChangeAdmin(NotesViews, ReadOnly):
    """The milestones of every supply point."""

    _customer_path = "supply__customer"
    list_display = ["day", "supply", "kind", "__str__"]
    list_filter = ["kind"]
    search_fields = ["supply__cups"]


@admin.register(models.Holiday)
class HolidayAdmin(ChangesRules):
    """Days to add to the national holidays, or to take out of them."""

    list_display = ["day", "name", "is_holiday"]


@admin.register(models.Setting)
class SettingAdmin(Permanent, ChangesRules):
    """Each declared option, edited with its own kind of field."""

    list_display = ["name", "current_value"]
    fields = ["typed_value"]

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

    @admin.display(description=_("value"))
    def current_value(self, setting: models.Setting) -> object:
        option = OPTIONS[setting.key]
        value = Rulebook.current()[option]
        if isinstance(value, bool):
            return _("yes") if value else _("no")
        if isinstance(value, list):
            choices = option.field.choices  # type: ignore[attr-defined]
            return ", ".join(str(label) for code, label in choices if code in value)
        return show_date(value) if hasattr(value, "isoformat") else value


@admin.register(models.SchemaPack)
class SchemaPackAdmin(admin.ModelAdmin):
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

    def get_model_perms(self, request: HttpRequest) -> dict[str, bool]:
        return {}
