"""Admin forms for what is not typed in as stored: secrets, settings and schema packs."""

import hashlib
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal import limits
from portal.cnmc import packs
from portal.supplies import secrets
from portal.supplies.models import Distributor, SchemaPack, Setting
from portal.supplies.options import OPTIONS

KEPT = _("Never shown. Leave it blank to keep the stored one.")


class SecretTextarea(forms.Textarea):
    def format_value(self, value: Any) -> None:
        return None


class DistributorForm(forms.ModelForm):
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

    def clean(self) -> None:
        super().clean()
        values, distributor = self.cleaned_data, self.instance
        if values.get("forget_login"):
            distributor.encrypted_password = distributor.encrypted_private_key = ""
        if values.get("password"):
            distributor.encrypted_password = secrets.encrypt(values["password"])
        if values.get("private_key"):
            distributor.encrypted_private_key = secrets.encrypt(values["private_key"])
        self._check_keys(values)
        if values.get("channel") != Distributor.Channel.SFTP:
            return
        needed = ["host", "username"] + (["archive_folder"] if values.get("after_reading") == "move" else [])
        for name in needed:
            if not values.get(name):
                self.add_error(name, _("The SFTP channel needs this."))
        if not (distributor.encrypted_password or distributor.encrypted_private_key):
            self.add_error("password", _("Give a password or a private key."))
        if values.get("incoming_folder", "").strip("/") == values.get("outgoing_folder", "").strip("/"):
            self.add_error("outgoing_folder", _("Use different folders, or we would read our own files."))

    def _check_keys(self, values: dict[str, Any]) -> None:
        import asyncssh  # slow to import

        try:
            if values.get("private_key"):
                asyncssh.import_private_key(values["private_key"], values.get("password") or None)
        except ValueError:
            self.add_error("private_key", _("This is not a private key, or its passphrase is wrong."))
        try:
            if values.get("host_key"):
                asyncssh.import_public_key(values["host_key"])
        except ValueError:
            self.add_error("host_key", _("Write a public key, such as “ssh-ed25519 AAAA…”."))


def setting_form(setting: Setting) -> type[forms.ModelForm]:
    option = OPTIONS[setting.key]

    class SettingForm(forms.ModelForm):
        typed_value = option.field

        def __init__(self, *args: Any, **kwargs: Any) -> None:
            super().__init__(*args, **kwargs)
            self.initial["typed_value"] = option.default if setting.value is None else setting.value

        def clean(self) -> None:
            value = self.cleaned_data.get("typed_value")
            self.instance.value = value.isoformat() if value and hasattr(value, "isoformat") else value

    return SettingForm


class SchemaPackForm(forms.ModelForm):
    file = forms.FileField(label=_("The CNMC's zip of XSD files"))

    class Meta:
        model = SchemaPack
        fields = ["name", "start_date"]

    def clean_file(self) -> Any:
        content = self.cleaned_data["file"].read(limits.XML_BYTES)
        try:
            self.instance.sector = packs.inspect(content)
        except packs.BadPack as error:
            raise forms.ValidationError(str(error)) from error
        self.instance.content, self.instance.sha256 = content, hashlib.sha256(content).hexdigest()
        return self.cleaned_data["file"]
