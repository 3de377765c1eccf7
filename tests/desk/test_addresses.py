"""The client's address, and the lock that wrong passwords put on it."""

import pytest
from django.core.exceptions import ImproperlyConfigured

from portal._addresses import checked_proxies, client_address
from portal.logs import _PRIVATE
from tests.support.desk import PASSWORD
from tests.support.factors import quick_hashes  # noqa: F401
from tests.support.pages import Visitor

OFFICE = "198.51.100.7"
HOME = "198.51.100.200"
STRANGER = "203.0.113.9"


@pytest.fixture
def behind_a_proxy(settings):
    settings.TRUSTED_PROXIES = ["127.0.0.1", "::1", "10.0.0.0/8"]


def attempt(address, password=PASSWORD, name="clerk"):
    visitor = Visitor()
    visitor.client.defaults["HTTP_X_FORWARDED_FOR"] = address
    return visitor.client.post("/login/", {"username": name, "password": password}).status_code


def guess(address, times=5):
    for _time in range(times):
        attempt(address, "mala")


@pytest.mark.parametrize(
    ("peer", "forwarded", "expected"),
    [
        ("127.0.0.1", OFFICE, OFFICE),
        (STRANGER, OFFICE, STRANGER),
        (STRANGER, f"{OFFICE}, 127.0.0.1", STRANGER),
        ("127.0.0.1", f"{OFFICE}, {STRANGER}", STRANGER),
        ("127.0.0.1", f"{STRANGER},{OFFICE} , 10.1.2.3", OFFICE),
        ("127.0.0.1", "10.9.9.9, 10.1.2.3", "10.9.9.9"),
        ("127.0.0.1", f"{OFFICE}:5000", OFFICE),
        ("::1", "2001:DB8:0::1", "2001:db8::1"),
        ("::1", "[2001:db8::1]:5000", "2001:db8::1"),
        ("::1", "fe80::1%eth0", "fe80::1"),
        ("::ffff:127.0.0.1", f"::ffff:{OFFICE}", OFFICE),
        ("127.0.0.1", f"garbage, {OFFICE}", OFFICE),
        ("127.0.0.1", f"{OFFICE}, unknown", "127.0.0.1"),
        ("127.0.0.1", f"{OFFICE}, unknown, 10.1.2.3", "10.1.2.3"),
        *[("127.0.0.1", odd, "127.0.0.1") for odd in ("", ",", "1.2.3", "²", "[]", "\0", "9" * 5000)],
        ("", OFFICE, "0.0.0.0"),
    ],
    ids=lambda value: ascii(value[:40]),
)
def test_the_address_is_the_nearest_that_is_no_trusted_proxy(behind_a_proxy, rf, peer, forwarded, expected):
    assert client_address(rf.get("/", REMOTE_ADDR=peer, HTTP_X_FORWARDED_FOR=forwarded)) == expected


def test_by_default_no_header_is_believed_so_a_forged_one_buys_no_more_guesses(desk):
    for number in range(5):
        attempt(f"203.0.113.{number}", "mala")
    assert attempt(OFFICE) == 429


@pytest.mark.parametrize("entry", ["nginx", "10.0.0.1/8", "*"])
def test_a_mistyped_proxy_is_refused(entry):
    assert checked_proxies([" 10.0.0.0/8", "", "::1"]) == ["10.0.0.0/8", "::1"]
    with pytest.raises(ImproperlyConfigured, match="ATR_TRUSTED_PROXIES"):
        checked_proxies([entry])


def test_a_stranger_locks_only_their_own_address_however_long_they_insist(desk, behind_a_proxy):
    guess(STRANGER, times=30)
    assert (attempt(OFFICE), attempt(STRANGER)) == (302, 429)


def test_a_clerks_wrong_passwords_do_not_lock_the_office(desk, behind_a_proxy):
    guess(OFFICE)
    assert (attempt(OFFICE), attempt(OFFICE, name="viewer")) == (429, 302)


def test_an_ipv6_subscriber_is_one_address(desk, behind_a_proxy):
    for number in range(5):
        attempt(f"2001:db8:0:1::{number}", "mala")
    assert (attempt("2001:db8:0:1::99"), attempt("2001:db8:0:2::1")) == (429, 302)


@pytest.mark.parametrize("relief", ["time", "supervisor"])
def test_guessing_from_many_addresses_locks_all_but_the_usual_ones(desk, supervisor, behind_a_proxy, relief):
    assert attempt(OFFICE) == 302
    for number in range(25):
        attempt(f"203.0.113.{number}", "mala")
    assert (attempt(OFFICE), attempt(HOME), attempt(HOME, name="viewer")) == (302, 429, 302)
    if relief == "time":
        desk.clock.shift(16 * 60)
    else:
        supervisor.post("/admin/auth/user/", action="unlock", _selected_action=desk.clerk.pk)
    assert attempt(HOME) == 302


@pytest.mark.parametrize(
    "address",
    [
        "/d/SECRET/f.pdf",
        "/reset/MQ/SECRET/",
        "/setup/SECRET/",
        "/login/?next=%2Fd%2FSECRET%2Ff.pdf",
        "/sso/callback/?code=SECRET&state=SECRET",
        "/sso/callback/?state=SECRET&code=SECRET",
    ],
)
def test_the_log_hides_each_kind_of_secret_address(address):
    assert "SECRET" not in _PRIVATE.sub("[hidden]", f"Error handling request GET {address}")
