"""A message finds its case first, and only then its step. Two kinds of case share the code M1 here."""

from dataclasses import replace
from datetime import date
from unittest import mock

import pytest

from portal.cases import facts, registry
from portal.cases.flow import Process, Step, on_message
from portal.cases.models import Case, Message
from portal.cnmc import ELECTRICITY
from portal.demo.scripts import Reply, incident, rejection
from portal.phrases import phrase, say
from portal.requests import filing
from portal.requests.electricity import messages as electricity
from portal.requests.flow import ACCEPTED, DRAFT, REJECTED, REQUESTED, STATES, Draft, Request
from tests.support.desk import fresh, xml
from tests.support.replies import M1_ACCEPTED, d1

ACTIVATION = Reply("ActivacionModificacionDeATR", "05")


def read_activation(message):
    return {"tariff": message.text("TarifaATR")}


class ChangeOfTariff(Request):
    """Unlike the self-consumption M1, it has its own actions and readers, and knows no incident."""

    spec = Process(
        key="M1_tariff",
        name="M1",
        title="Change of tariff",
        sector=ELECTRICITY,
        code="M1",
        steps=(
            Step("01", "AnulacionSolicitud", phrase("Our tariff request")),
            Step(
                "02",
                "AceptacionModificacionDeATR",
                phrase("Tariff agreed"),
                "agree",
                when=electricity.says_yes,
            ),
            Step("02", "Rechazo", phrase("Tariff denied"), "deny", when=electricity.says_no),
            Step("05", "ActivacionModificacionDeATR", phrase("Tariff changed"), "change", read_activation),
        ),
        states={**STATES, "changed": "Changed"},
        initial=DRAFT,
        closed=(REJECTED, "changed"),
    )
    cancel_step = "06"
    basis = "Invented"

    tariff = facts.text_fact("tariff")

    class Meta:
        proxy = True
        app_label = "cases"
        default_permissions = ()

    @classmethod
    def may_open(cls, record):
        return not record.root.text("CAU")

    def request_body(self, rules):
        return {}

    @on_message(source=REQUESTED, target=ACCEPTED)
    def agree(self, move):
        pass

    @on_message(source=REQUESTED, target=REJECTED)
    def deny(self, move):
        pass

    @on_message(target="changed")
    def change(self, move, *, tariff):
        self.tariff = tariff


@pytest.fixture(params=["registered first", "registered last"], autouse=True)
def order(request):
    """Which kind is registered first must not matter."""
    built_in = dict(registry.PROCESSES)
    with mock.patch.dict(registry.PROCESSES, clear=request.param == "registered first"):
        registry.register(ChangeOfTariff)
        registry.PROCESSES.update(built_in)
        yield


@pytest.fixture
def tariff_request(desk):
    draft = Draft.about(desk.supply(), {})
    case = filing.create_draft(ChangeOfTariff, draft, rules=desk.rules, by=desk.clerk)
    return desk.deliver(desk.do(case, "submit"))


@pytest.fixture
def solar_request(desk):
    supply = desk.supply()
    return desk.file("M1", supply, parent=desk.arrives(d1(supply), supply))


def test_each_kind_gets_its_own_answers_from_one_batch(desk, tariff_request, solar_request):
    answers = [desk.answer(case, M1_ACCEPTED) for case in (tariff_request, solar_request)]
    assert not desk.take(*answers).problems
    assert fresh(tariff_request).events.latest("pk").action == "agree"
    assert fresh(solar_request).events.latest("pk").action == "accept"
    assert fresh(solar_request).planned_date == date(2027, 1, 12)
    assert [case.state for case in Case.objects.filter(process="M1")] == [ACCEPTED, ACCEPTED]


def test_the_cases_own_kind_tells_a_yes_from_a_no(desk, tariff_request):
    case = desk.hear(tariff_request, rejection("02", "99"))
    assert case.state == REJECTED
    assert str(case.events.latest("pk")) == "Tariff denied"


def test_the_cases_own_kind_reads_the_message(desk, tariff_request):
    contract = {"Contrato": {"CondicionesContractuales": {"TarifaATR": "019"}}}
    case = desk.hear(tariff_request, replace(ACTIVATION, body={"ActivacionModificaciones": contract}))
    assert case.state == "changed"
    assert case.tariff == "019"


def test_a_message_is_labelled_by_its_cases_kind(desk, tariff_request, solar_request):
    for case in (tariff_request, solar_request):
        desk.hear(case, M1_ACCEPTED)
    assert tariff_request.messages.get(step="02").label == "Tariff agreed"
    assert solar_request.messages.get(step="02").label == "Request accepted"


def test_a_step_that_only_the_other_kind_has_opens_no_second_case(desk, tariff_request):
    intake = desk.take(desk.answer(tariff_request, incident("03", "01")))
    assert [say(cause) for _name, cause in intake.problems] == ["Process M1 has no step 03."]
    assert Case.objects.count() == 1


def test_an_answer_with_another_cups_moves_neither_kind(desk, tariff_request):
    intake = desk.take(desk.answer(tariff_request, M1_ACCEPTED, cups=desk.supply().cups))
    assert "so it was not applied" in say(intake.problems[0][1])
    assert Case.objects.get().state == REQUESTED


def test_an_unknown_request_opens_a_case_of_the_kind_that_says_it_is_its_own(desk):
    supply = desk.supply()
    case = desk.arrives(M1_ACCEPTED, supply, "M1")
    assert case.filed_elsewhere
    assert case.kind == "M1_tariff"


def test_a_kind_that_may_not_open_a_message_leaves_it_to_the_next(desk):
    supply = desk.supply()
    solar = {"Contrato": {"Autoconsumo": {"DatosCAU": {"CAU": f"{supply.cups}A000"}}}}
    case = desk.arrives(replace(ACTIVATION, body={"ActivacionModificaciones": solar}), supply, "M1")
    assert case.kind == "M1"


def test_the_later_steps_of_an_unknown_request_find_the_case_that_it_opened(desk):
    header = {"process": "M1", "code": "900000000001", "cups": desk.supply().cups}
    assert not desk.take(xml(M1_ACCEPTED, **header), xml(ACTIVATION, **header)).problems
    assert Case.objects.get().steps == ["02", "05"]
    assert not Message.objects.filter(case=None).exists()
