"""The secrets of users' second factors, which allauth keeps inside a JSON column."""

import json
from collections.abc import Iterator
from contextlib import suppress

from allauth.mfa.models import Authenticator
from django.contrib.auth.models import User
from django.db import transaction

from portal.desk._backups.snapshots import Snapshot
from portal.supplies import secrets

# An authenticator app's, and the recovery codes'. Of a passkey we hold only the public key.
_ENCRYPTED = {"secret", "seed"}


@transaction.atomic
def encrypt_again(old_key: str) -> None:
    """A backup may come from an installation with another key. What that key cannot open is left."""
    for factor in Authenticator.objects.all():
        for name in _ENCRYPTED & factor.data.keys():
            with suppress(secrets.WrongKey):
                factor.data[name] = secrets.encrypt(secrets.decrypt(factor.data[name], key=old_key))
                factor.save(update_fields=["data"])


def unreadable(snapshot: Snapshot, key: str) -> Iterator[str]:
    """The names of the users who have a factor that the key does not open."""
    owners = set()
    for row in snapshot.rows(Authenticator._meta.db_table, ["user_id", "data"]):
        data = json.loads(row["data"])
        try:
            for name in _ENCRYPTED & data.keys():
                secrets.decrypt(data[name], key=key)
        except secrets.WrongKey:
            owners.add(row["user_id"])
    if owners:
        users = snapshot.rows(User._meta.db_table, ["id", "username"])
        yield from (row["username"] for row in users if row["id"] in owners)
