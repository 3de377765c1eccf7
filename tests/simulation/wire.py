"""Between the portal and the model: XML in both directions."""

from collections import defaultdict

from lxml import etree

from portal.demo.scripts import Reply
from tests.simulation.model import claims, contracting, gas, selfconsumption, terminations
from tests.simulation.model.world import Heard
from tests.support.desk import xml

RECEIVERS = {
    "B1": terminations.receive,
    "D1": selfconsumption.receive,
    "M1": selfconsumption.receive,
    **dict.fromkeys(("C1", "C2", "A3", "E1", "E2"), contracting.receive),
    "R1": claims.receive,
    "42": gas.receive,
    "03": gas.receive,
}


def written(letter):
    """Valid XML. What the schema requires and the model did not give is made up."""
    sector = "gas" if letter.process.isdigit() else "electricity"
    reply = Reply(letter.schema, letter.step, letter.body)
    return xml(reply, process=letter.process, code=letter.code, cups=letter.cups, at=letter.at, sector=sector)


def read(content):
    """Without the product's reader."""
    texts = defaultdict(list)
    for element in etree.fromstring(content).iter():
        if element.text and element.text.strip():
            texts[etree.QName(element).localname].append(element.text.strip())

    def first(*names):
        return next(texts[name][0] for name in names if name in texts)

    return Heard(
        process=first("CodigoDelProceso", "processcode"),
        step=first("CodigoDePaso", "messagetype"),
        code=first("CodigoDeSolicitud", "comreferencenum"),
        cups=first("CUPS", "cups"),
        texts=dict(texts),
    )


def hand_over(world, heard):
    is_general_m1 = (heard.process, heard.step) == ("M1", "01") and not heard.text("CAU")
    receive = contracting.receive if is_general_m1 else RECEIVERS[heard.process]
    receive(world, world.contracts[heard.cups[:20]], heard)
