"""The terms of these processes. We lack the CNMC's documents for them, so each is a setting."""

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.supplies.options import Option
from portal.text import Label


def _term(key: str, default: int, label: Label, *, least: int = 1) -> Option[int]:
    return Option(key, default, forms.IntegerField(label=label, min_value=least, max_value=365))


ANSWER_DAYS = _term(
    "switching_answer_days", 5, _("Working days to answer a C1, C2, A3, M1 or E1, or its cancellation")
)
REPORT_DAYS = _term("switching_report_days", 1, _("Working days to report the activation of one of those"))
INCIDENT_DAYS = _term("switching_incident_days", 30, _("Calendar days to answer an incident of one of those"))

ASK_DAYS = _term("switch_ask_days", 1, _("Working days from the customer's consent to our request to switch"))
SWITCH_HOURS = _term("switch_hours", 24, _("Hours for a switch without field work"))
SWITCH_FIELD_DAYS = _term("switch_field_days", 5, _("Working days for a switch with field work"))
SWITCH_TOTAL_DAYS = _term("switch_total_days", 10, _("Working days that a whole switch may take"))

CHANGE_HOURS = _term("change_hours", 72, _("Hours for a change of contract without field work"))
CHANGE_FIELD_DAYS = _term(
    "change_field_days", 5, _("Working days for a change with field work in low voltage")
)
CHANGE_HIGH_VOLTAGE_DAYS = _term(
    "change_high_voltage_days", 10, _("Working days for a change with field work in high voltage")
)
MONTHS_BETWEEN_CHANGES = _term(
    "months_between_changes", 12, _("Months between two changes of power or tariff (0: no limit)"), least=0
)

WITHDRAWAL_DAYS = _term("withdrawal_days", 14, _("Calendar days in which a customer can withdraw"))
ENQUIRY_DAYS = _term("reinstatement_answer_days", 5, _("Working days to answer a reinstatement's enquiry"))
OUTCOME_DAYS = _term(
    "outcome_days", 10, _("Working days to hear the outcome of an accepted request that has no date")
)
