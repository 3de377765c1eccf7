"""The stored logins: every column whose name starts with `encrypted_`, and users' second factors."""

from contextlib import suppress

from django.apps import apps
from django.db import models, transaction

from portal.desk._backups import factors
from portal.supplies import secrets


def columns() -> dict[type[models.Model], list[str]]:
    found = {
        model: [field.name for field in model._meta.local_fields if field.name.startswith("encrypted_")]
        for model in apps.get_models()
    }
    return {model: names for model, names in found.items() if names}


@transaction.atomic
def encrypt_again(old_key: str) -> None:
    """A backup may come from an installation with another key. What that key cannot open is left."""
    factors.encrypt_again(old_key)
    for model, names in columns().items():
        rows = model._base_manager
        for name in names:
            for pk, token in list(rows.values_list("pk", name)):
                with suppress(secrets.WrongKey):
                    secret = secrets.decrypt(token, key=old_key)
                    rows.filter(pk=pk).update(**{name: secrets.encrypt(secret)})
