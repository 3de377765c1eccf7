"""The admin in a browser."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.live.test_browser import sign_in

PAGES = [
    "", "supplies/", "auth/user/", "auth/user/add/", "auth/user/2/change/", "auth/user/2/password/",
    "supplies/distributor/", "supplies/distributor/add/", "supplies/distributor/1/change/",
    "supplies/distributor/1/history/", "supplies/distributor/1/delete/", "cases/message/",
    "supplies/setting/", "supplies/setting/1/change/", "supplies/holiday/add/", "supplies/schemapack/add/",
    "desk/mailtemplate/", "desk/mailtemplate/1/change/", "api/token/add/", "api/endpoint/add/",
    "api/feedevent/1/change/", "cases/event/", "supplies/viewing/", "cases/case/", "cases/case/1/change/",
    "supplies/supplypoint/", "supplies/supplypoint/1/change/", "contracts/statement/1/change/",
]  # fmt: skip


@pytest.mark.long
def test_the_admins_pages_pass_axe_and_fit_a_phone(empty_portal, page):
    server = empty_portal.serve("--rounds", 1, command="demo")
    sign_in(page, server.address, "supervisor", "demo")
    axe = Axe()
    for path in PAGES:
        assert page.goto(f"{server.address}/admin/{path}").status == 200
        page.evaluate("document.querySelectorAll('details').forEach(folded => folded.open = true)")
        for width in (390, 1280):
            page.set_viewport_size({"width": width, "height": 900})
            assert page.evaluate("document.documentElement.scrollWidth") <= width, (path, width)
        # To preload a stylesheet's imports axe adds inline styles, which the portal's policy forbids.
        found = axe.run(page, options={"preload": False}).response["violations"]
        grave = [(v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] in ("serious", "critical")]
        assert grave == [], path

    page.goto(f"{server.address}/admin/")
    page.get_by_role("link", name="Añadir una distribuidora").click()
    for sftp_only in ("#id_host", "[name=_test]"):
        expect(page.locator(sftp_only)).to_be_hidden()
    page.get_by_role("radio", name="SFTP").check()
    for sftp_only in ("#id_host", "[name=_test]"):
        expect(page.locator(sftp_only)).to_be_visible()
