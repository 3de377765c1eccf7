"""Second factors through a backup, a restore under another key, and the move to PostgreSQL."""

import pytest

from tests.support.installation import Installation

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("operations")]

ENROLLING = """
from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal.auth import TOTP
from django.core.cache import cache
user = User.objects.create(username="iñigo")
TOTP.activate(user, "JBSWY3DPEHPK3PXP")
RecoveryCodes.activate(user)
cache.set("wrong codes", 1, None)
"""
READING = """
from django.core.cache import cache
from portal.supplies import secrets
print(secrets.decrypt(Authenticator.objects.get(type="totp").data["secret"]))
print(Authenticator.objects.get(type="recovery_codes").wrap().get_unused_codes())
print(cache.add("another", 1, 0))
"""


def factors(portal):
    return portal.run("shell", "-v0", "-c", READING).stdout


def test_they_survive_the_move_and_a_restore_under_another_key(office, cluster, tmp_path):
    office.run("shell", "-c", ENROLLING)
    before = factors(office)
    assert "JBSWY3DPEHPK3PXP" in before and "True" in before
    office.environment["DATABASE_URL"] = cluster.database()
    office.run("move_to_postgresql")
    assert factors(office) == before
    office.run("backup", tmp_path / "copy.zip")
    office.run("verify_backup", tmp_path / "copy.zip")
    with Installation(tmp_path / "new", DATABASE_URL=cluster.database()) as new:
        new.run("restore", tmp_path / "copy.zip")
        assert factors(new) == before


def test_a_backup_whose_key_does_not_open_one_names_its_user(office, tmp_path):
    office.run("shell", "-c", ENROLLING)
    office.run("backup", tmp_path / "copy.zip", ATR_ENCRYPTION_KEY="another")
    assert office.run("verify_backup", tmp_path / "copy.zip", code=1).stderr.count("iñigo") == 1
