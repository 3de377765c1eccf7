"""From nothing to a working portal."""

import json
import os
import signal
import subprocess
import sys
import zipfile
from urllib.parse import urljoin

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.live.test_browser import follow, reload_until, send, sign_in
from tests.support.desk import PASSWORD
from tests.support.http import fetch
from tests.support.installation import ROOT, Installation, until

PAGES = [
    "/", "/cases/", "/supplies/", "/supplies/1/", "/inbox/", "/outbox/", "/dashboard/", "/search/?q=ejemplo",
    "/new/B1/?supply=1", "/new/R1/?supply=1", "/new/R1/?supply=1&subtype=009", "/new/M1/?supply=1",
    "/new/A1_42/", "/import/B1/", "/messages/1/", "/cases/1/", "/cases/1/dossier/", "/self-consumption/",
    "/self-consumption/coefficients/", "/self-consumption/cau/ES9901000000009000PL0FA000/",
    "/customers/1/", "/customers/1/edit/", "/supplies/new/", "/supplies/1/edit/", "/supplies/1/holder/",
    "/new/customer/", "/new/C1/", "/new/C2/", "/new/A3/", "/new/M1_contract/?supply=1", "/new/E1/?supply=1",
    "/import/supplies/", "/conflicts/", "/conflicts/?kind=status-distributor-list-no", "/practice/",
    "/?filtering=1&sort=customer", "/cases/?process=B1&sort=-deadline", "/supplies/?sort=address",
    "/search/?q=calle+ejemplo", "/cases/13/", "/cases/13/call/", "/cases/13/aside/", "/cases/43/",
    "/self-consumption/answer/agrees/?case=13", "/self-consumption/answer/objects/?case=13&case=19&case=25",
    "/dashboard/?first=2026-01-01", "/dashboard/hand-over/", "/supplies/1/payment/", "/import/payments/",
    "/jobs/", "/erasure/",
]  # fmt: skip


def assert_usable(page):
    expect(page.locator("body")).to_contain_text("inventad")
    for width in (390, 1280):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width, (page.url, width)
        found = Axe().run(page).response["violations"]
        grave = [(v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] in ("serious", "critical")]
        assert grave == [], (page.url, width)


def stop_with_ctrl_c(server):
    family = server.family()
    server.send_signal(signal.SIGINT)
    assert server.wait() == 0 and len(family) > 5

    def states():
        return subprocess.run(
            ["ps", "-o", "stat=", "-p", ",".join(map(str, family))], capture_output=True
        ).stdout

    until(lambda: all(state.startswith(b"Z") for state in states().split()))
    assert "Traceback" not in server.log


@pytest.mark.long
def test_an_empty_portal_is_set_up_from_a_link_that_works_once(empty_portal, page):
    server = empty_portal.serve()
    link = server.says(r"http\S+/setup/\S+")
    assert fetch(f"{server.address}/setup/guessed/")[0] == 404
    page.goto(link)
    typed = {"name": "Luz de Prueba", "electricity_code": "4321", "username": "jefa"}
    for name, text in (typed | {"password1": PASSWORD, "password2": PASSWORD}).items():
        page.fill(f"#id_{name}", text)
    page.press("#id_password2", "Enter")
    expect(page.locator("main")).to_contain_text("Primeros pasos")
    assert fetch(link)[0] == 404
    until(lambda: fetch(f"{server.address}/healthz?strict")[0] == 200)
    assert page.goto(f"{server.address}/admin/").status == 200
    assert (empty_portal.folder / "secret.key").stat().st_mode & 0o077 == 0
    stop_with_ctrl_c(server)


@pytest.mark.long
def test_the_demo_has_every_state_and_its_pages_pass_axe_and_fit_a_phone(empty_portal, page):
    server = empty_portal.serve("--rounds", 1, command="demo")
    demo = {"ATR_DATA_DIR": str(empty_portal.folder / "demo"), "DATABASE_URL": ""}
    cases = json.loads(empty_portal.run("export_cases", **demo).stdout)
    processes = {"D1", "M1", "M2", "B1", "R1", "A1_42", "C1", "C2", "A3", "E1", "E2"}
    assert {case["process"] for case in cases} == processes
    assert len({case["state"] for case in cases if case["process"] == "B1"}) == 13
    sign_in(page, server.address, "supervisor", "demo")
    for path in ("/new/customer/", "/new/R1/?supply=1&subtype=009"):
        page.goto(urljoin(server.address, path))
        follow(page.get_by_role("button", name="Guardar como borrador"))
        assert_usable(page)
    page.goto(urljoin(server.address, "/cases/13/call/"))
    page.fill("#id_time", "23:59")
    send(page)
    page.keyboard.press("?")
    assert_usable(page)
    for path in PAGES:
        assert page.goto(urljoin(server.address, path)).status == 200
        assert_usable(page)
    page.goto(urljoin(server.address, "/practice/"))
    page.locator("button[value=new_installation]").click()
    cups = page.locator(".alert-success").inner_text().partition("ES")[2][:20]
    page.goto(f"{server.address}/cases/?q=ES{cups}&state=pending")
    reload_until(page, "Alta en autoconsumo", "main")
    stop_with_ctrl_c(server)


def test_the_production_settings_pass_djangos_checks(empty_portal):
    result = empty_portal.run("check", "--deploy", "--fail-level", "WARNING", ATR_HTTPS="true")
    assert "no issues" in result.stdout


@pytest.mark.reference
def test_a_wheel_works_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", tmp_path, ROOT]
    subprocess.run(build, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    path = os.pathsep.join([str(ROOT / "tests/support/clock"), str(tmp_path / "site")])
    with Installation(tmp_path / "data", PYTHONPATH=path) as portal:
        where = "from portal import settings, cnmc; print(settings.ASSETS, cnmc.packs.DATA)"
        assert portal.run("shell", "-v0", "-c", where).stdout.count(str(tmp_path / "site")) == 2
        address = portal.serve("--rounds", 1, command="demo").address
        assert "contraseña" in fetch(f"{address}/login/")[1]
        assert fetch(f"{address}/static/portal.css")[0] == 200
