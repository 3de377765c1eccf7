"""Passkeys, an authenticator app and single sign-on, in Chromium and with real web servers."""

import pytest
from django.core.cache import cache
from playwright.sync_api import expect

from tests.live.test_browser import click, follow, sign_in
from tests.support.desk import PASSWORD
from tests.support.factors import Phone, running_provider

pytestmark = pytest.mark.long


@pytest.fixture(autouse=True)
def no_wrong_codes(shared_desk):
    """The cache's table belongs to no model, so it is not emptied between tests."""
    yield
    cache.clear()


def serve(portal, **environment):
    """By name, since a passkey cannot belong to an IP address."""
    return portal.serve("--only", "web", **environment).address.replace("127.0.0.1", "localhost")


def press(page, label):
    follow(page.get_by_role("button", name=label))


def give_password(page, address):
    page.context.clear_cookies()
    page.goto(address)
    page.fill("#id_username", "clerk")
    page.fill("#id_password", PASSWORD)
    press(page, "Entrar")


def give_code(page, code):
    page.fill("#id_code", code)
    follow(page.locator("form:has(#id_code) button"))


def test_a_passkey_is_added_used_and_removed(portal, shared_desk, page):
    devtools = page.context.new_cdp_session(page)
    devtools.send("WebAuthn.enable")
    options = {"protocol": "ctap2", "transport": "usb", "hasUserVerification": True, "isUserVerified": True}
    key = devtools.send("WebAuthn.addVirtualAuthenticator", {"options": options})
    shared_desk.set(second_factor_roles=["clerk"])
    address = serve(portal)

    give_password(page, address)
    page.locator("a[href='/security/passkeys/new/']").click()
    page.fill("#id_name", "Portátil")
    press(page, "Continuar")
    expect(page.locator("#codes li")).to_have_count(10)
    recovery_code = page.locator("#codes li").first.inner_text()

    give_password(page, f"{address}/cases/")
    follow(page.locator("[data-passkey] button"))
    assert page.url == f"{address}/cases/"

    devtools.send("WebAuthn.clearCredentials", key)
    give_password(page, f"{address}/security/")
    page.locator("[data-passkey] button").click()
    expect(page.locator("[data-passkey-failed]")).to_be_visible()
    give_code(page, recovery_code)
    click(page, "Quitar")
    expect(page.locator("h1")).to_contain_text("Portátil")
    press(page, "Quitar")
    page.goto(address)
    assert page.url == f"{address}/security/"


def test_two_servers_share_the_used_codes_and_the_wrong_ones(portal, page):
    one, other = serve(portal), serve(portal)
    sign_in(page, one)
    page.goto(f"{one}/security/app/")
    phone = Phone(page.locator("#secret").inner_text())
    code = phone.code()
    give_code(page, code)
    first, recovery_code, *_rest = page.locator("#codes li").all_inner_texts()

    give_password(page, one)
    give_code(page, first)
    expect(page.locator("h1")).to_have_text("Hoy")

    give_password(page, other)
    for _attempt in range(5):
        give_code(page, code)
    give_password(page, one)
    give_code(page, recovery_code)
    assert page.url == f"{one}/login/second-factor/"


def test_a_clerk_links_their_company_account_and_signs_in_with_it(portal, page):
    # The provider's page names a style sheet on the internet.
    page.route(lambda url: not url.startswith("http://localhost:"), lambda route: route.abort())
    with running_provider() as provider:
        provider.knows("u1", teams=["gestión"])
        address = serve(
            portal,
            ATR_OIDC_ISSUER=f"{provider.issuer}/",
            ATR_OIDC_CLIENT_ID="portal",
            ATR_OIDC_CLIENT_SECRET="$ecreto",
            ATR_OIDC_LABEL="Entrar con Ejemplo",
            ATR_OIDC_GROUPS_CLAIM="teams",
            ATR_OIDC_CLERK_GROUPS="atención, gestión",
        )

        def authorize():
            page.fill("input[name=sub][type=text]", "u1")
            press(page, "Authorize")

        sign_in(page, address)
        page.goto(f"{address}/security/")
        page.locator("form[action='/sso/link/'] button").click()
        authorize()
        expect(page.locator(".alert-success")).to_be_visible()

        page.context.clear_cookies()
        page.goto(f"{address}/cases/")
        click(page, "Entrar con Ejemplo")
        authorize()
        assert page.url == f"{address}/cases/"
        expect(page.locator("nav").first).to_contain_text("clerk")
