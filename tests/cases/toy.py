"""An invented process, just large enough to try the engine without the rules of a real one.

    new ── our 01 ── sent ── 02 ── accepted ── 05 ── ended

A clerk may drop it, and silence may make it lapse. It borrows the schemas of other processes, and
a process code that those schemas allow and that the portal does not manage.
"""

from portal.cases import facts
from portal.cases.checks import refuse
from portal.cases.flow import DISTRIBUTOR, RETAILER, Process, Step, Term, by_clerk, by_system, on_message
from portal.cases.models import Case
from portal.cnmc import ELECTRICITY
from portal.demo.scripts import Reply, rejection
from portal.phrases import phrase, say
from portal.requests.electricity import messages as electricity

NEW = "new"
SENT = "sent"
ACCEPTED = "accepted"
ENDED = "ended"
DROPPED = "dropped"
LAPSED = "lapsed"

BASIS = "Toy rules §1"


def read_acceptance(message):
    return {"day": message.day("FechaAceptacion")}


class Toy(Case):
    spec = Process(
        key="toy",
        name="Toy",
        title="A toy",
        sector=ELECTRICITY,
        code="T1",
        steps=(
            Step("01", "AnulacionSolicitud", phrase("Our message")),
            Step("02", "AceptacionAnulacion", phrase("Toy accepted"), "accept", read_acceptance),
            Step("03", "Rechazo", phrase("Our document")),
            Step("05", "Rechazo", phrase("Toy ended"), "end", electricity.rejection),
        ),
        states={
            NEW: "New",
            SENT: "Sent",
            ACCEPTED: "Accepted",
            ENDED: "Ended",
            DROPPED: "Dropped",
            LAPSED: "Lapsed",
        },
        initial=NEW,
        closed=(ENDED, DROPPED),
    )

    # Each of these three starts a term of ours.
    asked_date = facts.date_fact()
    called_at = facts.moment_fact()
    report_date = facts.date_fact()

    called_back_at = facts.moment_fact()
    accepted_date = facts.date_fact()
    lapses_in_silence = facts.flag_fact()
    fails_to_lapse = facts.flag_fact()
    is_grounded = facts.flag_fact()
    colour = facts.text_fact()
    parts = facts.list_fact()
    sizes = facts.dict_fact()

    class Meta:
        proxy = True
        app_label = "cases"
        default_permissions = ()

    @by_clerk("", phrase("Toy changed"))
    def remember(self, move, **values):
        for name, value in values.items():
            setattr(self, name, value)

    @by_clerk("Send", phrase("Toy sent"), source=NEW, target=SENT)
    def send(self, move, *, findings=(), afterwards=None):
        """The caller chooses what the checks find, and what runs once the case is written."""
        move.send("01", {})
        if afterwards:
            move.then(afterwards)

    def check_send(self, move, *, findings=(), afterwards=None):
        yield from findings

    @by_clerk("Send a document", phrase("Document sent"))
    def send_document(self, move, *, url, kind="07"):
        body = {
            "FechaRechazo": move.rules.today,
            "Rechazo": {"Secuencial": 1, "CodigoMotivo": "99", "Comentarios": "Adjunto."},
            "RegistrosDocumento": {"RegistroDoc": {"TipoDocAportado": kind, "DireccionUrl": url}},
        }
        move.send("03", {"Rechazos": body})

    @by_clerk("Drop", phrase("Toy dropped"), source=[NEW, SENT], target=DROPPED)
    def drop(self, move, *, along_with=None):
        if along_with:
            move.also(along_with, "drop")

    @on_message(source=[NEW, SENT], target=ACCEPTED)
    def accept(self, move, *, day):
        if move.is_newest:
            self.accepted_date = day

    @on_message(source=[NEW, SENT, ACCEPTED], target=ENDED)
    def end(self, move, *, reasons, links):
        self.record_rejection(reasons)

    @by_system(phrase("Toy lapsed"), source=NEW, target=LAPSED)
    def lapse(self, move):
        if self.fails_to_lapse:
            raise RuntimeError("This toy is broken.")

    def guards(self, move, message):
        if self.is_grounded and message.step == "01":
            yield refuse("grounded", phrase("The toy is grounded."), phrase("Wait."))

    def terms(self, rules):
        calendar = rules.calendar
        delivered_at = self.delivery("01")
        if self.asked_date:
            due = calendar.working_days(3, self.asked_date)
            on_expiry = "lapse" if self.lapses_in_silence else ""
            yield Term("send", phrase("Send the toy"), RETAILER, due, BASIS, delivered_at, on_expiry)
        if self.asked_date and self.state == LAPSED:
            due = calendar.working_days(5, self.asked_date)
            yield Term("apology", phrase("Apologise"), RETAILER, due, BASIS)
        if self.called_at:
            due = calendar.hours(12, self.called_at)
            yield Term("call", phrase("Call back"), RETAILER, due, BASIS, self.called_back_at)
        if self.report_date:
            due = calendar.stated(self.report_date)
            yield Term("report", phrase("Report on it"), RETAILER, due, BASIS, outlives=True)
        if delivered_at:
            due = calendar.working_days(5, delivered_at)
            yield Term("answer", phrase("Answer"), DISTRIBUTOR, due, BASIS, self.arrived("accept"))


def acceptance(day=None):
    """The distributor's step 02."""
    return Reply("AceptacionAnulacion", "02", {"AceptacionAnulacion": {"FechaAceptacion": day}})


def ending():
    """The distributor's step 05."""
    return rejection("05", "99")


def timeline(case):
    """The headlines of the case's events, oldest first."""
    return [str(event) for event in case.events.order_by("pk")]


def last_details(case):
    return [say(detail) for detail in case.events.latest("pk").details]
