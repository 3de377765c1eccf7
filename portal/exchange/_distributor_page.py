"""How the admin's page of a distributor is laid out and explained, for someone without the manual."""

from typing import Any

from django import forms
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from portal.supplies.models import DistributorCode

# The stylesheet hides a fieldset of this class while the channel is manual.
_SFTP_ONLY = "sftp-only"

HELP = {
    "channel": _(
        "Manual: you download our messages from the outbox, upload them to its web portal, and bring its "
        "answers to the inbox. SFTP: the portal does all that by itself."
    ),
    "host": _("Only its name or IP address, such as sftp.distribuidora.es."),
    "incoming_folder": _("Where the distributor leaves its files for us."),
    "outgoing_folder": _("Where the distributor expects ours."),
    "after_reading": _("If in doubt, leave it: the portal never reads a file twice."),
    "archive_folder": _("Only if files are moved after they are read."),
    "settle_seconds": _("So that a file is not read while the distributor is still writing it."),
    "encoding": _("Change it only if the distributor asks for that."),
}


def fieldsets(*, is_new: bool) -> list[Any]:
    """The template shows the agent codes after the first."""
    login = ["host", "port", "username", "password", "private_key"]
    tuning = ["upload_method", "poll_minutes", "settle_seconds", "host_key", "old_ciphers"]
    if not is_new:
        login.append("forget_login")
        tuning.insert(1, "habit")
    folders = ["incoming_folder", "outgoing_folder", "after_reading", "archive_folder"]
    where_from = _("The distributor gives you these details. A password or a private key is enough.")
    return [
        (None, {"fields": ["name", "channel"]}),
        (_("SFTP server"), {"fields": login, "classes": [_SFTP_ONLY], "description": where_from}),
        (_("Folders"), {"fields": folders, "classes": [_SFTP_ONLY]}),
        (_("Advanced SFTP options"), {"fields": tuning, "classes": [_SFTP_ONLY, "collapse"]}),
        (_("Format of our files"), {"fields": ["encoding", "batch_gas"], "classes": ["collapse"]}),
    ]


class CodeForm(forms.ModelForm):
    """Names the distributor that has a code: an import or a message may have created it unseen."""

    def clean(self) -> None:
        super().clean()
        values = self.cleaned_data
        same = DistributorCode.objects.filter(sector=values.get("sector", ""), code=values.get("code", ""))
        if taken := same.exclude(pk=self.instance.pk).first():
            text = _("“%(name)s” already has this code. Open it from the list of distributors instead.")
            self.add_error("code", text % {"name": taken.distributor})


class CodeFormSet(forms.BaseInlineFormSet):
    def add_fields(self, form: forms.ModelForm, index: int | None) -> None:
        """A table's headings do not name its fields for a screen reader."""
        super().add_fields(form, index)
        for field in form.fields.values():
            if not field.widget.is_hidden:
                field.widget.attrs["aria-label"] = capfirst(field.label)
