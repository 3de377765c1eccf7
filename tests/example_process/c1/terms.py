from portal.cases.flow import DISTRIBUTOR, Term
from portal.phrases import phrase
from portal.requests.flow import Request

BASIS = "RD 88/2026 art. 18"


def _of_switching(request, rules):
    if delivered := request.delivery("01"):
        yield Term(
            key="switch",
            name=phrase("Carry out the switch"),
            party=DISTRIBUTOR,
            due=rules.calendar.working_days(10, delivered),
            basis=BASIS,
            done=request.arrived("activate"),
        )


TERMS = (Request.terms_of_answer, Request.terms_of_cancellations, _of_switching)
