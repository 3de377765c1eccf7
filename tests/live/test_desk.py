"""What only a browser can show of the desk: typing that is kept, the keyboard, and the first hour."""

from datetime import date

import pytest
from django.contrib.sessions.models import Session
from playwright.sync_api import expect

from portal.cases.models import Case
from tests.live.test_browser import PDF, click, follow, next_page, reload_until, send, sign_in
from tests.support.desk import PASSWORD, cups, fresh, nif
from tests.support.replies import d1

TEXT = "El contador marca menos.\nLo vio el <b>lunes</b>."
RESTORED = "Hemos recuperado"


@pytest.fixture
def address(portal, shared_desk, page):
    """The clerk is signed in, and a page that asks before it is left fails the test."""
    address = portal.serve("--only", "web").address
    sign_in(page, address)
    asked = []
    page.on("dialog", lambda dialog: (asked.append(page.url), dialog.accept()))
    yield address
    assert asked == []


def press(page, label):
    follow(page.get_by_role("button", name=label, exact=True))


def key(page, name):
    with next_page(page):
        page.keyboard.press(name)


def sign_in_again(page, name="clerk"):
    page.fill("#id_username", name)
    page.fill("#id_password", PASSWORD)
    with next_page(page):
        page.press("#id_password", "Enter")


def test_a_claims_text_outlives_another_subtype_and_an_ended_session(shared_desk, page, address):
    supply, other = shared_desk.supply(), shared_desk.supply()
    page.goto(f"{address}/new/R1/?supply={supply.pk}&subtype=003")
    page.fill("#id_comments", TEXT)
    click(page, "Elegir otro")
    click(page, "009")
    expect(page.locator("#id_comments")).to_have_value(TEXT)
    expect(page.locator("main")).to_contain_text(RESTORED)

    page.wait_for_load_state("networkidle")
    Session.objects.all().delete()
    with next_page(page):
        page.fill("#id_invoice", "F-77")  # its live check finds the session gone
    sign_in_again(page)
    expect(page.locator("#id_comments")).to_have_value(TEXT)
    expect(page.locator("#id_invoice")).to_have_value("F-77")

    form = page.url
    page.goto(f"{address}/new/R1/?supply={other.pk}&subtype=009")
    expect(page.locator("#id_comments")).to_have_value("")
    page.goto(form)
    send(page)
    assert Case.objects.get().values["comments"].splitlines() == TEXT.splitlines()
    page.goto(form)
    expect(page.locator("#id_comments")).to_have_value("")


@pytest.mark.long
def test_a_note_outlives_an_assignment_and_an_expired_form_and_is_its_writers_alone(
    shared_desk, page, address
):
    draft = shared_desk.draft("B1", shared_desk.supply(), motive="01")
    note = page.get_by_label("Nota", exact=True)
    page.goto(address + draft.get_absolute_url())
    note.fill(TEXT)
    page.select_option("#assignee", label="supervisor")
    press(page, "Asignar")
    expect(note).to_have_value(TEXT)

    Session.objects.all().delete()
    press(page, "Añadir la nota")
    expect(page.locator("main")).to_contain_text("Su sesión ha caducado")
    sign_in_again(page)
    expect(note).to_have_value(TEXT)
    page.context.clear_cookies(name="csrftoken")
    press(page, "Añadir la nota")
    click(page, "Volver a lo que estaba escribiendo")
    press(page, "Añadir la nota")
    expect(page.locator("#timeline ol")).to_contain_text("<b>lunes</b>")
    expect(note).to_have_value("")
    page.go_back()
    expect(note).to_have_value("")

    note.fill("Otra.")
    press(page, "Asignar")
    page.get_by_role("button", name="Empezar de cero").click()
    expect(note).to_have_value("")
    note.fill("Solo mía.")
    Session.objects.all().delete()
    press(page, "Asignar")
    sign_in_again(page, "supervisor")
    expect(note).to_have_value("")


@pytest.mark.long
def test_a_file_that_was_lost_with_the_session_is_asked_for_again(shared_desk, page, address):
    supply = shared_desk.supply()
    page.goto(address + shared_desk.arrives(d1(supply), supply).get_absolute_url())
    click(page, "Rechazar")
    page.set_input_files("[name=document1_file]", PDF)
    Session.objects.all().delete()
    send(page)
    sign_in_again(page)
    expect(page.locator("main")).to_contain_text("Vuelva a elegir estos ficheros: documento.pdf")


def test_a_clerk_works_through_today_by_keyboard(shared_desk, page, address):
    notices = []
    for day in (29, 30):
        supply = shared_desk.supply()
        notices.append(shared_desk.arrives(d1(supply, FechaMaximaRechazo=date(2026, 12, day)), supply))
    page.reload()
    page.keyboard.press("?")
    expect(page.get_by_role("dialog")).to_contain_text("Siguiente caso")
    page.keyboard.press("Escape")
    for letter in "jjkxa":
        page.keyboard.press(letter)
    expect(page.get_by_label(str(notices[0]))).to_be_checked()
    expect(page.locator(":focus")).to_have_text("Acepta…")
    key(page, "Enter")
    page.keyboard.press("a")
    expect(page.locator("#go")).to_be_focused()
    assert fresh(notices[0]).state == "pending"
    key(page, "Enter")
    assert fresh(notices[0]).state == "accepted"

    key(page, "n")
    expect(page.locator("h1")).to_contain_text(notices[1].code)
    key(page, "p")
    expect(page.locator("#id_until")).to_be_focused()
    key(page, "Enter")
    expect(page.locator("#reminder")).to_contain_text("Aparcado hasta el 22/12/2026")
    page.keyboard.press("/")
    page.keyboard.type("han")
    expect(page.locator("#search")).to_have_value("han")
    page.keyboard.press("Escape")
    key(page, "h")
    expect(page.locator("#ours")).not_to_contain_text(notices[1].code)

    page.keyboard.press("?")
    page.get_by_label("Usar estas teclas").uncheck()
    page.keyboard.press("Escape")
    page.keyboard.press("/")
    expect(page.locator("#search")).not_to_be_focused()


@pytest.mark.long
def test_the_first_steps_lead_from_an_empty_portal_to_a_delivered_request(empty_portal, page):
    server = empty_portal.serve()
    page.goto(server.says(r"http\S+/setup/\S+"))
    typed = {"name": "Luz de Prueba", "electricity_code": "4321", "username": "jefa"}
    for name, text in (typed | {"password1": PASSWORD, "password2": PASSWORD}).items():
        page.fill(f"#id_{name}", text)
    press(page, "Crear el portal y entrar")
    expect(page.locator(".strip-stall")).to_have_count(0)

    def step(title, *, done):
        page.goto(server.address)
        expect(page.locator("#first-steps .pill-good")).to_have_count(done)
        click(page, title)

    step("Importe sus suministros", done=0)
    rows = f"CUPS;NIF;Nombre;Apellido1;Teléfono\n{cups(1)};{nif(1)};Ana;Ejemplo;600000001"
    page.set_input_files("#id_file", {"name": "lista.csv", "mimeType": "text/csv", "buffer": rows.encode()})
    press(page, "Ver qué cambiaría")
    reload_until(page, "Importar el listado", "#job")
    press(page, "Importar el listado")
    reload_until(page, "creados: 1", "#job")

    step("Configure una distribuidora", done=1)
    follow(page.locator("#result_list").get_by_role("link", name="Distribuidora 1234"))
    page.fill("#id_name", "Redes de Prueba")
    follow(page.locator("[name=_save]"))

    step("Presente su primera solicitud", done=2)
    click(page, cups(1))
    click(page, "Baja o corte")
    page.locator("[name=motive][value='01']").check()
    expect(page.locator("#outlook")).to_contain_text("comprobaciones")
    send(page)

    step("Hágala llegar a la distribuidora", done=3)
    follow(page.get_by_role("button", name="Preparar un zip"))
    with page.expect_download():
        page.get_by_role("link", name="Descargar").click()
    follow(page.get_by_role("button", name="Ya lo he subido"))
    step("Añada a su equipo", done=4)
