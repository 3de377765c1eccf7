"""An M1 that changes the terms, the holder or administrative data. Its flow is in `switching._electricity`.

A self-consumption M1 is another kind of case. An answer finds its own by the request's code.
"""

from collections.abc import Collection, Iterator

from django.utils.translation import gettext_lazy as _

from portal.cases import _surroundings
from portal.cases.flow import Body
from portal.cases.models.case import SummaryRow
from portal.cases.moves import Move
from portal.cnmc.reader import Record
from portal.contracts import _facts as record
from portal.contracts import _wording, reading
from portal.phrases import phrase
from portal.requests.contracting import ACTIVATED, UNDER_WAY
from portal.requests.electricity.checks import FACTS_READ
from portal.supplies.rulebook import Rulebook
from switching._electricity import asked, flow, terms
from switching.m1 import _consequences, checks, messages
from switching.m1._facts import CORRECTED, essential_code, known_tax_address, person_named

_IN_CUSTOMERS_WORDS = {
    asked.HOLDER: "el cambio de titular",
    asked.TERMS: "el cambio de tarifa o potencia",
    asked.HOLDER_AND_TERMS: "el cambio de titular y de tarifa o potencia",
}


class ContractChange(flow.SwitchingRequest):
    """One that changes the holder belongs to the new one. Any other belongs to the present one."""

    spec = flow.process(
        "M1",
        _("Change of contract"),
        key="M1_contract",
        steps=messages.STEPS,
        terms=terms.OF_CHANGE,
        at_submission=checks.AT_SUBMISSION,
        at_delivery=checks.AT_DELIVERY,
        consequences=_consequences.CONSEQUENCES,
    )
    cancel_step = "06"
    basis = terms.inferred("M1")
    late_answer_claim = "060"
    late_activation_claim = "061"
    in_course_rejections = {"": "40"}
    reads_facts = (*FACTS_READ, record.TERMS, record.CONTRACT_TYPE, record.ESSENTIAL)
    repeats_details = {"contact_phone": "phone", "contact_email": "email"}
    personal_fields = (
        *(CORRECTED + name for name in ("nif", "name", "surname", "second_surname", "passport")),
        *asked.TAX_ADDRESS,
        "same_address",
        "cnae",
        "essential",
    )

    class Meta:
        proxy = True
        default_permissions = ()

    @property
    def in_customers_words(self) -> str:  # type: ignore[override]
        return _IN_CUSTOMERS_WORDS.get(self.topic, "el cambio de datos del contrato")

    @property
    def _can_be_withdrawn(self) -> bool:
        """Not a mere change of holder (table 27, E2), nor of data."""
        return self._changes_terms and super()._can_be_withdrawn

    @property
    def _is_high_voltage(self) -> bool:
        return asked.is_high_voltage(self.values.get("tariff") or self._terms_before["tariff"])

    @classmethod
    def disowns(cls, record: Record) -> bool:
        """One that was filed elsewhere may change a self-consumption, which the other kind follows."""
        return True

    def request_body(self, rules: Rulebook) -> Body:
        assert self.supply
        contract = reading.standing(self.supply, rules)
        values = self.values | {"essential": essential_code(self, contract)}
        if not (self._newcomer or values.get("other_address") or values.get("same_address")):
            values |= known_tax_address(contract.supply)
        return messages._request_body(values, person_named(self, contract), self.attachments)

    def summary(self) -> Iterator[SummaryRow]:
        values = self.values
        if self.topic == asked.CONTACT:
            yield _("Phone"), values.get("contact_phone")
            yield _("E-mail"), values.get("contact_email")
        if corrected := asked.Person.typed_in(values, CORRECTED):
            yield _("Name and NIF"), f"{corrected.whole_name} ({corrected.nif})"
        if period := values.get("billing_period"):
            yield _("Billing period"), _wording.value_of(record.BILLING_PERIOD, period)
        yield from super().summary()

    @property
    def blocks_repeats(self) -> bool:
        """Once a later one is activated, the same change may be wanted again."""
        later = [
            case
            for case in _surroundings.cases_on(self.cups20)
            if case.kind == self.kind and case.pk > self.pk
        ]
        return super().blocks_repeats and (self.is_open or all(case.state != ACTIVATED for case in later))

    def depends_on(self) -> Collection[str]:
        return {*super().depends_on(), *([record.STATUS] if self.state in UNDER_WAY else [])}

    def follow_facts(self, move: Move, changed: Collection[str]) -> None:
        super().follow_facts(move, changed)
        has_left = bool(self.deliveries(self.request_step))
        if record.STATUS in changed and has_left and not move.contract().supply.is_ours:
            text = phrase(
                "The supply point is no longer ours, so the distributor should reject this request."
            )
            self.warn(text, review=True)
