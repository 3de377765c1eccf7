"""Filing a request from JSON, through its own form and checks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from portal.api import _cells, _typing
from portal.api._bodies import Order
from portal.api._errors import bad_field
from portal.cases.checks import ChecksFailed, Finding, Level
from portal.cases.facts import FormValues
from portal.cases.models import Case
from portal.contracts import _record
from portal.requests import acting, filing
from portal.requests.flow import Request
from portal.requests.forms import RequestForm
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook


@dataclass
class Origin:
    """What a request's form starts from."""

    form: type[RequestForm]
    supply: SupplyPoint | None
    parent: Case | None = None
    values: FormValues = field(default_factory=dict)
    # The draft that it takes the place of.
    editing: Request | None = None

    def blank(self, rules: Rulebook) -> RequestForm:
        return self.form(rules=rules, supply=self.supply, parent=self.parent, initial=self.values)

    def filled(self, given: Mapping[str, object], rules: Rulebook) -> RequestForm:
        make = partial(self.form, rules=rules, supply=self.supply, parent=self.parent)
        return _typing.filled(make, given, start=self.values, column_of=self.form.column_of)


def supply_for(form: type[RequestForm], given: object) -> SupplyPoint | None:
    """Ours with that CUPS. Raises `BadCell` if the form cannot do without it."""
    is_required = "cups" in form.columns.required if form.columns else form.needs_supply
    cups = _cells.row_of({"cups": given}, ["cups"]).cups(required=is_required)
    supply = SupplyPoint.objects.filter(cups20=cups[:20]).first() if cups else None
    form._check_supply(cups, supply)
    return supply


def new_form(form: type[RequestForm], given: Mapping[str, object], rules: Rulebook) -> RequestForm:
    """Its columns are read as a spreadsheet's are. Documents, lists and the rest go straight to the form."""
    origin = Origin(form, supply_for(form, given.get("cups")))
    if origin.supply:  # a change of holder may be due since midnight
        _record.catch_up(rules, only=origin.supply.pk)
        origin.supply.refresh_from_db()
    columns = form.columns.names if form.columns else ()
    cells = {name: value for name, value in given.items() if name in columns and not isinstance(value, list)}
    rest = {name: value for name, value in given.items() if name not in cells}
    for name in rest:
        if cells.get(form.column_of.get(name, "")) is not None:
            raise bad_field(name, _("It is given twice."))
    if columns:
        row = _cells.row_of(cells, columns)
        values = form.values_from(row, origin.supply, rules)
        origin.values = {name: value for name, value in values.items() if value not in (None, "")}
    elif "cups" not in origin.blank(rules).fields:
        rest.pop("cups", None)
    return origin.filled(rest, rules)


def file(
    form: RequestForm, order: Order, *, by: User, editing: Request | None = None
) -> tuple[Case, list[Finding]]:
    """Unlike a clerk, a program cannot keep a draft that a check refuses: nobody would come back to it."""
    draft = form.draft()
    findings = filing.trial(form.model, draft, rules=form.rules, by=by, editing=editing)
    if refusals := [finding for finding in findings if finding.level == Level.REFUSE]:
        raise ChecksFailed(findings, refusals)
    filed = acting.file_request(
        form.model,
        draft,
        rules=form.rules,
        by=by,
        editing=editing,
        version=order.version,
        send=order.submit,
        consent=order.consent,
    )
    return filed, findings
