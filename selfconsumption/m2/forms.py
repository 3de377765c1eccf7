"""The form of an M2's one question."""

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.cases.forms import ActionForm
from selfconsumption.m2._reading import NONE_ENDED
from selfconsumption.m2.flow import M2


class _EndedForm(ActionForm):
    """Asks which CAU the supply point left, if any. No answer is chosen beforehand."""

    case: M2
    explanation = _(
        "The message does not say it, so ask the customer or the distributor. This sends nothing."
    )

    def build(self) -> None:
        choices = [(NONE_ENDED, gettext("It stays: another member leaves"))]
        choices += [(cau, gettext("It left CAU %(cau)s") % {"cau": cau}) for cau in self.case._undecided]
        self.add(
            "cau", forms.ChoiceField(label=_("Our supply point"), choices=choices, widget=forms.RadioSelect)
        )
