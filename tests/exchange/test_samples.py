"""Public sample messages, each in an empty database, since unrelated ones share request codes."""

import pytest

from portal.cases.models import Case, Message
from portal.exchange.models import IncomingFile
from tests.support.desk import warnings

pytestmark = pytest.mark.reference

APPLIED = {
    "d101": "informed", "d101_fully_min": "informed", "d101_min_with_info": "pending",
    "d101_motiu_11": "pending", "d101_motiu_13": "informed", "d101_motiu_13_14": "informed",
    "d110": "annulled",
    "m105": "activated", "m202_reject": "not_activated", "m205": "activated",
    "b102_accept": "accepted", "b104_accept": "cancelled", "b105": "activated",
    "r102_accept": "accepted", "r103": "info_requested", "r103_intervenciones": "info_requested",
    "r103_no_add_info": "info_requested", "r105": "closed", "r109": "cancelled", "r109_rej": "requested",
    "a242": "accepted", "a2542": "accepted", "a342": "activated",
    "a442": "field_rejected",
    "a2s42": "leaving", "a3s42": "left", "a4s42": "kept",
    "c111": "leaving", "c106": "left", "c112": "kept",
}  # fmt: skip
OTHER = ["a203", "a2s03", "b205", "f101_factura_atr", "t106"]
# What a retailer sends.
REFUSED = [
    "a103",
    "a142",
    "b101",
    "b116",
    "d102_reject",
    "m101",
    "m101b",
    "m101m",
    "m101r",
    "r101",
    "r104",
    "r108",
]


@pytest.fixture
def take(desk, reference):
    return lambda name: desk.take((reference / "samples" / f"{name}.xml").read_bytes()).totals


def test_every_sample_is_listed(reference):
    assert {path.stem for path in (reference / "samples").iterdir()} == {*APPLIED, *OTHER, *REFUSED}


@pytest.mark.parametrize("name", APPLIED)
def test_a_distributors_sample_is_applied(take, clerk, name):
    assert take(name)["applied"] == 1
    case = Case.objects.get()
    assert case.state == APPLIED[name]
    assert ("readingtype" in warnings(case)) == (name in ("a342", "a3s42"))
    assert case.cups in clerk.get(case).text and clerk.get("/").status == 200


@pytest.mark.parametrize("name", OTHER)
def test_a_sample_of_another_process_can_be_read(take, clerk, name):
    assert take(name)["other"] == 1
    message = Message.objects.get()
    assert message.code in clerk.get(message).text


@pytest.mark.parametrize("name", REFUSED)
def test_a_retailers_sample_is_kept_in_the_tray_and_can_be_read(take, clerk, name):
    assert take(name)["refused"] == 1
    assert "Cabecera" in clerk.get(IncomingFile.objects.get()).tree.find_class("fields")[0].text_content()
