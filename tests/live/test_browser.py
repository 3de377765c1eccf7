"""A clerk in Chromium, in Spanish, with a real web server, worker and SFTP server."""

from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from portal.cases.models import Case
from portal.cnmc import GAS
from portal.demo import studio
from portal.supplies import secrets
from portal.supplies.models import Distributor
from selfconsumption.demo import COLLECTIVE_CAU
from tests.support.desk import PASSWORD, THEM, cups, fresh, nif, valid, xml
from tests.support.http import fetch
from tests.support.installation import PATIENCE, free_port, is_listening, until
from tests.support.replies import SWITCHED_AWAY, d1
from tests.support.sftp import connect

PDF = {"name": "documento.pdf", "mimeType": "application/pdf", "buffer": b"%PDF-1.4 prueba"}


def next_page(page):
    """Around whatever leads to another page: waits until that page has loaded and its scripts have run.

    A click returns sooner. Chromium may then refuse a reload ("Not attached to an active page"), and the
    menus do not open yet.
    """
    return page.expect_navigation(wait_until="load")


def sign_in(page, address, name="clerk", password=PASSWORD):
    page.goto(address)
    page.fill("#id_username", name)
    page.fill("#id_password", password)
    with next_page(page):
        page.press("#id_password", "Enter")
    expect(page.locator("h1")).to_have_text("Hoy")


def follow(link):
    with next_page(link.page):
        link.first.click()


def click(page, label):
    follow(page.locator("main").get_by_role("link", name=label))


def send(page):
    with next_page(page):
        page.click("#go")


def reload_until(page, text, where="#state"):
    until(lambda: page.reload() and text in page.locator(where).inner_text(), pause=0.5)


def open_supply(page, supply):
    page.fill("#search", supply.cups.lower())
    with next_page(page):
        page.press("#search", "Enter")


def start_request(page, process):
    page.get_by_role("button", name="Nuev").click()
    follow(page.get_by_role("link", name=process))


def reject_from_today(page, due):
    reload_until(page, due, "#ours")
    follow(page.locator("#ours").get_by_role("link", name="D1").or_(page.locator("#ours a[href^='/cases/']")))
    click(page, "Rechazar el aviso")
    page.fill("#id_comment", "El cliente no reconoce la instalación.")
    send(page)
    expect(page.locator("#state")).to_contain_text("Rechazad")


@pytest.fixture
def practice(portal, shared_desk, page):
    """The practice distributor answers for both sectors, and the clerk is signed in."""
    port, distributor = free_port(), shared_desk.distributor
    distributor.codes.create(sector=GAS, code=THEM)
    for side in ("in", "out"):
        (portal.folder / "practice" / "sftp" / THEM / side).mkdir(parents=True)
    portal.start("practice_distributor", port, ATR_DEMO="1", ATR_PRACTICE_SECONDS="1")
    login = {"username": THEM, "encrypted_password": secrets.encrypt(studio.PASSWORD)}
    connect(distributor, port, **login)
    until(lambda: is_listening(port))
    sign_in(page, portal.serve().address)
    return shared_desk


def test_a_d1_arrives_over_sftp_and_its_rejection_goes_back(portal, shared_desk, remote, page):
    supply = shared_desk.supply()
    remote.serve(shared_desk.distributor)
    remote.offer("aviso.xml", xml(d1(supply), process="D1", code="202612210001", cups=supply.cups))
    sign_in(page, portal.serve().address)
    reject_from_today(page, "07/01/2027")
    [content] = until(remote.files).values()
    sent = valid(content, "RechazoD1")
    assert (sent.name, sent.text("Comentarios")) == (
        "MensajeRechazoD1",
        "El cliente no reconoce la instalación.",
    )


@pytest.mark.long
def test_a_list_is_mapped_previewed_and_imported_and_its_conflicts_are_settled(portal, shared_desk, page):
    supplies = [shared_desk.supply(), shared_desk.supply()]
    rows = ["CUPS;NIF;Abonado"]
    for supply in supplies:
        shared_desk.arrives(SWITCHED_AWAY, supply, "C1")
        rows.append(f"{supply.cups};{supply.customer.nif};Iñigo Ejemplo")
    sign_in(page, portal.serve().address)
    page.goto(f"{page.url}import/supplies/")
    page.set_input_files(
        "#id_file", {"name": "lista.csv", "mimeType": "text/csv", "buffer": "\n".join(rows).encode()}
    )
    follow(page.get_by_role("button", name="Ver qué cambiaría"))

    page.get_by_label("Abonado").select_option("titular", timeout=PATIENCE * 1000)
    follow(page.get_by_role("button", name="Recordar"))
    reload_until(page, "Discrepancias nuevas: 2", "#job")
    follow(page.get_by_role("button", name="Importar el listado"))
    reload_until(page, "Actualizados: 2", "#job")

    click(page, "Ir a Hoy")
    click(page, "Resolver")
    page.get_by_label("Marcar todas").check()
    follow(page.get_by_role("button", name="Resolver"))
    expect(page.locator("main")).to_contain_text("Nuestras fuentes coinciden")
    assert [fresh(supply).status for supply in supplies] == ["ended", "ended"]


def test_a_cut_is_filed_accepted_and_reconnected(practice, page):
    supply = practice.supply()
    open_supply(page, supply)
    click(page, "B1")
    page.check("input[name=motive][value='03']")
    page.fill("#id_day", "24/12/2026")
    expect(page.locator("#outlook")).to_contain_text("28/12/2026")
    page.fill("#id_day", "")
    page.press("#id_day", "Enter")
    expect(page.locator("#outlook")).to_contain_text("Supera todas")
    assert not Case.objects.exists()
    send(page)
    reload_until(page, "Cortad")
    click(page, "Registrar el pago y reenganchar")
    send(page)
    reload_until(page, "Reenganchad")
    assert (Case.objects.get().steps, fresh(supply).status) == (["01", "02", "03", "04"], "active")


@pytest.mark.long
def test_a_claim_is_filed_answered_with_an_attachment_and_closed(practice, page):
    open_supply(page, practice.supply())
    click(page, "R1")
    page.fill("#q", "lectura facturada")
    click(page, "009")
    page.fill("#id_invoice", "F-1")
    page.fill("#id_comments", "No coincide. #informacion")
    send(page)
    reload_until(page, "Pendiente de información")
    click(page, "Enviar información a la distribuidora")
    page.fill("#id_new_iban", "ES91 2100 0418 4502 0005 1332")
    page.set_input_files("[name=asked01_file]", PDF)
    send(page)
    reload_until(page, "Cerrada")
    expect(page.locator("main")).to_contain_text("86,40 €")
    link = practice.sent(Case.objects.get(), "EnvioInformacionReclamacion").text("DireccionUrl")
    assert fetch(link) == (200, PDF["buffer"].decode())


@pytest.mark.long
def test_a_collectives_files_are_checked_as_they_are_chosen(portal, shared_desk, page):
    supply = shared_desk.supply()
    notice = shared_desk.arrives(d1(supply, collective=True), supply)
    address = portal.serve().address
    sign_in(page, address)
    page.goto(f"{address}/self-consumption/cau/{COLLECTIVE_CAU}/")

    def choose(share):
        content = f"{supply.cups};{share}".encode()
        file = {"name": f"{COLLECTIVE_CAU}_2027.txt", "mimeType": "text/plain", "buffer": content}
        page.set_input_files("[name=coefficients_file]", file)

    choose("1.0")
    expect(page.locator("main")).to_contain_text("Escriba 1,000000")
    choose("1,000000")
    page.set_input_files("[name=agreement_file]", PDF)
    expect(page.locator("main")).to_contain_text("El fichero es correcto")
    expect(page.locator("main")).to_contain_text("Se puede enviar")
    send(page)
    until(lambda: fresh(notice).state == "accepted")


@pytest.mark.long
def test_a_collective_notice_is_accepted_with_a_generated_file_and_activated(practice, page):
    supply = practice.supply()
    notice = practice.arrives(d1(supply, "19", collective=True), supply)
    open_supply(page, supply)
    click(page, notice.code)
    click(page, "Aceptar con una M1")
    click(page, "Generarlo")
    shares = f"CUPS;Reparto\n{supply.cups};1\n{cups(8)};1\n{cups(9)};1".encode()
    page.set_input_files("#id_shares", {"name": "reparto.csv", "mimeType": "text/csv", "buffer": shares})
    send(page)
    expect(page.locator("#built")).to_contain_text("0,333334")
    click(page, "Adjuntarlo")
    page.set_input_files("[name=agreement_file]", PDF)
    send(page)
    reload_until(page, "Activad")
    link = practice.sent(notice.children.get(), "ModificacionDeATR").texts("DireccionUrl")[1]
    assert link.endswith(f"/{COLLECTIVE_CAU}_2026.txt") and fetch(link)[1].startswith(
        f"{supply.cups};0,333334\r\n"
    )
    assert fresh(notice).state == "activated"


@pytest.mark.long
def test_a_gas_switch_goes_through_an_incident_to_its_activation(practice, page):
    start_request(page, "A1_42")
    typed = {
        "cups": cups(500)[:20],
        "nif": nif(500),
        "name": "Ana",
        "surname": "Ejemplo",
        "phone": "600000001",
    }
    for name, text in (typed | {"consent_date": "18/12/2026", "comments": "#incidencia"}).items():
        if name == "comments":
            page.locator("details:has(#id_comments) summary").click()
        page.fill(f"#id_{name}", text)
    page.select_option("#id_distributor", str(Distributor.objects.get().pk))
    page.select_option("#id_toll1", "R1")
    send(page)
    reload_until(page, "Incidencia")
    click(page, "la incidencia")
    page.select_option("#id_answer", "01")
    send(page)
    reload_until(page, "Activad")
    expect(page.locator("main")).to_contain_text("DEMO0001")
    assert (sorted(Case.objects.get().steps), Case.objects.get().supply.status) == (
        ["A1", "A2", "A25", "A26", "A3"],
        "active",
    )


@pytest.mark.long
def test_a_page_whose_scripts_are_slow_is_used_only_once_it_has_loaded(portal, page):
    def slowly(route):
        page.wait_for_timeout(1000)
        route.continue_()

    page.route("**/bootstrap.bundle.min.js", slowly)
    sign_in(page, portal.serve().address)
    assert page.evaluate("document.readyState") == "complete"
    start_request(page, "A1_42")
    assert page.evaluate("document.readyState") == "complete"
    send(page)
    assert page.evaluate("document.readyState") == "complete"


@contextmanager
def pressed(control):
    """The mouse button is held down on a control, as it is for a moment in every click."""
    control.hover()
    control.page.mouse.down()
    yield
    control.page.mouse.up()


def type_and_await_the_answer(page, field, text):
    """Without moving the mouse or the focus, as if the text had been typed just before."""
    page.locator(field).evaluate(
        """(field, text) => new Promise((answered) => {
            document.addEventListener("htmx:afterRequest", () => answered(), { once: true });
            field.value = text;
            field.dispatchEvent(new Event("input", { bubbles: true }));
        })""",
        text,
    )


@pytest.fixture
def cut_form(portal, shared_desk, page):
    """A B1 that is ready to be sent, with its live checks at rest."""
    supply = shared_desk.supply()
    sign_in(page, portal.serve().address)
    open_supply(page, supply)
    click(page, "B1")
    page.check("input[name=motive][value='03']")
    expect(page.locator("#outlook")).to_contain_text("Supera todas")
    type_and_await_the_answer(page, "#id_day", "24/12/2026")
    expect(page.locator("#outlook")).to_contain_text("28/12/2026")


@pytest.mark.long
def test_a_live_check_does_not_move_the_send_button_from_under_a_click(cut_form, page):
    button = page.locator("#go")
    with next_page(page), pressed(button):
        place = button.bounding_box()
        type_and_await_the_answer(page, "#id_day", "")
        assert button.bounding_box() == place
    assert Case.objects.get().steps == ["01"]


@pytest.mark.long
def test_a_live_check_that_gave_way_to_a_click_is_shown_afterwards(cut_form, page):
    with pressed(page.locator("#go")):
        type_and_await_the_answer(page, "#id_day", "")
        page.mouse.move(0, 0)  # the clerk thinks better of it
    expect(page.locator("#outlook")).to_contain_text("Supera todas")
    expect(page.locator("#outlook")).not_to_contain_text("28/12/2026")
    assert not Case.objects.exists()


@pytest.mark.long
def test_a_live_search_does_not_take_a_link_from_under_a_click(portal, shared_desk, page):
    supply = shared_desk.supply()
    sign_in(page, portal.serve().address)
    open_supply(page, supply)
    click(page, "R1")
    with next_page(page), pressed(page.get_by_role("link", name="009")):
        type_and_await_the_answer(page, "#q", "lectura facturada")
    expect(page.locator("#id_invoice")).to_be_visible()


@pytest.mark.long
def test_a_deadline_with_a_long_title_shows_the_whole_time_left(portal, shared_desk, page):
    supply = shared_desk.supply()
    notice = shared_desk.arrives(d1(supply, "06", collective=True), supply)
    sign_in(page, portal.serve().address)
    open_supply(page, supply)
    click(page, notice.code)
    pills = page.locator(".deadline-head .pill")
    assert pills.evaluate_all("pills => pills.map(pill => pill.scrollWidth - pill.clientWidth)") == [0, 0]
