"""The one way in for an electricity customer. It chooses among C1, C2 and A3, and says why."""

from django.utils.translation import gettext_lazy as _

from portal.cases.facts import FormValues
from portal.cases.models import Case
from portal.phrases import Phrase, phrase
from portal.requests.flow import DRAFT, Request
from switching._electricity import asked
from switching._electricity.forms import CHANGES, ArrivalForm
from switching.a3.flow import A3
from switching.c1.flow import C1
from switching.c2.flow import C2

_CHOICES: dict[str, tuple[type[Request], Phrase]] = {
    asked.NOTHING: (C1, phrase("It goes as a plain switch (C1), because only the retailer changes.")),
    asked.HOLDER: (C2, phrase("It goes as a switch with changes (C2), because the holder changes too.")),
    asked.TERMS: (
        C2,
        phrase("It goes as a switch with changes (C2), because the tariff or the powers change too."),
    ),
    asked.HOLDER_AND_TERMS: (
        C2,
        phrase("It goes as a switch with changes (C2), because the holder and the terms change too."),
    ),
    asked.NEW_SUPPLY: (
        A3,
        phrase("It goes as a new supply (A3), because there is no contract to take over."),
    ),
}


class NewCustomerForm(ArrivalForm):
    model = C1
    title = _("New electricity customer")
    changes = CHANGES

    def build(self) -> None:
        super().build()
        self.fields["change"].initial = asked.NOTHING

    @classmethod
    def _kinds(cls) -> list[type[Request]]:
        return [C1, C2, A3]

    def stored_values(self) -> FormValues:
        """Where it starts from a draft, it takes that one's place. It corrects only a request that failed."""
        values = super().stored_values()
        if Case.objects.filter(pk=values.get("corrects", 0), state=DRAFT).exists():
            values["replaces"] = values.pop("corrects")
        return values

    @property
    def _filed_as(self) -> type[Request]:
        model, _why = _CHOICES[self.change]
        return model

    def outlook(self) -> list[Phrase]:
        _model, why = _CHOICES[self.change or asked.NOTHING]
        return [why, *super().outlook()]
