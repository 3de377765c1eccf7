"""C2, on both sides. Its flows are in `switching._electricity`."""

from django.utils.translation import gettext_lazy as _

from portal.cases.flow import Body, FollowUp
from portal.supplies.rulebook import Rulebook
from switching._electricity import advice, asked, checks, flow, leaving, technical_checks, terms
from switching.c2 import messages


class C2(flow.Arrival):
    """Our request to take a supply over, and to change its contract."""

    spec = flow.process(
        "C2",
        _("Switch to us, with changes"),
        steps=messages.STEPS,
        terms=terms.OF_SWITCH,
        at_submission=(
            *checks.OF_ARRIVAL,
            checks.social_tariff,
            checks.phone,
            checks.tax_address,
            technical_checks.of_terms,
            technical_checks.second_change,
        ),
        at_delivery=checks.OF_ARRIVAL_AT_DELIVERY,
        consequences=flow.OF_ARRIVAL,
    )
    cancel_step = "08"
    basis = terms.inferred("C2")
    late_answer_claim = "058"
    late_activation_claim = "059"
    in_course_rejections = {"": "39"}
    in_customers_words = "el cambio de comercializadora"
    _own_advice = advice.OF_SWITCH
    _ways_round = {"02": flow.AS_A_NEW_SUPPLY}

    class Meta:
        proxy = True
        default_permissions = ()

    def request_body(self, rules: Rulebook) -> Body:
        assert self._newcomer
        return messages._request_body(self.values, self._newcomer, self.attachments)

    def follow_ups(self) -> dict[str, FollowUp]:
        has_nothing_to_change = self.topic == asked.HOLDER and "55" in dict(self.reasons)
        if has_nothing_to_change and self.can_be_corrected:
            return {"ask_otherwise": FollowUp("C1", _("Ask without a change of holder"))}
        return super().follow_ups()


class C2Departure(leaving.Departure):
    spec = leaving.process("C2")

    class Meta:
        proxy = True
        default_permissions = ()
