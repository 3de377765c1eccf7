from portal.cases.requests import ACCEPTED, DRAFT

from portal.cases import contracting, electricity, facts
from portal.cases.checks import refuse
from portal.cases.flow import RETAILER, Next, Notice, Process, Step, Term, by_clerk
from portal.cnmc import ELECTRICITY
from portal.phrases import phrase

WELCOME = Notice("welcome", "A welcome", "Bienvenida a $cups", "Le atenderá $agente.", ("agente",))
STEPS = (
    Step("01", "CambiodeComercializadorSinCambios", phrase("Our request")),
    *electricity.answer_steps("02", "AceptacionCambiodeComercializadorSinCambios", electricity.acceptance),
    *electricity.cancellation_steps("08", "09", "AceptacionAnulacion"),
)


class Welcome(contracting.ContractRequest):
    """A change of retailer after whose acceptance we phone the customer."""

    spec = Process(
        key="WELCOME",
        name="C1",
        title="Welcome",
        sector=ELECTRICITY,
        code="C1",
        steps=STEPS,
        states=contracting.STATES,
        initial=DRAFT,
        closed=contracting.CLOSED,
    )
    cancel_step = "08"
    reply_step = "13"
    basis = "CNMC C1"
    in_customers_words = "el cambio de comercializadora"

    called_on = facts.date_fact()
    agent = facts.text_fact()
    settled = facts.list_fact()

    class Meta:
        proxy = True

    @by_clerk("Call the customer", phrase("Customer called"), source=ACCEPTED)
    def call(self, move, *, agent):
        self.called_on = move.rules.today
        self.agent = agent
        move.notify(WELCOME, agente=agent)

    def check_call(self, move, **arguments):
        if arguments.get("agent") == "robot":
            yield refuse("robot", phrase("A person must call."), phrase("Call yourself."))

    def check_request_cancellation(self, move):
        """For an action that the portal defines."""
        if self.called_on:
            yield refuse("called", phrase("The customer was welcomed."), phrase("Let it go on."))

    def request_checks(self, move):
        yield from super().request_checks(move)
        if self.values.get("comments") == "forbidden":
            yield refuse("comments", phrase("That comment is forbidden."), phrase("Write another."))

    def guards(self, move, message):
        yield from super().guards(move, message)
        if not self.supply.customer.phone:
            yield refuse("phone", phrase("The customer has no phone."), phrase("Add one."))

    def settle(self, move):
        super().settle(move)
        self.settled = [*self.settled, move.action]

    def terms(self, rules):
        yield from super().terms(rules)
        if accepted_at := self.arrived("accept"):
            due = rules.calendar.working_days(2, accepted_at)
            yield Term("call", phrase("Call the customer"), RETAILER, due, "House rule", self.called_on)

    def next_step(self, rules):
        if self.state == ACCEPTED and not self.called_on:
            return Next(phrase("Call the customer."), "call", ours=True)
        return super().next_step(rules)

    def request_body(self, rules):
        flags = {
            "ContratacionIncondicionalPS": False,
            "ContratacionIncondicionalBS": False,
            "IndEsencial": "00",
        }
        return {
            "CambiodeComercializadorSinCambios": {
                "DatosSolicitud": electricity.timing_node(None) | flags,
                "Cliente": electricity.customer_node(self.supply.customer),
                "Comentarios": self.values.get("comments"),
            }
        }
