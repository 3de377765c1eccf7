"""Tokens, webhooks and the feed through the move to PostgreSQL, and a restore under another key."""

import pytest

from tests.support.installation import Installation

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("operations")]

SUBSCRIBING = """
from portal.supplies import secrets
Endpoint.objects.create(name="crm", url="https://example.com", encrypted_secret=secrets.encrypt("whsec_eA=="))
"""
READING = """
import json
from portal.api import _feed, _tokens
from portal.supplies import secrets
print(secrets.decrypt(Endpoint.objects.get().encrypted_secret), _tokens.find("{token}").user)
print(json.dumps(_feed.as_json(_feed.numbers_after(0, types=(), most=500)), sort_keys=True))
"""


def test_a_program_goes_on_with_its_token_its_secret_and_its_place_in_the_feed(office, cluster, tmp_path):
    reading = READING.format(token=office.run("create_token", "crm", "--role", "viewer").stdout.strip())
    office.run("shell", "-c", SUBSCRIBING)
    before = office.run("shell", "-v0", "-c", reading).stdout
    assert before.startswith("whsec_eA== API: crm") and "supply.added" in before
    office.environment["DATABASE_URL"] = cluster.database()
    office.run("move_to_postgresql")
    office.run("backup", tmp_path / "copy.zip")
    with Installation(tmp_path / "new", DATABASE_URL=cluster.database()) as new:
        new.run("restore", tmp_path / "copy.zip")
        assert new.run("shell", "-v0", "-c", reading).stdout == before
