"""What a clerk keeps for later: a list's filters, and a request that is not complete."""

from django.conf import settings
from django.db import models
from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _

from portal.supplies.models import Customer, SupplyPoint


class SavedView(models.Model):
    """A list's filters and order, under a name that its user gave them."""

    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.CASCADE, related_name="+", verbose_name=_("who")
    )
    name = models.CharField(_("name"), max_length=40)
    # The name of the list's route, and its query string.
    route = models.CharField(max_length=20)
    query = models.CharField(max_length=1000)

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["user", "route", "name"], name="one_view_per_name")]
        verbose_name = _("saved view")
        verbose_name_plural = _("saved views")

    def __str__(self) -> str:
        return self.name


class UnfinishedRequest(models.Model):
    """What was typed into a request's form that is not valid yet. It is no case, so nothing can send it."""

    # The form's own, so that saving it again replaces it and filing it removes it.
    token = models.CharField(max_length=32, unique=True)
    # The name of the form in its address.
    form = models.CharField(_("kind"), max_length=40)
    path = models.CharField(max_length=200)
    query = models.JSONField(default=dict)
    # By field, as the browser sent them.
    values = models.JSONField(default=dict)
    supply = models.ForeignKey(
        SupplyPoint, models.SET_NULL, null=True, related_name="+", verbose_name=_("supply point")
    )
    # Whom it was written for: the holder of that day, or else the customer with the NIF that it names.
    customer = models.ForeignKey(
        Customer, models.SET_NULL, null=True, related_name="+", verbose_name=_("customer")
    )
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("who")
    )
    saved_at = models.DateTimeField(_("when"))

    class Meta:
        ordering = ["-saved_at"]
        verbose_name = _("unfinished request")
        verbose_name_plural = _("unfinished requests")

    def __str__(self) -> str:
        return f"{self.form} {self.saved_at:%d/%m/%Y}"

    def get_absolute_url(self) -> str:
        return f"{self.path}?{urlencode(self.query | {'unfinished': self.pk})}"
