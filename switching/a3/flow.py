"""A3. Its flow is in `switching._electricity`."""

from django.utils.translation import gettext_lazy as _

from portal.cases.flow import Body, FollowUp
from portal.supplies.rulebook import Rulebook
from switching._electricity import checks, flow, technical_checks, terms
from switching.a3 import messages


class A3(flow.Arrival):
    """Our request to give power to a supply point that is new, or was disconnected."""

    spec = flow.process(
        "A3",
        _("New supply"),
        steps=messages.STEPS,
        terms=terms.OF_CHANGE,
        at_submission=(
            *checks.OF_ARRIVAL,
            checks.phone,
            checks.tax_address,
            technical_checks.of_terms,
            technical_checks.activity,
        ),
        at_delivery=checks.OF_ARRIVAL_AT_DELIVERY,
        consequences=flow.OF_ARRIVAL,
    )
    cancel_step = "06"
    basis = terms.inferred("A3")
    late_answer_claim = "062"
    late_activation_claim = "063"
    in_course_rejections = {"": "37"}
    in_customers_words = "el alta"
    _ways_round = {"21": FollowUp("C2", _("Ask for a switch instead"))}

    class Meta:
        proxy = True
        default_permissions = ()

    def request_body(self, rules: Rulebook) -> Body:
        assert self._newcomer
        return messages._request_body(self.values, self._newcomer, self.attachments)

    @property
    def topic_label(self) -> str:
        """Its title says it all."""
        return ""
