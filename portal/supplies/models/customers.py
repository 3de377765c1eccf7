"""Customers and their supply points."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.cnmc import _holders, identifiers, labels
from portal.phrasebook import PhrasesField
from portal.phrases import Phrase, say
from portal.supplies import _powers
from portal.supplies.models.agents import Distributor, Sector
from portal.supplies.signals import (
    _customer_saved,
    _customers_named,
    _distributor_said,
    _supply_saved,
    _supply_saving,
)
from portal.text import words

PERIODS = range(1, 7)
SMALLEST_WATTS = _powers.SMALLEST_WATTS
PROTECTIONS = ("essential", "vulnerable")


class Customer(models.Model):
    """A person or a company, known by the number of their identity document."""

    nif = models.CharField("NIF", max_length=20, unique=True)
    other_document = models.BooleanField(
        _("passport or foreign document"),
        default=False,
        help_text=_("The number is not a Spanish NIF or NIE."),
    )
    first_name = models.CharField(_("first name"), max_length=80, blank=True)
    surname = models.CharField(_("first surname"), max_length=80, blank=True)
    second_surname = models.CharField(_("second surname"), max_length=80, blank=True)
    company_name = models.CharField(_("company name"), max_length=80, blank=True)
    phone = models.CharField(_("phone"), max_length=24, blank=True, validators=[identifiers.validate_phone])
    email = models.EmailField(_("e-mail"), max_length=120, blank=True)
    # A list gave the name in one cell, and no person has checked how the portal split it.
    name_is_guess = models.BooleanField(_("name to be checked"), default=False, editable=False)
    # The row then stays for what refers to it, with a mark in place of its NIF and no other detail.
    erased_at = models.DateTimeField(_("personal data erased"), null=True, editable=False)

    class Meta:
        indexes = [models.Index(fields=["id"], condition=Q(name_is_guess=True), name="customer_name_guessed")]
        verbose_name = _("customer")
        verbose_name_plural = _("customers")

    def __str__(self) -> str:
        return self.name or self.nif

    def save(self, *args: Any, **kwargs: Any) -> None:
        with transaction.atomic():
            before = Customer.objects.filter(pk=self.pk).first() if self.pk else None
            super().save(*args, **kwargs)
            CustomerWord.index([self])
            if before:
                _customer_saved.send(Customer, customer=self, before=before)

    def get_absolute_url(self) -> str:
        return reverse("customer", args=[self.pk])

    def clean(self) -> None:
        self.nif = identifiers.clean_nif(self.nif)
        has_name = self.company_name or (self.first_name and self.surname)
        if not has_name:
            raise ValidationError(_("Give a first name and a first surname, or a company name."))

    @property
    def name_parts(self) -> tuple[str, str, str]:
        """The name and two surnames, as the CNMC's messages take them. A company has no surnames."""
        is_person = _holders.kind_of(self.nif) == _holders.Kind.PERSON
        if self.company_name and not (is_person and self.surname):
            name = _holders.Name(self.company_name)
        else:
            name = _holders.Name(self.first_name, self.surname, self.second_surname)
        return _holders.fitted(self.nif, name, other_document=self.other_document)

    @property
    def name(self) -> str:
        if self.erased_at:
            return gettext("Erased customer")
        return self.company_name or " ".join(
            filter(None, (self.first_name, self.surname, self.second_surname))
        )


class CustomerWord(models.Model):
    """The words of customers' names without case or accents, so that a search is an index look-up."""

    customer = models.ForeignKey(Customer, models.CASCADE, related_name="words", verbose_name=_("customer"))
    word = models.CharField(_("word"), max_length=80)

    class Meta:
        indexes = [models.Index(fields=["word", "customer"], name="customer_by_word")]
        verbose_name = _("search word")
        verbose_name_plural = _("search words")

    def __str__(self) -> str:
        return self.word

    @classmethod
    def index(cls, customers: Sequence[Customer]) -> None:
        """Replace these customers' words with those of their present names."""
        cls.objects.filter(customer__in=customers).delete()
        rows = []
        for customer in customers:
            for word in set(words(customer.name)):
                rows.append(CustomerWord(customer=customer, word=word[:80]))
        CustomerWord.objects.bulk_create(rows)
        _customers_named.send(Customer, customers=customers)


class SupplyPoint(models.Model):
    """A point of the network, known by its CUPS, and our contract on it as it stands.

    Its columns are what the statements of `portal.contracts` add up to. Saving it makes one more, of ours.
    """

    class Status(models.TextChoices):
        ACTIVE = "active", _("Active")
        CUT = "cut", _("Cut off")
        ENDED = "ended", _("No longer ours")
        PROSPECT = "prospect", _("Not ours yet")

    cups = models.CharField("CUPS", max_length=22, validators=[identifiers.validate_cups])
    cups20 = models.CharField(max_length=20, unique=True, editable=False)
    sector = models.CharField(_("sector"), max_length=12, choices=Sector, default=Sector.ELECTRICITY)
    customer = models.ForeignKey(
        Customer, models.PROTECT, related_name="supplies", verbose_name=_("customer")
    )
    distributor = models.ForeignKey(
        Distributor, models.PROTECT, related_name="supplies", verbose_name=_("distributor")
    )
    status = models.CharField(
        _("status"), max_length=10, choices=Status, default=Status.ACTIVE, editable=False
    )
    address = models.CharField(_("address"), max_length=255, blank=True)
    province = models.CharField(_("province"), max_length=60, blank=True)
    tariff = models.CharField(
        _("tariff"), max_length=10, blank=True, help_text=_("The CNMC's code, such as 018 for 2.0TD.")
    )
    power_p1 = models.PositiveIntegerField("P1 (W)", null=True, blank=True)
    power_p2 = models.PositiveIntegerField("P2 (W)", null=True, blank=True)
    power_p3 = models.PositiveIntegerField("P3 (W)", null=True, blank=True)
    power_p4 = models.PositiveIntegerField("P4 (W)", null=True, blank=True)
    power_p5 = models.PositiveIntegerField("P5 (W)", null=True, blank=True)
    power_p6 = models.PositiveIntegerField("P6 (W)", null=True, blank=True)
    contract_type = models.CharField(_("contract type"), max_length=2, default="01")
    billing_period = models.CharField(
        _("billing period"),
        max_length=2,
        blank=True,
        choices=[("01", _("Monthly")), ("02", _("Every two months"))],
    )
    main_home = models.BooleanField(_("main home"), default=False)
    essential = models.BooleanField(_("essential supply"), default=False)
    # The distributor may announce ahead of time that a supply stops being essential.
    essential_until = models.DateField(_("essential until"), null=True, blank=True)
    vulnerable = models.BooleanField(_("vulnerable consumer"), default=False)
    # The date of what `take_distributors_word` last said of each field.
    notified = models.JSONField(default=dict, editable=False)
    leaving_process = models.CharField(max_length=8, blank=True, editable=False)
    leaving_date = models.DateField(_("announced switch away"), null=True, editable=False)

    class Meta:
        # The list of supply points is in the order of the CUPS, whatever it is filtered by.
        indexes = [
            *(
                models.Index(fields=[name, "cups20"], name=f"supply_by_{name}")
                for name in ("status", "sector", "tariff", "distributor")
            ),
            models.Index(fields=["cups20"], condition=Q(essential=True), name="supply_essential"),
            models.Index(fields=["cups20"], condition=Q(vulnerable=True), name="supply_vulnerable"),
            models.Index(fields=["cups20"], condition=Q(leaving_date__isnull=False), name="supply_leaving"),
        ]
        verbose_name = _("supply point")
        verbose_name_plural = _("supply points")

    def __str__(self) -> str:
        return self.cups

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.cups20 = self.cups[:20]
        with transaction.atomic():
            is_new = not self.pk
            if not is_new:
                _supply_saving.send(SupplyPoint, supply=self)
            super().save(*args, **kwargs)
            _supply_saved.send(SupplyPoint, supply=self, is_new=is_new)

    def get_absolute_url(self) -> str:
        return reverse("supply", args=[self.pk])

    def clean(self) -> None:
        if SupplyPoint.objects.filter(cups20=self.cups[:20]).exclude(pk=self.pk).exists():
            raise ValidationError({"cups": _("This supply point already exists.")})
        self.tariff = self._tariff_as_code()
        if self.tariff and self.tariff not in self._tariffs:
            raise ValidationError({"tariff": _("The CNMC's code, such as 018 for 2.0TD.")})
        for period, watts in self.powers.items():
            looks_like_kilowatts = 0 < watts < SMALLEST_WATTS
            if looks_like_kilowatts:
                raise ValidationError({f"power_p{period}": _("Write it in watts: 4,6 kW is 4600.")})

    def _tariff_as_code(self) -> str:
        """A tariff may have been typed by its name."""
        for code, name in self._tariffs.items():
            if name == self.tariff:
                return code
        return self.tariff

    @property
    def is_ours(self) -> bool:
        return self.status in (self.Status.ACTIVE, self.Status.CUT)

    @property
    def powers(self) -> dict[int, int]:
        """Contracted watts by period."""
        by_period = {period: getattr(self, f"power_p{period}") for period in PERIODS}
        return {period: watts for period, watts in by_period.items() if watts is not None}

    @property
    def kilowatts(self) -> dict[int, Decimal]:
        return {period: Decimal(watts) / 1000 for period, watts in self.powers.items()}

    @property
    def _tariffs(self) -> dict[str, str]:
        return labels.table("TIPO_PEAJE" if self.sector == Sector.GAS else "17")

    @property
    def tariff_label(self) -> str:
        return self._tariffs.get(self.tariff, self.tariff)

    @property
    def ending(self) -> "SupplyChange | None":
        """The change that ended the contract, if it is ended."""
        if self.status != self.Status.ENDED:
            return None
        return self.changes.filter(kind=SupplyChange.Kind.ENDED).last()

    def take_distributors_word(self, day: date, **values: object) -> list[str]:
        """Record that it gives these fields these values from `day`. Returns those that changed."""
        before = {name: getattr(self, name) for name in values}
        _distributor_said.send(SupplyPoint, supply=self, day=day, source="", values=values)
        for name in values:
            self.notified[name] = max(self.notified.get(name, ""), day.isoformat())
        SupplyPoint.objects.filter(pk=self.pk).update(notified=self.notified)
        return [name for name, value in before.items() if getattr(self, name) != value]

    notify = take_distributors_word

    def record(self, kind: str, *, day: date, source: str, text: Phrase) -> None:
        """Add a milestone, once per source. One that changes the status counts as the distributor's word."""
        self._note(kind, day=day, source=source, text=text)
        if kind != SupplyChange.Kind.UPDATED:
            _distributor_said.send(SupplyPoint, supply=self, day=day, source=source, values={}, change=kind)

    def _note(self, kind: str, *, day: date, source: str, text: Phrase) -> None:
        """Add a milestone whose facts the contract record already has."""
        self.changes.update_or_create(source=source, kind=kind, defaults={"day": day, "text": text})


class SupplyChange(models.Model):
    """A milestone in a supply point's life, in words."""

    class Kind(models.TextChoices):
        JOINED = "joined", _("Became ours")
        CUT = "cut", _("Cut off")
        RECONNECTED = "reconnected", _("Reconnected")
        ENDED = "ended", _("Contract ended")
        UPDATED = "updated", _("Updated")

    supply = models.ForeignKey(
        SupplyPoint, models.CASCADE, related_name="changes", verbose_name=_("supply point")
    )
    kind = models.CharField(_("kind"), max_length=12, choices=Kind)
    day = models.DateField(_("date"))
    source = models.CharField(_("source"), max_length=60)
    text = PhrasesField(_("text"))

    class Meta:
        ordering = ["day", "pk"]
        constraints = [
            models.UniqueConstraint(fields=["supply", "source", "kind"], name="one_change_per_source")
        ]
        verbose_name = _("change to a supply point")
        verbose_name_plural = _("changes to supply points")

    def __str__(self) -> str:
        return say(self.text)
