"""The M1 form, filled in from the notice that it accepts or from the self-consumption in force."""

from decimal import Decimal
from functools import cached_property
from typing import cast

from django import forms
from django.urls import reverse
from django.utils.html import format_html
from django.utils.http import urlencode
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.cases.documents import DocumentField, kept_attachment, link_attachment
from portal.cases.facts import FormValues
from portal.cases.flow import Body
from portal.cases.forms import When, phone_field
from portal.cnmc import _holders, identifiers
from portal.cnmc.fields import DateField
from portal.contracts import reading
from portal.phrases import Phrase, phrase
from portal.requests.electricity.forms import document_kinds
from portal.requests.electricity.forms import kilowatts_field as kilowatts_field
from portal.requests.flow import Draft
from portal.requests.forms import RequestForm
from portal.supplies import _powers
from portal.supplies.models import SupplyPoint
from selfconsumption import motives, participation
from selfconsumption._changes import ANY_CHANGE, Change, has_ended
from selfconsumption._history import History
from selfconsumption.d1 import _settling
from selfconsumption.d1.flow import ACTIVATED, D1
from selfconsumption.forms import cau_field, sharing_fields
from selfconsumption.m1 import _contract, _effects, messages
from selfconsumption.m1.flow import CHANGES, M1
from selfconsumption.messages import (
    AGREEMENT,
    CERTIFICATE,
    COEFFICIENTS,
    Generator,
    InstallationData,
    watts_of,
)

# The changes after which the supply point is still in the self-consumption.
STAYING: When = ("change", ["technical", "shares", "data"])
GENERATOR_FIELDS = messages.GENERATOR_FIELDS
# The field for each kind of document.
DOCUMENTS = {
    AGREEMENT: "agreement",
    COEFFICIENTS: "coefficients",
    CERTIFICATE: "certificate",
}
TWO_PERIOD_TARIFF = _powers.TWO_PERIOD_TARIFF

_PERIODS = range(1, 7)
_DAYS_TO_ANSWER = 5
_GENERATOR_LABELS = {
    "installation": _("Connection"),
    "scheme": _("Metering scheme"),
    "auxiliary": _("Has auxiliary services"),
    "single": _("One contract for both"),
}


def _watts(kilowatts: Decimal) -> int:
    return round(kilowatts * 1000)


def _with_generators(announced: InstallationData, current: dict[str, InstallationData]) -> InstallationData:
    """A notice that names no generator leaves those in force as they are."""
    if announced["generators"] or announced["cau"] not in current:
        return announced.copy()
    return {**announced, "generators": current[announced["cau"]]["generators"]}


class M1Form(RequestForm):
    """Asks to join, change or leave a self-consumption."""

    model = M1
    title = _("Self-consumption (M1)")
    schema = messages.SCHEMA

    @cached_property
    def sources(self) -> list[InstallationData]:
        """The installations that the request starts from. The form edits the first and carries the rest."""
        assert self.supply
        stored = self.initial.get("installations")
        if isinstance(stored, list):
            return stored
        in_force = participation.in_force(self.supply.participations.all())
        current = {cau: row.data for cau, row in in_force.items()}
        if isinstance(self.parent, D1) and self.parent.installations:
            # Of a leaving and a joining in one notice, “leave” must never end the one that is joined.
            ended_first = sorted(self.parent.installations, key=lambda item: not has_ended(item))
            return [_with_generators(announced, current) for announced in ended_first]
        noticed = self.parent.group if isinstance(self.parent, D1) else ""
        chosen = current.get(self.initial.get("cau") or noticed)
        if chosen:
            return [chosen]
        if self._resumes_a_failure and (failed := self._last_failed()):
            return failed
        collectives_first = sorted(
            current.values(), key=lambda item: not (self.parent and item["collective"])
        )
        return collectives_first[:1]

    @property
    def _resumes_a_failure(self) -> bool:
        """Whether it follows an M2 step 02, or the notice that the supply can now be contracted."""
        if isinstance(self.parent, D1):
            return motives._CONTRACTABLE in self.parent.motives
        return bool(self.parent)

    def _last_failed(self) -> list[InstallationData]:
        """Those of the last notice or request on the supply point that was not activated."""
        assert self.supply
        for case in self.supply.cases.order_by("-opened_at"):
            if isinstance(case, D1 | M1) and case.state != ACTIVATED and case.installations:
                return case.installations
        return []

    @property
    def generators(self) -> list[Generator]:
        """Those of the installation that is edited. With none known, a blank one to fill in."""
        if self.sources and self.sources[0]["generators"]:
            return self.sources[0]["generators"]
        return [{}]

    # The fields.

    def build(self) -> None:
        self._add_installation()
        self._add_contract()
        self.section(_("Documents"))
        self._add_sharing_documents()
        self._add_certificate()
        for number, generator in enumerate(self.generators, start=1):
            self._add_generator(number, generator)
            self._add_owner(number)
        self._add_date_and_comments()

    def _add_installation(self) -> None:
        unchosen = [] if self._change() else [("", "—")]
        self.add("change", forms.ChoiceField(label=_("What changes"), choices=[*unchosen, *CHANGES.items()]))
        self.add("cau", cau_field())
        for name, label in (("kind", _("Type")), ("subsection", _("Subsection"))):
            self.add(name, self.field_for(messages.ELEMENTS[name], label=label), when=STAYING, half=True)
        self.add("collective", forms.BooleanField(label=_("It is a collective"), required=False))

    def _add_contract(self) -> None:
        """What an M1 must repeat of the contract, where we do not hold it."""
        assert self.supply
        self.section(_("The supply point lacks these"))
        contract = reading.standing(self.supply, self.rules)
        supply = contract.supply
        if supply.essential and not contract.essential_kind:
            essential = self.field_for(
                messages.ELEMENTS["essential"], label=_("Essential supply"), required=True
            )
            self.add("essential", essential)
        if not self.supply.customer.phone:
            self.add("phone", phone_field())
        tariff = self.field_for(messages.ELEMENTS["tariff"], label=_("Tariff"))
        assert isinstance(tariff, forms.ChoiceField)
        tariffs = [code for code, _label in cast(list[tuple[str, str]], tariff.choices) if code]
        if supply.tariff not in tariffs:
            self.add("tariff", tariff)
        if "tariff" in self.fields or not _contract.usable_powers(supply, supply.tariff):
            self._add_powers(
                supply, six_period_tariffs=[code for code in tariffs if code != TWO_PERIOD_TARIFF]
            )

    def _add_powers(self, supply: SupplyPoint, *, six_period_tariffs: list[str]) -> None:
        """Stored powers that the tariff cannot have are not offered, so that nobody sends them unread."""
        known = {} if _powers.fault(supply.tariff, supply.powers) else supply.kilowatts
        for period in _PERIODS:
            field = kilowatts_field(f"P{period} (kW)", initial=known.get(period) or None)
            if period <= 2 or supply.tariff in six_period_tariffs:
                self.add(f"p{period}", field, half=True)
            elif "tariff" in self.fields:
                self.add(f"p{period}", field, when=("tariff", six_period_tariffs), half=True)

    def _add_sharing_documents(self) -> None:
        assert self.supply
        cau = str(self.given("cau") or self.prefilled().get("cau", "")).strip().upper()
        leaves = (self.given("change") or self._change()) == "leave"
        members = [] if leaves else [self.supply.cups]
        for name, field in sharing_fields(self.rules, cau=cau, members=members).items():
            self.add(name, field, when=("collective", ["on"]))
        self.fields["coefficients"].help_text = format_html(
            '<a href="{}?{}">{}</a>',
            reverse("coefficients"),
            urlencode({"cau": cau, "back": self.initial.get("page", "")}),
            _("Build it from a spreadsheet of shares"),
        )
        # That page comes back here with the token of the file that it built.
        built = kept_attachment(self.initial.get("built", ""), self.rules, kind=COEFFICIENTS)
        if built:
            self.initial["coefficients"] = built

    def _add_certificate(self) -> None:
        kinds = document_kinds(CERTIFICATE, "08", "07")
        label = _("Generator's certificate, or another document")
        self.add("certificate", DocumentField(self.rules, kinds=kinds, label=label))

    def _add_generator(self, number: int, generator: Generator) -> None:
        needs_no_typing = bool(self.parent) and messages.has_power_and_connection(generator)
        self.section(gettext("Generator %(number)s") % {"number": number}, folded=needs_no_typing)
        # A request about coefficients may leave out a generator that we do not know.
        when = STAYING if generator else ("change", ["technical", "data"])
        self.add(f"power{number}", kilowatts_field(_("Installed power (kW)")), when=when, half=True)
        for name, path in messages.GENERATOR_ELEMENTS.items():
            self.add(
                f"{name}{number}", self.field_for(path, label=_GENERATOR_LABELS[name]), when=when, half=True
            )

    def _add_owner(self, number: int) -> None:
        fields = {
            "nif": forms.CharField(
                label=_("New owner's NIF"),
                max_length=14,
                required=False,
                help_text=_("Only if the owner changes."),
            ),
            "name": forms.CharField(label=_("First name or company name"), max_length=80, required=False),
            "surname": forms.CharField(label=_("First surname"), max_length=80, required=False),
            "phone": phone_field(required=False),
        }
        for name, field in fields.items():
            self.add(f"owner_{name}{number}", field, when=("change", ["data"]), half=True)

    def _add_date_and_comments(self) -> None:
        self.section(_("Date and comments"), folded=True)
        day = DateField(label=_("Date"), required=False, help_text=_("Blank: as soon as possible."))
        self.add("day", day, half=True)
        if "phone" not in self.fields:
            self.add("phone", phone_field(required=False), half=True)
        self.add("comments", self.field_for(messages.ELEMENTS["comments"], label=_("Comments")))

    # Their starting values.

    def prefilled(self) -> FormValues:
        assert self.supply
        values: FormValues = {"change": self._change(), "phone": self.supply.customer.phone}
        if self.sources:
            source = self.sources[0]
            values["cau"] = source["cau"]
            values["kind"] = source["kind"]
            values["subsection"] = source["subsection"]
            values["collective"] = source["collective"]
        if isinstance(self.parent, D1) and any(wish.is_collective for wish in self.parent._wishes):
            values["collective"] = values.get("collective") or self._change() in ("shares", "")
        for number, generator in enumerate(self.generators, start=1):
            for name, code in messages.generator_codes(generator).items():
                values[f"{name}{number}"] = code
            kilowatts = Decimal(watts_of(generator)) / 1000
            values[f"power{number}"] = kilowatts or None
        links = self.parent.links if self.parent else []
        for kind, url in links:
            if kind in DOCUMENTS:
                values[DOCUMENTS[kind]] = link_attachment(url, kind=kind)
        return values

    def _change(self) -> str:
        """The kind of change that the notice calls for. Where it does not say who leaves, the clerk must."""
        notice = self.parent
        if not isinstance(notice, D1):
            return "technical"
        if notice._needs_side:
            return ""
        if notice.leaves:
            says_which = len(notice._wishes) == 1 or any(map(has_ended, notice.installations))
            return "leave" if says_which else ""
        wishes = [wish for wish in notice._wishes if wish.motive != motives._CONTRACTABLE]
        if wishes and all(wish.changes & {Change.SHARES, Change.OTHER_LEAVES} for wish in wishes):
            return "technical" if any(wish.changes == ANY_CHANGE for wish in wishes) else "shares"
        if wishes and all(wish.changes == {Change.DATA} for wish in wishes):
            return "data"
        return "technical"

    # What comes of them.

    def clean(self) -> None:
        for number in range(1, len(self.generators) + 1):
            self._check_owner(number)

    def _check_owner(self, number: int) -> None:
        name = f"owner_nif{number}"
        nif = identifiers.clean_nif(self.cleaned_data.get(name) or "")
        if not nif:
            return
        self.cleaned_data[name] = nif
        if not _holders.is_acceptable(nif):
            self.add_error(name, _("This NIF is not valid."))
        self.require(f"owner_name{number}", f"owner_phone{number}")

    def draft(self) -> Draft:
        draft = super().draft()
        installation = self._edited_installation()
        draft.values["installations"] = [installation, *self.sources[1:]]
        draft.values["powers"] = self._typed_powers()
        if not isinstance(draft.parent, D1):
            draft.parent = self._notice_answered(draft.values)
        return draft

    def _notice_answered(self, values: FormValues) -> D1 | None:
        """Filed from the supply point, it still answers a notice that asks for the same."""
        assert self.supply
        effect = _effects.of_ours(values, History(self.supply).at(self.rules.now))
        for notice in D1.all().filter(cups20=self.supply.cups20).order_by("-opened_at"):
            if notice.follow_ups() and _settling.is_answered_by(notice, effect):
                return notice
        return None

    def _edited_installation(self) -> InstallationData:
        values = self.cleaned_data
        generators = [
            self._edited_generator(number, known) for number, known in enumerate(self.generators, start=1)
        ]
        # The type and the subsection are not asked of one who leaves: `ended` gives them.
        installation = InstallationData(
            cau=values["cau"].upper(),
            kind=values.get("kind", ""),
            subsection=values.get("subsection", ""),
            collective=values["collective"],
            generators=[generator for generator in generators if generator],
        )
        if self.sources:
            installation = self.sources[0] | installation
        if values["change"] == "leave":
            return participation.ended(installation)
        return installation

    def _edited_generator(self, number: int, known: Generator) -> Generator:
        kilowatts = self.cleaned_data.get(f"power{number}")
        if not kilowatts:
            return known
        codes = {name: self.cleaned_data.get(f"{name}{number}") for name in GENERATOR_FIELDS}
        return messages.edited_generator(
            known, codes=codes, watts=_watts(kilowatts), owner=self._new_owner(number)
        )

    def _new_owner(self, number: int) -> Body | None:
        values = self.cleaned_data
        if not values.get(f"owner_nif{number}"):
            return None
        return messages.owner_node(
            nif=values[f"owner_nif{number}"],
            name=values[f"owner_name{number}"],
            surname=values[f"owner_surname{number}"],
            phone=values[f"owner_phone{number}"],
        )

    def _typed_powers(self) -> dict[str, int]:
        """In watts, by period."""
        typed = {period: self.cleaned_data.get(f"p{period}") for period in _PERIODS}
        return {str(period): _watts(kilowatts) for period, kilowatts in typed.items() if kilowatts}

    def outlook(self) -> list[Phrase]:
        lines = []
        if isinstance(self.parent, D1):
            lines.append(phrase("Sending it accepts notice %(code)s.", code=self.parent.code))
        answer_due = self.rules.calendar.working_days(_DAYS_TO_ANSWER, self.rules.today)
        lines.append(phrase("The distributor has until %(day)s to answer.", day=answer_due.day))
        return lines
