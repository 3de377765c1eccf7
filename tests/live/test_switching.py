"""Each electricity process in Chromium, from its form to its activation by the practice distributor."""

import pytest
from playwright.sync_api import expect

from portal.cases.models import Case
from tests.live import test_browser
from tests.live.test_browser import click, open_supply, reload_until, send, start_request
from tests.support.desk import cups, fresh, nif
from tests.support.switches import announced, enquiry, won

pytestmark = pytest.mark.long
practice = test_browser.practice

PERSON = {"nif": nif(500), "name": "Ana", "surname": "Ejemplo", "phone": "600000500"}


def fill(page, **typed):
    for name, text in typed.items():
        page.fill(f"#id_{name}", text)


def choose(page, change):
    page.check(f"input[name=change][value={change}]")


def start_new_customer(page):
    start_request(page, "Nuevo cliente de luz")
    fill(page, cups=cups(500), **PERSON, consent_date="21/12/2026")


def send_once_checked(page, why):
    expect(page.locator("#outlook")).to_contain_text(why)
    expect(page.locator("#outlook")).to_contain_text("Supera todas")
    send(page)


def activated_case(page, kind):
    reload_until(page, "Activad")
    return Case.objects.get(kind=kind)


def test_a_customer_comes_as_they_are(practice, page):
    start_new_customer(page)
    expect(page.get_by_role("heading", name="Tarifa y potencias")).to_be_hidden()
    send_once_checked(page, "(C1), porque solo cambia la comercializadora")
    case = activated_case(page, "C1")
    assert (case.steps, case.supply.status, case.supply.customer.name) == (
        ["01", "02", "05"],
        "active",
        "Ana Ejemplo",
    )


def test_a_customer_comes_with_a_new_holder_and_powers_through_an_incident(practice, page):
    start_new_customer(page)
    choose(page, "both")
    page.locator("details:has(#id_comments) summary").click()
    fill(page, p1="3,45", p2="3,45", comments="#incidencia")
    send_once_checked(page, "(C2), porque también cambian el titular")
    reload_until(page, "Incidencia")
    click(page, "la incidencia")
    page.select_option("#id_answer", "01")
    send(page)
    case = activated_case(page, "C2")
    assert (sorted(case.steps), case.supply.powers) == (["01", "02", "03", "05", "13"], {1: 3450, 2: 3450})


def test_a_new_supply_is_contracted_with_its_certificate(practice, page):
    start_new_customer(page)
    choose(page, "new")
    fill(page, p1="4,6", p2="4,6", cnae="9820")
    expect(page.locator("#outlook")).to_contain_text("Un alta necesita su documentación técnica")
    page.locator("details:has(#id_paper) summary").click()
    page.select_option("#id_paper", "electronic")
    fill(page, paper_code="CIE-500")
    send_once_checked(page, "Se tramitará como alta (A3)")
    assert activated_case(page, "A3").supply.status == "active"


def test_a_contract_changes_its_holder_and_its_power(practice, page):
    supply = practice.supply()
    open_supply(page, supply)
    click(page, "Modificar el contrato")
    choose(page, "both")
    fill(page, p1="3,3", **PERSON)
    send_once_checked(page, "modificación técnica y administrativa (M1)")
    activated_case(page, "M1_contract")
    assert (fresh(supply).customer.nif, fresh(supply).powers) == (nif(500), {1: 3300, 2: 4600})


def test_a_customer_withdraws(practice, page):
    switch = won(practice)
    open_supply(page, switch.supply)
    click(page, switch.code)
    click(page, "Tramitar el desistimiento")
    send_once_checked(page, f"Deshace C1 {switch.code}")
    assert activated_case(page, "E1").supply.status == "ended"


def test_a_reinstatement_is_agreed_to_from_today(practice, page):
    case = practice.arrives(enquiry(), practice.supply(), "E2")
    page.reload()
    click(page, case.code)
    click(page, "Aceptar la reposición")
    send(page)
    assert activated_case(page, "E2").supply.status == "ended"


def test_a_departure_shows_what_it_means_for_an_open_case(practice, page):
    supply = practice.draft("B1", practice.supply(), motive="01").supply
    departure = practice.arrives(announced(), supply, "C1")
    page.reload()
    click(page, departure.code)
    expect(page.locator("main")).to_contain_text("No puede enviarse mientras el cambio esté anunciado")
