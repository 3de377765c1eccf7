"""A clerk who presses any button, but says nothing untrue."""

from contextlib import suppress
from unittest.mock import Mock

from django import forms

from portal.cases.checks import ChecksFailed, Consent
from portal.cases.models import Case
from portal.cases.moves import Move
from portal.requests import acting, filing
from portal.requests.flow import CORRECT
from portal.requests.forms import request_forms
from selfconsumption.collectives import Collective, answer_all
from tests.simulation.model import selfconsumption
from tests.support.desk import nif
from tests.support.replies import SHARING, link

PAPERS = {**SHARING, "certificate": link("10")}
NEW_SUPPLY = {"cnae": "9820", "p1": "4,6", "p2": "4,6", "paper": "electronic", "paper_code": "CIE-1"}
# The findings that a person may go past without knowing better than the portal.
MATTERS_OF_JUDGEMENT = ("claim ", "F1", "leave", "J2", "late")
# What no message says, and the record depends on. The clerk answers these, and never closes a case over one.
QUESTIONS = ("judge_guess", "state_motive", "state_what_ended")


class Clerk:
    def __init__(self, desk, world, billing, tally):
        self.desk = desk
        self.world = world
        self.billing = billing
        self.tally = tally
        # By the case's id, for the requests that would cut a supply.
        self.debts = {}
        # The codes of the cases that a person closed on their own account.
        self.dismissed = set()
        self.newcomers = 0

    def debt_in(self, case):
        return self.billing.debts.get(case.values.get("debt")) or self.debts.get(case.pk)

    def _consent(self, findings, debt):
        keys = [finding.key for finding in findings]
        is_owed = debt and not debt.is_paid
        true = [
            key
            for key in keys
            if key.startswith(MATTERS_OF_JUDGEMENT) or (key.startswith("payment ") and is_owed)
        ]
        return Consent("Comprobado.", true)

    def file(self, process, supply, values, *, send, parent=None, debt=None, editing=None):
        """As on the page: a request that a check stops is not kept."""
        rules = self.desk.rules
        form = request_forms()[process].filled(values, rules=rules, supply=supply, parent=parent)
        if not form.is_valid():
            return
        by = {"rules": rules, "by": self.desk.clerk, "editing": editing}
        consent = self._consent(filing.trial(form.model, form.draft(), **by), debt)
        with suppress(ChecksFailed):
            case = acting.file_request(form.model, form.draft(), send=send, consent=consent, **by)
            self.debts[case.pk] = debt
            self.tally[f"{'edit' if editing else 'file'} {process}"] += 1

    def newcomer(self):
        self.newcomers += 1
        return {"nif": nif(500 + self.newcomers), "name": "Eva", "surname": "Prueba", "phone": "600000002"}

    def edit(self, draft, *, send):
        """Open it and save it as it stands."""
        debt = self.debt_in(draft) if draft.kind == "B1" else None
        values = draft.values_to_edit()
        self.file(draft.kind, draft.supply, values, send=send, parent=draft.parent, debt=debt, editing=draft)

    def answer_for_the_collective(self, *, accepts):
        answer = {"decision": "accept", **SHARING} if accepts else {"decision": "reject", "comment": "No."}
        pending = [notice.pk for notice in Collective(selfconsumption.COLLECTIVE_CAU).pending]
        job = Mock(user=self.desk.clerk)
        self.tally["answered for the collective"] += len(
            list(answer_all(job, notices=pending, answer=answer))
        )

    def actions(self, case):
        """The next step's comes first."""
        names = list(acting.possible_actions(case, self.desk.supervisor))
        if getattr(case, "can_be_corrected", False):
            names.insert(0, CORRECT)
        suggested = case.upcoming(self.desk.rules).action
        return sorted(names, key=lambda name: name != suggested)

    def act(self, case, action, choice):
        debt = self.debt_in(case) if case.kind == "B1" else None
        if action == "send_m1":
            self.file("M1", case.supply, PAPERS if choice % 4 else {}, send=choice != 1, parent=case)
        elif follow_up := case.follow_ups().get(action):
            values = self.newcomer() if follow_up.process == "M1_contract" else {}
            values |= NEW_SUPPLY if follow_up.process == "A3" else {}
            self.file(follow_up.process, case.supply, values, send=choice != 1, parent=case)
        elif action == CORRECT:
            values = acting.values_for_correction(case)
            self.file(case.kind, case.supply, values, send=True, parent=case.parent, debt=debt)
        elif (said := self._truth_for(case, action, debt)) is not None:
            self._press(case, action, said, choice, debt)

    def _press(self, case, action, said, choice, debt):
        rules = self.desk.rules
        form_class = acting.form_for(case, action)
        typed = {
            name: _any_value(field, choice)
            for name, field in form_class(case=case, rules=rules).fields.items()
        }
        form = form_class(typed | said, case=case, rules=rules)
        assert form.is_valid(), (action, form.errors)
        arguments = form.arguments()
        consent = self._consent(Move(case, rules, self.desk.supervisor).findings(action, **arguments), debt)
        with suppress(ChecksFailed):
            acting.perform(case, action, rules=rules, by=self.desk.supervisor, consent=consent, **arguments)
            self.tally[f"{case.kind} {action}"] += 1
            if action in ("close_by_hand", "give_up", "keep_closed"):
                self.dismissed.add(case.code)
            if action in ("reconnect", "record_payment") and debt:
                debt.is_paid = True

    def _truth_for(self, case, action, debt):
        """What only the customer or the distributor can tell. None if the action would say a falsehood."""
        contract = self.world.contracts[case.cups20]
        matter = self.world.requests.get(case.code)
        if action == "state_side":
            return {"side": "stays" if matter.change == selfconsumption.OTHER_LEAVES else "leaves"}
        if action == "state_what_ended":  # the model sends such an M2 only to the member who leaves
            return {"cau": case._undecided[0]}
        if action == "judge_guess":  # the model's other system never asks for new shares
            return {"answer": "no"}
        if action == "state_motive":
            return {"motive": matter.motive}
        if action == "note_holder_change":
            return {"code": "000000000001"}
        if action == "close_by_hand" and set(QUESTIONS) & set(self.actions(case)):
            return None
        if action == "confirm_restored" and contract.is_cut:
            return None
        if action == "keep_debt" and debt and debt.is_paid:
            return None
        return {}

    def answer_questions(self):
        for case in Case.objects.filter(needs_us=True).order_by("pk"):
            for action in [each for each in QUESTIONS if each in self.actions(case)]:
                self.act(case, action, 0)


def _any_value(field, choice):
    if isinstance(field, forms.ChoiceField) and not field.initial:
        codes = [code for code, _label in field.choices if code]
        return codes[choice % len(codes)]
    if field.initial is not None:
        return field.initial
    needs_words = field.required or isinstance(field.widget, forms.Textarea)
    return "Texto." if needs_words else None
