"""Whatever a release could store still has a meaning, also what its sample desk happens to lack."""

import pytest
import time_machine

from portal import phrasebook
from tests.releases.comparing import assert_none, losses
from tests.releases.portals import TODAY, Portal
from tests.support.desk import START
from tests.support.sources import APPS, phrases_in

pytestmark = pytest.mark.xdist_group("stored keys")


def test_every_phrase_that_it_could_store_has_a_key(release):
    texts = {
        text
        for package in ("portal", *APPS)
        for path in (release / package).rglob("*.py")
        for text in phrases_in(path)
    }
    assert len(texts) > 400
    assert_none(sorted(texts - phrasebook._book().keys.keys()))


@pytest.fixture(scope="module")
def keys(release, tmp_path_factory):
    """Those of the release, and today's."""
    portal = Portal(tmp_path_factory.mktemp("keys"))
    found = []
    for code in (release, TODAY):
        portal.use(code)
        with time_machine.travel(START):
            found.append(portal.call("stored_keys.listed"))
    return found


def test_every_kind_keeps_the_keys_of_its_states_actions_and_facts(keys):
    before, now = keys
    assert before["kinds"]["B1"]["facts"]["paid_at"] and before["kinds"]["B1"]["actions"]["reconnect"]
    assert_none(losses(before["kinds"], now["kinds"]))


def test_no_key_of_a_phrase_a_customer_mail_or_a_job_is_lost(keys):
    before, now = keys
    assert before["others"]["mails"]["activation"] and before["others"]["jobs"]["export"]
    assert_none(losses(before["others"], now["others"]))
