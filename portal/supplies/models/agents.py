"""The companies that exchange messages: we, and the distributors."""

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import IntegrityError, models, transaction
from django.utils.translation import gettext_lazy as _

from portal import _memo
from portal.cnmc import ELECTRICITY, GAS

agent_code = RegexValidator(r"\A[0-9]{4}\Z", _("An agent code has four digits."))


class Sector(models.TextChoices):
    """Electricity and gas have their own formats and their own agent codes."""

    ELECTRICITY = "electricity", _("Electricity")
    GAS = "gas", _("Gas")


class Retailer(models.Model):
    """The company that this installation serves. There is only one."""

    name = models.CharField(_("company name"), max_length=120)
    electricity_code = models.CharField(
        _("electricity agent code"), max_length=4, blank=True, validators=[agent_code]
    )
    gas_code = models.CharField(_("gas agent code"), max_length=4, blank=True, validators=[agent_code])

    class Meta:
        verbose_name = _("retailer")
        verbose_name_plural = _("retailer")

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        if not (self.electricity_code or self.gas_code):
            raise ValidationError(_("Give an electricity code, a gas code or both."))

    def code_for(self, sector: str) -> str:
        """Our agent code in a sector, or "" if we do not sell in it."""
        return {ELECTRICITY: self.electricity_code, GAS: self.gas_code}[sector]


class DistributorManager(models.Manager["Distributor"]):
    """Finds distributors by the codes that messages carry."""

    def for_code(self, sector: str, code: str) -> "Distributor":
        """An unknown distributor is created, with the manual channel."""
        known = self.filter(codes__sector=sector, codes__code=code)
        if found := known.first():
            return found
        name = f"Distribuidora {code}"
        if sector == GAS:
            name += " (gas)"
        try:
            with transaction.atomic():
                created = self.create(name=name)
                created.codes.create(sector=sector, code=code)
        except IntegrityError:  # another process created it meanwhile
            return known.get()
        return created


class Distributor(models.Model):
    """A company that runs a network, and how we exchange files with it."""

    class Channel(models.TextChoices):
        MANUAL = "manual", _("Manual (web portal)")
        SFTP = "sftp", "SFTP"

    class AfterReading(models.TextChoices):
        LEAVE = "leave", _("Leave it")
        MOVE = "move", _("Move it to the archive folder")
        DELETE = "delete", _("Delete it")

    class UploadMethod(models.TextChoices):
        AUTOMATIC = "", _("Find out by itself")
        RENAME = "rename", _("Under a temporary name, and then renamed")
        DIRECT = "direct", _("Straight under its final name")

    name = models.CharField(_("name"), max_length=120)
    channel = models.CharField(_("channel"), max_length=8, choices=Channel, default=Channel.MANUAL)
    encoding = models.CharField(
        _("encoding of our files"),
        max_length=12,
        default="UTF-8",
        choices=[("UTF-8", "UTF-8"), ("ISO-8859-1", "ISO-8859-1")],
    )
    batch_gas = models.BooleanField(_("send queued gas requests as one file"), default=False)
    host = models.CharField(_("server"), max_length=253, blank=True)
    port = models.PositiveIntegerField(
        _("port"), default=22, validators=[MinValueValidator(1), MaxValueValidator(65535)]
    )
    username = models.CharField(_("user name"), max_length=120, blank=True)
    encrypted_password = models.TextField(blank=True, editable=False)
    encrypted_private_key = models.TextField(blank=True, editable=False)
    host_key = models.TextField(
        _("server key"),
        blank=True,
        help_text=_("Pinned at the first connection. Empty it to trust a new key."),
    )
    old_ciphers = models.BooleanField(
        _("allow old ciphers"),
        default=False,
        help_text=_(
            "They are weaker. Tick it only if the connection test says that the server has no other."
        ),
    )
    upload_method = models.CharField(
        _("how a file is uploaded"), max_length=8, choices=UploadMethod, default="", blank=True
    )
    incoming_folder = models.CharField(_("folder that we read"), max_length=255, default="out")
    outgoing_folder = models.CharField(_("folder that we write to"), max_length=255, default="in")
    after_reading = models.CharField(
        _("after reading a file"), max_length=8, choices=AfterReading, default=AfterReading.LEAVE
    )
    archive_folder = models.CharField(_("archive folder"), max_length=255, blank=True)
    poll_minutes = models.PositiveSmallIntegerField(
        _("minutes between polls"), default=5, validators=[MinValueValidator(1), MaxValueValidator(720)]
    )
    settle_seconds = models.PositiveSmallIntegerField(
        _("seconds that a file must stay unchanged"), default=5, validators=[MaxValueValidator(60)]
    )

    objects = DistributorManager()

    class Meta:
        ordering = ["name"]
        verbose_name = _("distributor")
        verbose_name_plural = _("distributors")

    def __str__(self) -> str:
        return self.name

    @property
    def uses_sftp(self) -> bool:
        return self.channel == self.Channel.SFTP

    def code_for(self, sector: str, cups: str = "") -> str:
        """The code that a request is addressed to: the one in the CUPS if it has it, else its first."""
        codes = _memo.recall("agent codes", (self.pk, sector), lambda: self._codes_in(sector))
        code_in_cups = cups[2:6]
        if code_in_cups in codes:
            return code_in_cups
        return codes[0] if codes else ""

    def _codes_in(self, sector: str) -> list[str]:
        return list(self.codes.filter(sector=sector).order_by("pk").values_list("code", flat=True))


class DistributorCode(models.Model):
    """One of a distributor's agent codes. It may have several in each sector."""

    distributor = models.ForeignKey(
        Distributor, models.CASCADE, related_name="codes", verbose_name=_("distributor")
    )
    sector = models.CharField(_("sector"), max_length=12, choices=Sector, default=Sector.ELECTRICITY)
    code = models.CharField(_("code"), max_length=4, validators=[agent_code])

    class Meta:
        constraints = [models.UniqueConstraint(fields=["sector", "code"], name="one_distributor_per_code")]
        verbose_name = _("agent code")
        verbose_name_plural = _("agent codes")

    def __str__(self) -> str:
        return self.code
