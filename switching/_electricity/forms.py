"""What a clerk fills in to bring a customer: the base of C1's, C2's and A3's forms, and of their guide."""

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.cases.documents import DocumentField
from portal.cases.facts import FormValues
from portal.cases.forms import CHANNELS, ActionForm, cups_field, distributor_field
from portal.cnmc import ELECTRICITY
from portal.cnmc.fields import DateField
from portal.phrases import Phrase, phrase, say
from portal.requests.electricity.forms import document_kinds
from portal.requests.flow import Draft, Request
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.sheets import Row
from switching._electricity import asked, cells, options
from switching._electricity._facts import PROOF_OF_CONSENT
from switching._electricity.asked import Person
from switching._electricity.fields import SwitchingForm, box

CHANGES = {
    asked.NOTHING: _("Nothing: it has a contract in this person's name, which stays as it is"),
    asked.HOLDER: _("The holder: its contract is in someone else's name"),
    asked.TERMS: _("The tariff or the powers"),
    asked.HOLDER_AND_TERMS: _("The holder, and also the tariff or the powers"),
    asked.NEW_SUPPLY: _("It has no contract: the supply is new, or was disconnected"),
}
SWITCHES = (asked.NOTHING, asked.HOLDER, asked.TERMS, asked.HOLDER_AND_TERMS)
COLUMNS = (
    "cups",
    *cells.PERSON,
    "consentimiento",
    "referencia_consentimiento",
    "fecha",
    "distribuidora",
    "direccion",
    "vivienda_habitual",
    "comentarios",
)
REQUIRED_COLUMNS = ("cups", "nif", "consentimiento")


class ArrivalForm(SwitchingForm):
    needs_supply = False
    brings_supply = True
    _is_in_menus = False

    @classmethod
    def offered_for(cls, supply: SupplyPoint) -> bool:
        return supply.sector == ELECTRICITY and not supply.is_ours

    def build(self) -> None:
        self.add("cups", cups_field(), half=True)
        distributor = distributor_field(
            ELECTRICITY, required=False, help_text=_("Blank: the one that the CUPS names.")
        )
        self.add("distributor", distributor, half=True)
        self.add("address", forms.CharField(label=_("Address of the supply"), max_length=255, required=False))
        self.add_change()
        self.section(_("The customer"))
        self.add_person(self.changes)
        self._add_consent()
        self.add_terms()
        self.add_activity([asked.NEW_SUPPLY], required=True)
        essential = self.element("essential", _("Essential supply"), required=False)
        self.add_for([asked.NEW_SUPPLY], "essential", essential, half=True)
        self.add_papers(folded=set(self.changes) != {asked.NEW_SUPPLY})
        self.add_tax_address([*asked.WITH_HOLDER, *asked.WITH_TERMS])
        self.section(_("Date and conditions"), folded=True)
        self.add_timing()
        self._add_conditions()
        self.add_notes()

    def _add_consent(self) -> None:
        self.section(_("Their consent"))
        self.add("consent_date", DateField(label=_("Date of the customer's consent")), half=True)
        # It is part of the proof, so nothing is presumed.
        channels = [("", "—"), *((key, say(text)) for key, text in CHANNELS.items())]
        channel = forms.ChoiceField(label=_("How the consent was given"), choices=channels, required=False)
        self.add("consent_channel", channel, half=True)
        reference = forms.CharField(
            label=_("Reference of the consent"),
            max_length=100,
            required=False,
            help_text=_("That of the recording or of the signed contract."),
        )
        self.add("consent_reference", reference)
        proof = DocumentField(
            self.rules,
            kinds=document_kinds("07"),
            label=_("Proof of the consent"),
            help_text=_("It stays with the case, and is not sent."),
        )
        self.add(PROOF_OF_CONSENT, proof)

    def _add_conditions(self) -> None:
        even_if_cut = box(
            _("Go ahead even if the supply is cut or being cut"),
            help_text=_("If it is cut, the switch reconnects it and the distributor charges us for that."),
        )
        self.add_for(SWITCHES, "even_if_cut", even_if_cut)
        self.add_for(
            SWITCHES,
            "leaves_social_tariff",
            box(_("The customer gives up the social tariff, if they have it")),
        )

    def prefilled(self) -> FormValues:
        """A request that names its person takes nothing from whoever held the supply point before."""
        if self.initial.get("nif"):
            return {}
        if isinstance(self.parent, Request) and self.parent.values:
            return self._instead_of(self.parent)
        if not self.supply:
            return {}
        values = {"cups": self.supply.cups, "distributor": self.supply.distributor_id}
        if self.supply.customer.erased_at:
            return values
        person = Person.of(self.supply.customer)
        return values | {
            "address": self.supply.address,
            "nif": person.nif,
            **person.name._asdict(),
            "passport": person.other_document,
            "phone": person.phone,
            "email": person.email,
        }

    def _instead_of(self, rejected: Request) -> FormValues:
        """All that was typed for a request of another process, which this one corrects."""
        change = {asked.NOTHING: asked.HOLDER, asked.NEW_SUPPLY: asked.TERMS}.get(rejected.topic, "")
        return rejected.values | {"change": change, "corrects": rejected.pk}

    def draft(self) -> Draft:
        cups = self.cleaned_data["cups"]
        supply = SupplyPoint.objects.filter(cups20=cups[:20]).first()
        if chosen := self.cleaned_data["distributor"]:
            distributor = Distributor.objects.get(pk=chosen)
        elif supply and supply.sector == ELECTRICITY and supply.status != SupplyPoint.Status.PROSPECT:
            distributor = supply.distributor
        else:
            distributor = Distributor.objects.for_code(ELECTRICITY, cups[2:6])
        return Draft(self.stored_values(), distributor, cups, supply, self.parent)

    def outlook(self) -> list[Phrase]:
        lines = super().outlook()
        if self.change in SWITCHES and not (self.given("day") or self.given("next_reading")):
            due = self.rules.calendar.working_days(self.rules[options.SWITCH_TOTAL_DAYS], self.rules.today)
            lines.append(phrase("It must carry out the switch by %(day)s.", day=due.day))
        return lines


def values_in(row: Row) -> FormValues:
    """Of `COLUMNS`."""
    return {
        "cups": row.cups(),
        **cells.person_in(row),
        "consent_date": row.day("consentimiento"),
        "consent_reference": row.text("referencia_consentimiento"),
        **cells.timing_in(row),
        "address": row.text("direccion"),
        "comments": row.text("comentarios"),
        "distributor": cells.distributor_in(row),
    }


class CancellationForm(ActionForm):
    """Of any of these requests."""

    explanation = _(
        "A request that has not left is cancelled at once. Otherwise the distributor decides, and it may "
        "refuse if the work has begun."
    )
