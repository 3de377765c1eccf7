"""The customer is on the phone: finding them by anything, and what to tell them."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import translation

from portal.cases import _profiles, registry
from portal.cases._search import finding, indexing
from portal.cases.models._derived import SearchKey, UnindexedRow
from portal.contracts import editing
from portal.demo.scripts import Reply, rejection
from portal.supplies.models import SupplyPoint
from tests.support.contracts import gas, run_list
from tests.support.debts import cut_off, pay
from tests.support.desk import cups, fresh, nif
from tests.support.pages import listed
from tests.support.personal_data import erase, grow_old, leave
from tests.support.replies import B1_ENDED, CLAIM, R1_ACCEPTED, b1_accepted, d1

CUPS = cups(4_5678_9312)
NIF = nif(731_524)


@pytest.fixture(params=["waiting", "indexed"])
def search(request, clerk):
    """A row is found alike before and after the worker has reached it."""

    def find(text):
        if request.param == "indexed":
            indexing.catch_up()
            assert not UnindexedRow.objects.exists()
        return clerk.get("/search/", q=text)

    return find


@pytest.fixture
def caller(desk):
    desk.supply(address="Avenida Mayor, 120, Soria")
    person = {"nif": NIF, "first_name": "María José", "surname": "Peña", "second_surname": "Ruiz"}
    person |= {"phone": "+34 611 22 33 44", "email": "Maria.Pena@example.com"}
    return desk.supply(
        cups=CUPS, address="C/ Mayor nº 12, 3º B, Aranda de Duero", province="Burgos", customer=person
    )


def invoice(desk, supply, number):
    general = {"DatosGeneralesFactura": {"CodigoFiscalFactura": number}}
    body = {"Facturas": {"FacturaATR": {"DatosGeneralesFacturaATR": general}}}
    desk.arrives(Reply("Facturacion", "01", body), supply, "F1")


def test_a_caller_is_found_by_whatever_they_can_give(desk, search, caller):
    invoice(desk, caller, "ATR-2026-000815")
    pay(desk, caller, "FV/2026/77")
    texts = [
        *("611223344", "611 22 33 44", "0034611223344", "611223"),
        *("maria.pena@example.com", "MARIA.PENA@"),
        *("calle mayor 12", "Mayor, 12 aranda", "mayor 12 burgos", "mayor aranda", "aranda de duero"),
        *("atr 2026 000815", "fv-2026-77", "000815"),
        *(CUPS[-10:], CUPS[12:18], CUPS[14:20].lower(), CUPS[8:14], CUPS[2:14], CUPS[:12], "9312"),
        *(NIF[:6], NIF[-5:], "***3152**", NIF.lower()),
        *("pena maria", "mar ruiz", "ruiz"),
    ]
    assert [text for text in texts if search(text).url != caller.get_absolute_url()] == []


def test_what_is_only_alike_finds_nothing(search, caller):
    texts = [
        "611223345",
        "maria.pena@example.org",
        "mayor 1",
        "mayor 12 soria",
        "maria lopez",
        "09312",
        "@",
        "·",
    ]
    assert [text for text in texts if "Nothing matches" not in search(text).text] == []


def test_an_invoice_number_or_a_claimants_phone_finds_its_case(desk, search, caller):
    claimant = {"claimant": "03", "claimant_nif": nif(5), "claimant_name": "Ana", "claimant_surname": "Gil"}
    claim = desk.file("R1", caller, **CLAIM | {"invoice": "A-4471"}, **claimant, claimant_phone="622334455")
    cut = desk.file("B1", desk.supply(), motive="03", debt="000098765")
    found = [search(text).url for text in ("a4471", "622 33 44 55", "98765")]
    assert found == [case.get_absolute_url() for case in (claim, claim, cut)]


def test_a_cau_finds_its_cases_however_it_is_typed(desk, search, caller):
    notice = desk.arrives(d1(caller), caller)
    assert search(f"{notice.group[:6]} {notice.group[6:]}".lower()).url == notice.get_absolute_url()


def test_a_changed_phone_or_address_is_found_and_the_old_one_is_not(desk, search, caller):
    search("611223344")
    editing.change_contact(caller, phone="699887766", email="", rules=desk.rules, by=desk.clerk)
    editing.correct_supply(fresh(caller), address="Ronda Sur, 5", reason="", rules=desk.rules, by=desk.clerk)
    assert {search(text).url for text in ("699887766", "ronda sur 5")} == {caller.get_absolute_url()}
    assert all("Nothing matches" in search(text).text for text in ("611223344", "mayor 12"))


def test_a_lists_new_supply_points_and_new_holders_are_found(search, caller):
    rows = [
        f"{cups(70)};{nif(70)};Eva;Sanz;655000111;Plaza Nueva 3",
        f"{CUPS};{nif(71)};Luis;Soto;655000222;",
    ]
    run_list("\n".join(["cups;nif;nombre;apellido1;telefono;direccion", *rows]))
    assert search("655000222").url == caller.get_absolute_url()
    assert cups(70) in search("655000111").text and cups(70) in search("nueva 3").text
    assert search("611223344").url == caller.customer.get_absolute_url()


def test_the_lists_find_by_phone_too(desk, clerk, caller):
    rows = {"supply": caller, "case": desk.arrives(d1(caller), caller)}
    assert listed(clerk.get("/cases/", q="611223344"), rows) == ["case"]
    assert listed(clerk.get("/supplies/", find="mayor 12"), rows) == ["supply"]


def test_a_search_that_could_not_look_at_everything_says_so(desk, clerk, caller, monkeypatch):
    source = indexing.SOURCES[2]
    monkeypatch.setitem(indexing.SOURCES, 2, source._replace(at_once=1))
    assert "still indexing" in clerk.get("/search/", q="mayor 12").text
    indexing.catch_up()
    monkeypatch.setattr(finding, "_MOST_CANDIDATES", 1)
    assert "there may be more" in clerk.get("/search/", q="mayor").text


def test_an_erasure_leaves_no_key_but_those_of_the_cups(desk, caller):
    invoice(desk, caller, "ATR-815")
    pay(desk, caller, "FV-77")
    desk.hear(desk.file("R1", caller, claimant="06", **CLAIM | {"invoice": "ATR-815"}), rejection("02", "99"))
    others = set(indexing.keys_now(1, [caller.customer_id - 1]) + indexing.keys_now(2, [caller.pk - 1]))
    indexing.catch_up()
    assert {key[0] for key in SearchKey.objects.values_list("key", flat=True)} == set("aeinpt")
    leave(desk, caller)
    grow_old(desk)
    assert erase(desk).entry.customers == 1
    left = set(SearchKey.objects.values_list("key", "row")) - others
    assert left and all(key[1:] in CUPS.lower() for key, _row in left)


def said(desk, case):
    with translation.override("es"):
        return _profiles.of(fresh(case)).sentence(desk.rules)


def test_each_matter_is_one_sentence_with_its_date(desk, caller):
    notice = desk.arrives(d1(caller), caller)
    claim = desk.hear(desk.file("R1", caller, **CLAIM), R1_ACCEPTED)
    ending = desk.hear(desk.file("B1", desk.supply(), motive="01"), b1_accepted())
    assert [said(desk, case) for case in (notice, claim, ending)] == [
        "Sobre su alta en el autoconsumo, necesitamos saber si está de acuerdo; "
        "si no se opone como tarde el jueves 7 de enero, el cambio se dará por aceptado.",
        "Sobre su reclamación, ya está admitida y en estudio; "
        "el plazo de la distribuidora acaba el martes 29 de diciembre.",
        "Sobre la baja de su contrato, "
        "la distribuidora ha aceptado la solicitud y ha dado como fecha el martes 12 de enero.",
    ]


def test_a_cut_is_never_told_as_safe_until_a_day_nor_as_unpaid_once_paid(desk):
    asked = desk.file("B1", desk.supply(), motive="03")
    assert said(desk, asked).endswith("puede producirse en cualquier momento.")
    cut = cut_off(desk)
    assert "pediremos el reenganche en cuanto conste el pago" in said(desk, cut)
    pay(desk, cut.supply)
    assert "estamos pidiendo el reenganche" in said(desk, cut)
    assert said(desk, desk.deliver(cut)).endswith(
        "ya hemos pedido el reenganche; "
        "el plazo de la distribuidora acaba el martes 22 de diciembre a las 10:00."
    )


def test_the_result_reads_the_present_holders_matters_and_not_a_former_holders(desk, clerk, caller):
    desk.file("B1", caller, motive="03")
    assert "About the cut for non-payment" in clerk.get("/search/", q="mayor").text
    assert "About the cut for non-payment" in clerk.get(caller).text
    editing.change_holder(
        caller, desk.supply().customer, day=desk.rules.today, reason="", rules=desk.rules, by=desk.clerk
    )
    assert "About the cut" not in clerk.get("/search/", q="mayor").text + clerk.get(caller).text
    assert "About the cut for non-payment" in clerk.get(caller.customer).text


def test_every_kind_of_case_has_words_of_its_own():
    for key, entry in registry.PROCESSES.items():
        assert _profiles.for_model(entry.model).subject is not _profiles.Profile.subject, key


def test_a_holder_still_to_come_and_a_supply_point_that_a_message_brings_are_found(desk, search, caller):
    run_list(f"cups;nif;nombre;apellido1;fecha_alta\n{CUPS};{nif(71)};Luis;Soto;01/02/2027")
    assert "Luis Soto" in search("luis soto").text
    unknown = SupplyPoint(cups=cups(555)[:20], sector="gas")
    holder = {"documentnum": nif(555), "documenttype": "01", "firstname": "Luz", "familyname1": "Gas"}
    desk.arrives(gas("A3-41", "2026-12-20", **holder), unknown, "41")
    assert "Luz Gas" in search(unknown.cups[-6:]).text


def test_a_former_holders_invoice_leads_to_them_and_each_sentence_says_whose_it_is(desk, search, caller):
    pay(desk, caller, "X-99887")
    heir = desk.supply(customer={"first_name": "Eva"}).customer
    editing.change_holder(caller, heir, day=desk.rules.today, reason="", rules=desk.rules, by=desk.clerk)
    assert search("X-99887").url == caller.customer.get_absolute_url()
    for name in ("Ana", "Luz"):
        desk.file("B1", desk.supply(customer={"first_name": name}), motive="03", debt=f"F-2026-{name}")
    assert search("F-2026").tree.xpath("//*[@id='aloud']//b/text()") == ["Luz Ejemplo", "Ana Ejemplo"]


def test_no_sentence_about_a_cut_outruns_the_facts(desk):
    assert "falta que llegue a la distribuidora" in said(desk, desk.queue("B1", desk.supply(), motive="03"))
    refused = desk.file("B1", desk.supply(), motive="03")
    ended = cut_off(desk)
    for cut in (refused, ended):
        pay(desk, cut.supply)
        desk.deliver(cut)
    assert "nos consta su pago" in said(desk, desk.hear(refused, rejection("04", "A5")))
    assert "ha dado de baja el contrato" in said(desk, desk.hear(ended, B1_ENDED))
    overtaken = cut_off(desk)
    desk.file("B1", overtaken.supply, motive="04")
    assert said(desk, overtaken).endswith("en cuanto conste el pago.")


def test_more_cuts_among_the_results_take_no_more_queries(desk, clerk):
    counts = []
    for _round in range(2):
        cut_off(desk)
        cut_off(desk)
        indexing.catch_up()
        clerk.get("/search/", q="ejemplo")
        with CaptureQueriesContext(connection) as made:
            assert "has been cut since" in clerk.get("/search/", q="ejemplo").text
        counts.append(len(made))
    assert counts[0] == counts[1]
