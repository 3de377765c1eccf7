"""Admin forms for what is not typed in as stored: secrets, settings and schema packs."""

import hashlib
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.utils.translation import gettext_lazy as _

from portal import limits
from portal.cnmc import packs
from portal.supplies import _keys, secrets
from portal.supplies.models import Distributor, SchemaPack, Setting
from portal.supplies.options import OPTIONS

KEPT = _("Never shown. Leave it blank to keep the stored one.")


class SecretTextarea(forms.Textarea):
    """Always shown empty, even after a failed submission."""

    def format_value(self, value: object) -> None:
        return None


class DistributorForm(forms.ModelForm):
    """Takes the login in clear, stores it encrypted, and checks what the SFTP channel needs."""

    password = forms.CharField(
        label=_("Password, or the key's passphrase"),
        required=False,
        strip=False,
        widget=forms.PasswordInput(attrs={"autocomplete": "new-password"}),
        help_text=KEPT,
    )
    private_key = forms.CharField(
        label=_("Private key"), required=False, widget=SecretTextarea(attrs={"rows": 3}), help_text=KEPT
    )
    forget_login = forms.BooleanField(label=_("Forget the stored password and key"), required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not self.instance.encrypted_password:
            self.fields["password"].help_text = _("It is stored encrypted, and never shown again.")
        if not self.instance.encrypted_private_key:
            self.fields["private_key"].help_text = _("Only if you sign in with a key: paste its whole text.")

    def clean(self) -> None:
        super().clean()
        self._store_login()
        self._check_keys()
        if self.cleaned_data.get("channel") == Distributor.Channel.SFTP:
            self._check_sftp()

    def _store_login(self) -> None:
        values = self.cleaned_data
        distributor = self.instance
        if values.get("forget_login"):
            distributor.encrypted_password = ""
            distributor.encrypted_private_key = ""
        if values.get("password"):
            distributor.encrypted_password = secrets.encrypt(values["password"])
        if values.get("private_key"):
            distributor.encrypted_private_key = secrets.encrypt(values["private_key"])

    def _check_sftp(self) -> None:
        values = self.cleaned_data
        needed = ["host", "username"]
        if values.get("after_reading") == Distributor.AfterReading.MOVE:
            needed.append("archive_folder")
        for name in needed:
            if not values.get(name):
                self.add_error(name, _("The SFTP channel needs this."))
        has_login = self.instance.encrypted_password or self.instance.encrypted_private_key
        if not has_login:
            self.add_error("password", _("Give a password or a private key."))
        incoming = values.get("incoming_folder", "").strip("/")
        outgoing = values.get("outgoing_folder", "").strip("/")
        if incoming == outgoing:
            self.add_error("outgoing_folder", _("Use different folders, or we would read our own files."))

    def _check_keys(self) -> None:
        import asyncssh  # slow to import

        values = self.cleaned_data
        try:
            if values.get("private_key") or values.get("password"):  # either may go with the stored other
                key = secrets.decrypt(self.instance.encrypted_private_key)
                passphrase = secrets.decrypt(self.instance.encrypted_password) or None
                if key:
                    _keys.opened(key, passphrase)
        except _keys.UnusableKey as error:
            self.add_error("private_key", str(error))
        except secrets.WrongKey as error:
            self.add_error("forget_login", str(error))
        try:
            if values.get("host_key"):
                asyncssh.import_public_key(values["host_key"])
        except ValueError:
            self.add_error("host_key", _("Write a public key, such as “ssh-ed25519 AAAA…”."))


def setting_form(setting: Setting) -> type[forms.ModelForm]:
    """A form that edits one setting through the field that its option declares."""
    option = OPTIONS[setting.key]

    class SettingForm(forms.ModelForm):
        typed_value = option.field

        def __init__(self, *args: Any, **kwargs: Any) -> None:
            super().__init__(*args, **kwargs)
            self.initial["typed_value"] = option.default if setting.value is None else setting.value

        def clean(self) -> None:
            value = self.cleaned_data.get("typed_value")
            if value and hasattr(value, "isoformat"):  # JSON has no dates or times
                value = value.isoformat()
            self.instance.value = value

    return SettingForm


class SchemaPackForm(forms.ModelForm):
    """Accepts a zip of schemas only once they have compiled."""

    file = forms.FileField(label=_("The CNMC's zip of XSD files"))

    class Meta:
        model = SchemaPack
        fields = ["name", "start_date"]

    def clean_file(self) -> UploadedFile:
        file = self.cleaned_data["file"]
        content = file.read(limits.XML_BYTES)
        try:
            self.instance.sector = packs.inspect(content)
        except packs.BadPack as error:
            raise forms.ValidationError(str(error)) from error
        self.instance.content = content
        self.instance.sha256 = hashlib.sha256(content).hexdigest()
        return file
