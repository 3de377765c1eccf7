"""C1, on both sides. Its flows are in `switching._electricity`. It has no incidents."""

from django.utils.translation import gettext_lazy as _

from portal.cases.flow import Body, FollowUp
from portal.supplies.rulebook import Rulebook
from switching._electricity import advice, checks, flow, leaving, terms
from switching.c1 import messages


class C1(flow.Arrival):
    """Our request to take a supply over as it is."""

    spec = flow.process(
        "C1",
        _("Switch to us"),
        steps=messages.STEPS,
        terms=terms.OF_SWITCH,
        at_submission=(*checks.OF_ARRIVAL, checks.social_tariff),
        at_delivery=checks.OF_ARRIVAL_AT_DELIVERY,
        consequences=flow.OF_ARRIVAL,
    )
    cancel_step = "08"
    reply_step = ""
    basis = terms.inferred("C1")
    late_answer_claim = "058"
    late_activation_claim = "059"
    in_course_rejections = {"": "38"}
    in_customers_words = "el cambio de comercializadora"
    _own_advice = advice.OF_SWITCH
    _ways_round = {"02": flow.AS_A_NEW_SUPPLY, "03": FollowUp("C2", _("Ask with a change of holder"))}

    class Meta:
        proxy = True
        default_permissions = ()

    def request_body(self, rules: Rulebook) -> Body:
        assert self._newcomer
        return messages._request_body(self.values, self._newcomer, self.attachments)


class C1Departure(leaving.Departure):
    spec = leaving.process("C1")

    class Meta:
        proxy = True
        default_permissions = ()
