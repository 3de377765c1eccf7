"""The retailer, its customers and supply points, and the settings."""

from typing import Any, cast

from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import Model, QuerySet
from django.forms import ModelForm
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from portal.admin_site import ReadOnly
from portal.phrases import show_date
from portal.supplies import editing, forms, models
from portal.supplies.options import OPTIONS
from portal.supplies.rulebook import Rulebook
from portal.supplies.signals import rules_changed, supplies_created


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


@admin.register(models.Customer)
class CustomerAdmin(admin.ModelAdmin):
    """The holders of supply points."""

    list_display = ["nif", "__str__", "phone", "email"]
    search_fields = ["nif", "company_name", "first_name", "surname"]
    ordering = ["nif"]


@admin.register(models.CustomerWord)
class CustomerWordAdmin(ReadOnly):
    """The index behind the search by name."""

    list_display = ["word", "customer"]

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        """They go with their customer."""
        return "/customerword/" not in request.path


@admin.register(models.SupplyPoint)
class SupplyPointAdmin(admin.ModelAdmin):
    """A status is never typed in: it follows from the history, to which the actions add."""

    list_display = ["cups", "customer", "distributor", "status", "essential", "vulnerable"]
    list_filter = ["sector", "status", "essential", "vulnerable", "distributor"]
    list_select_related = ["customer", "distributor"]
    search_fields = ["cups", "customer__nif"]
    autocomplete_fields = ["customer"]
    actions = ["mark_active", "mark_ended"]

    def get_readonly_fields(self, request: HttpRequest, obj: Model | None = None) -> list[str]:
        return ["cups", "sector", "status", "leaving_date"] if obj else []

    def save_model(
        self, request: HttpRequest, obj: models.SupplyPoint, form: ModelForm, change: bool
    ) -> None:
        super().save_model(request, obj, form, change)
        if not change:
            supplies_created.send(self.model, supplies=[obj])

    @admin.action(description=_("Mark as ours and connected"), permissions=["change"])
    def mark_active(self, request: HttpRequest, queryset: QuerySet) -> None:
        self._set_status(request, queryset, models.SupplyChange.Kind.JOINED)

    @admin.action(description=_("Mark as no longer ours"), permissions=["change"])
    def mark_ended(self, request: HttpRequest, queryset: QuerySet) -> None:
        self._set_status(request, queryset, models.SupplyChange.Kind.ENDED)

    def _set_status(self, request: HttpRequest, queryset: QuerySet, change: models.SupplyChange.Kind) -> None:
        rules = Rulebook.current()
        for supply in queryset:
            editing.set_status(supply, change=change, rules=rules, by=cast(User, request.user))
            self.log_change(request, supply, str(change.label))
        self.message_user(request, _("Done."))


@admin.register(models.SupplyChange)
class SupplyChangeAdmin(ReadOnly):
    """The history of every supply point."""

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
