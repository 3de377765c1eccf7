"""The lives of four supply points: a home, two neighbours of one collective, and a gas supply."""

import sys
from collections import Counter
from datetime import timedelta

from django.db import transaction
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from portal.cases import housekeeping
from portal.cases.models import Case, Message
from portal.contracts import editing
from portal.contracts.models import Conflict, Payment
from portal.exchange import outbox
from portal.requests.forms import request_forms
from portal.supplies.models import Customer, Distributor, SupplyPoint
from tests.simulation import invariants, story, wire
from tests.simulation.billing import Billing
from tests.simulation.clerk import PAPERS, Clerk
from tests.simulation.model import gas, selfconsumption, switches, terminations
from tests.simulation.model.world import KNOWN, Contract, Installation, World, activation_node, contract_node
from tests.support.desk import START, THEM, cups, nif

HOME, MEMBER, NEIGHBOUR, GAS = range(4)
LIVES_IN_A_RUN = 4
_WAITING = Message.objects.filter(waiting=True)

# Faults lie where many things happen to one supply point, so most moves of a run fall on its favourite.
FAVOURITE = None
electric = st.sampled_from([FAVOURITE] * 9 + [HOME, MEMBER, NEIGHBOUR])
choices = st.integers(0, 19)
lucks = st.sampled_from([0, 0, 1, 2, 3])
yes_or_no = st.booleans()
# What travels after a move: our messages and then theirs, only ours, only theirs, or none.
# With a number, that many days then pass, and both travel again.
traffic = st.sampled_from(["both", "both", "ours", "theirs", "none", "none", 3, 6, 19])


class Lives(RuleBasedStateMachine):
    """Each run starts from an empty `desk` and is rolled back."""

    desk = None
    # What the runs have done, so that one can see what they reach.
    tally = Counter()

    def __init__(self):
        super().__init__()
        self.transaction = transaction.atomic()
        self.transaction.__enter__()
        self.world = World(START)
        self.billing = Billing(self.world, self.desk.clerk)
        self.clerk = Clerk(self.desk, self.world, self.billing, self.tally)
        self.contracts = [self.world.add(Contract(cups(number), nif(number))) for number in range(GAS)]
        self.contracts.append(self.world.add(Contract(cups(GAS)[:20], nif(GAS), is_gas=True, is_ours=False)))
        self.people = GAS
        self.has_begun = False
        # Whose messages do not get through for now, if anyone's, and for how many more moves.
        self.outage = None
        self.moves_of_outage = 0
        self._tick()

    def teardown(self):
        try:
            if self.has_begun and not sys.exception():
                self.everything_arrives()
                self.tally["lives"] += LIVES_IN_A_RUN
            elif isinstance(error := sys.exception(), AssertionError):
                error.add_note(story.of(error, self.world))
        except AssertionError as error:
            error.add_note(story.of(error, self.world))
            raise
        finally:
            transaction.set_rollback(True)
            self.transaction.__exit__(None, None, None)

    @initialize(
        favourite=st.integers(HOME, NEIGHBOUR),
        has_technical_contract=yes_or_no,
        has_gas=yes_or_no,
        luck=lucks,
    )
    def begin(self, favourite, has_technical_contract, has_gas, luck):
        self.favourite = favourite
        self.has_begun = True
        self.world.luck = luck
        for number in (HOME, NEIGHBOUR):
            self.contracts[number].has_technical_contract = has_technical_contract
        self.billing.send_supplies()
        self._bring_the_member(self.contracts[MEMBER])
        if has_gas:
            self._bring_the_gas_supply(self.contracts[GAS])

    def _bring_the_gas_supply(self, contract):
        contract.is_ours = True
        body = {
            "documentnum": contract.holder,
            "transfereffectivedate": self.world.today - timedelta(days=90),
        }
        letter = self.world.write("A342", "42", "A3", self.world.new_code(), contract, body)
        contract.told_by |= {"ours": letter, "holder": letter}

    def _bring_the_member(self, member):
        """It came to us in the collective, half a year ago."""
        member.installation = Installation(selfconsumption.COLLECTIVE_CAU, True, 4000)
        data = activation_node(self.world, member) | {"Fecha": self.world.today - timedelta(days=180)}
        schema = "ActivacionCambiodeComercializadorSinCambios"
        body = {schema: {"DatosActivacion": data, "Contrato": contract_node(member)}}
        member.told_by["installation"] = self.world.write(
            schema, "C1", "05", self.world.new_code(), member, body
        )
        self._carry("theirs")

    # The clock and the post.

    def _tick(self):
        self.world.now += timedelta(seconds=30)
        self.desk.clock.move_to(self.world.now)

    def _carry(self, traffic):
        self._tick()
        if isinstance(traffic, int):
            self._send()
            self.days_pass(traffic, self.world.luck, "both")
        if traffic in ("both", "ours"):
            self._send()
        if traffic in ("both", "theirs") and self.outage != "theirs":
            self._receive(self._on_their_way())

    def _send(self):
        if self.outage == "ours":
            return
        for distributor in Distributor.objects.filter(pk__in=_WAITING.values("distributor")):
            rules = self.desk.rules
            for shipment in outbox.released_shipments(distributor, rules):
                outbox.confirm(shipment.messages, rules)
                self._hand_over(wire.read(shipment.content), shipment.messages[0].case)
        self._tick()

    def _hand_over(self, heard, case):
        self.tally[f"sent {heard.process} {heard.step}"] += 1
        if (heard.process, heard.step) == ("B1", "01") and heard.text("Motivo") in ("03", "04"):
            invariants.no_wrong_cut(heard, self.world.contracts[case.cups20], self.clerk.debt_in(case))
        self.world.rejections = []
        wire.hand_over(self.world, heard)
        self.tally.update(f"rejected {heard.process} {each.code}" for each in self.world.rejections)
        # A supervisor who closes a case by hand tells the portal that it no longer counts.
        if not Case.objects.filter(cups20=case.cups20, code__in=self.clerk.dismissed).exists():
            invariants.no_foreseeable_rejection(self.world.rejections)

    def _on_their_way(self):
        return [letter for letter in self.world.letters if not letter.has_arrived]

    def _receive(self, letters):
        if letters:
            intake = self.desk.take(*map(wire.written, letters))
            assert not intake.problems, intake.problems
        for letter in letters:
            letter.has_arrived = True

    def _contract(self, point):
        return self.contracts[self.favourite if point is FAVOURITE else point]

    def _is_neighbour(self, point):
        return self._contract(point) is not self.contracts[HOME]

    def _supply(self, point):
        return SupplyPoint.objects.filter(cups20=self._contract(point).cups[:20]).first()

    @rule(days=st.sampled_from([1, 3, 5, 8, 16, 21, 35, 70]), luck=lucks, traffic=traffic)
    def days_pass(self, days, luck, traffic):
        self.world.luck = luck
        for _day in range(days):
            self.world.next_morning()
        self._tick()
        if traffic in ("both", "theirs") and self.outage != "theirs":
            self._receive(self._on_their_way())
        self.desk.watch()
        self._carry(traffic)

    @rule(order=st.randoms(use_true_random=True), count=st.integers(1, 6), days=st.sampled_from([0, 4, 15]))
    def letters_come_late_twice_and_out_of_order(self, order, count, days):
        self.days_pass(days, self.world.luck, "ours")
        letters = self._on_their_way()
        order.shuffle(letters)
        self._receive([*letters[:count], order.choice(self.world.letters)])

    @rule(whose=st.sampled_from(["ours", "theirs"]), moves=st.integers(4, 12))
    def messages_stop_getting_through(self, whose, moves):
        self.outage = whose
        self.moves_of_outage = moves

    @rule(request=st.sampled_from(["cut", "termination", "M1", "notice", "claim"]), choice=choices)
    def the_outbox_jams_with_a_request_in_it(self, request, choice):
        self.messages_stop_getting_through("ours", 3 + choice % 4)
        if request == "notice":
            self.a_notice_comes_and_is_answered(choice, "theirs", "none")
        elif request == "M1":
            self.a_clerk_files_an_m1(FAVOURITE, choice, True, "none")
        elif request == "claim":
            self.a_clerk_files_a_claim(FAVOURITE, "F-1", True, "none")
        else:
            self.a_clerk_files_a_b1(FAVOURITE, "03" if request == "cut" else "01", 0, True, "none")

    @rule()
    def everything_arrives(self):
        self.outage = None
        self._carry("ours")
        self._receive(self._on_their_way()[::-1])
        self.desk.watch()
        self.clerk.answer_questions()
        invariants.record_is_true(self.world)
        invariants.no_case_is_closed_too_soon(self.world, self.clerk.dismissed)
        invariants.no_case_waits_in_vain(self.world)
        invariants.feed_tells_the_record()
        invariants.every_open_case_is_in_sight(self.clerk)

    @invariant()
    def every_open_case_is_in_sight(self):
        self.tally["moves"] += 1
        self.moves_of_outage -= 1
        if self.moves_of_outage <= 0:
            self.outage = None
        invariants.every_open_case_is_in_sight(self.clerk)

    # What happens out there.

    @rule(point=electric, choice=choices, is_terse=yes_or_no, traffic=traffic)
    def someone_asks_for_a_self_consumption(self, point, choice, is_terse, traffic):
        contract = self._contract(point)
        selfconsumption.propose(
            self.world, contract, choice, is_neighbour=self._is_neighbour(point), is_terse=is_terse
        )
        self._carry(traffic)

    @rule(choice=choices, is_terse=yes_or_no, traffic=traffic)
    def the_collective_changes(self, choice, is_terse, traffic):
        self.someone_asks_for_a_self_consumption(MEMBER, choice, is_terse, "none")
        self.someone_asks_for_a_self_consumption(NEIGHBOUR, choice, is_terse, traffic)

    @rule(point=electric, is_terse=yes_or_no, traffic=traffic)
    def a_technical_contract_is_signed_or_a_member_objects(self, point, is_terse, traffic):
        if self._contract(point).installation:
            selfconsumption.hear_another_members_objection(self._contract(point))
        else:
            selfconsumption.sign_technical_contract(self.world, self._contract(point), is_terse=is_terse)
        self._carry(traffic)

    @rule(point=electric | st.just(GAS), days=st.integers(1, 8), again=yes_or_no, traffic=traffic)
    def the_customer_switches_away_or_back(self, point, days, again, traffic):
        contract = self._contract(point)
        if not contract.is_gas:
            switches.switch(self.world, contract, days)
        elif contract.is_ours:
            gas.switch(self.world, contract, days, asks_again=again)
        else:
            gas.cancel_another_process(self.world, contract)
        self._carry(traffic)

    @rule(point=electric, told_by=st.sampled_from(["clerk", "list", "nobody yet"]), traffic=traffic)
    def the_holder_changes(self, point, told_by, traffic):
        contract = self._contract(point)
        self.people += 1
        if switches.modify_from_another_system(self.world, contract, holder=nif(self.people)):
            if told_by == "list":
                self.billing.send_supplies()
            elif told_by == "clerk":
                person = {"first_name": "Eva", "surname": "Prueba", "phone": "600000002"}
                customer = Customer.objects.create(nif=contract.holder, **person)
                by = {"rules": self.desk.rules, "by": self.desk.clerk}
                editing.change_holder(self._supply(point), customer, day=self.world.today, **by)
                contract.told_by["holder"] = KNOWN
        self._carry(traffic)

    @rule(point=electric, is_essential=yes_or_no, is_listed=yes_or_no, traffic=traffic)
    def a_protection_begins_or_ends(self, point, is_essential, is_listed, traffic):
        contract = self._contract(point)
        if is_essential:
            switches.change_essential(self.world, contract)
        else:
            contract.has_social_tariff = not contract.has_social_tariff
            contract.told_by["social tariff"] = None
        if is_listed:
            self.billing.send_supplies()
        self._carry(traffic)

    @rule(point=electric, what=st.sampled_from(["power", "01", "03"]), traffic=traffic)
    def another_system_files_a_request(self, point, what, traffic):
        contract = self._contract(point)
        if what == "power":
            switches.modify_from_another_system(self.world, contract, watts=contract.watts + 100)
        else:
            terminations.file_from_another_system(self.world, contract, what)
        self._carry(traffic)

    # Billing's lists.

    @rule(point=electric, motive=st.sampled_from(["03", "03", "04"]), traffic=traffic)
    def billing_lists_its_debtors(self, point, motive, traffic):
        self.billing.debt_of(self._contract(point))
        self.billing.send_cuts(motive)
        self._carry(traffic)

    @rule(choice=choices, traffic=traffic)
    def a_customer_pays(self, choice, traffic):
        if unpaid := [debt for debt in self.billing.debts.values() if not debt.is_paid]:
            self.billing.send_payment(unpaid[choice % len(unpaid)])
        self._carry(traffic)

    @rule(kind=st.sampled_from(["cuts", "supplies", "payments"]), traffic=traffic)
    def a_list_is_imported_again(self, kind, traffic):
        self.billing.send_again(kind)
        self._carry(traffic)

    # The desk.

    @rule(
        point=electric,
        motive=st.sampled_from(["03", "03", "04", "01", "02"]),
        days=st.sampled_from([0, 0, 2, 9]),
        send=yes_or_no,
        traffic=traffic,
    )
    def a_clerk_files_a_b1(self, point, motive, days, send, traffic):
        values = {"motive": motive, "day": self.world.today + timedelta(days=days) if days else None}
        debt = self.billing.debt_of(self._contract(point)) if motive in ("03", "04") else None
        if debt:
            knows_the_debtor = debt.holder == self._supply(point).customer.nif
            values |= {"debt": debt.reference, "debtor": "" if knows_the_debtor and days else debt.holder}
        self.clerk.file("B1", self._supply(point), values, send=send, debt=debt)
        self._carry(traffic)

    @rule(point=electric, choice=choices, send=yes_or_no, traffic=traffic)
    def a_clerk_files_an_m1(self, point, choice, send, traffic):
        supply = self._supply(point)
        if self._contract(point).installation:
            changes = [
                {"change": "shares"},
                {"power1": 20 + choice},
                {"change": "leave"},
                {"subsection": "20"},
            ]
            values = changes[choice % len(changes)]
        else:
            cau = selfconsumption.COLLECTIVE_CAU if self._is_neighbour(point) else f"{supply.cups}A000"
            values = {"cau": cau, "collective": self._is_neighbour(point), "kind": "12", "subsection": "21"}
            values |= {"power1": "4", "installation1": "01"}
        self.clerk.file("M1", supply, values | (PAPERS if choice % 5 else {}), send=send)
        self._carry(traffic)

    @rule(point=electric, invoice=st.sampled_from(["F-1", "F-2"]), send=yes_or_no, traffic=traffic)
    def a_clerk_files_a_claim(self, point, invoice, send, traffic):
        values = {"subtype": "009", "invoice": invoice, "comments": "No es su lectura."}
        self.clerk.file("R1", self._supply(point), values, send=send)
        self._carry(traffic)

    @rule(days=st.sampled_from([0, 6]), send=yes_or_no, traffic=traffic)
    def a_clerk_files_a_gas_switch(self, days, send, traffic):
        contract = self.contracts[GAS]
        values = {"cups": contract.cups, "nif": contract.holder, "name": "Ana", "surname": "Ejemplo"}
        values |= {"distributor": Distributor.objects.for_code("gas", THEM).pk, "phone": "600000003"}
        values |= {"toll1": "R1", "consent_date": self.world.today}
        if days:
            values |= {"timing": "04", "day": self.world.today + timedelta(days=days)}
        self.clerk.file("A1_42", None, values, send=send)
        self._carry(traffic)

    @rule(choice=choices, traffic=traffic)
    def a_clerk_works_through_today(self, choice, traffic):
        """Each case gets the action that Today offers for it."""
        for pk in Case.objects.filter(needs_us=True).order_by("pk").values_list("pk", flat=True):
            case = Case.objects.get(pk=pk)
            action = case.upcoming(self.desk.rules).action
            if action == "record_answer" and choice % 3:  # the customer is on the phone, and agrees
                action = "send_m1"
            if action in self.clerk.actions(case):
                self.clerk.act(case, action, choice)
        self._carry(traffic)

    @rule(button=choices, traffic=traffic)
    def a_clerk_has_second_thoughts(self, button, traffic):
        """About the last request that is still open."""
        requests = Case.objects.filter(is_open=True, kind__in=list(request_forms()))
        if case := requests.order_by("pk").last():
            actions = [action for action in self.clerk.actions(case) if action != "close_by_hand"]
            if actions:
                self.clerk.act(case, actions[button % len(actions)], button)
        self._carry(traffic)

    @rule(choice=choices, first=traffic, then=traffic)
    def a_notice_comes_and_is_answered(self, choice, first, then):
        self.someone_asks_for_a_self_consumption(FAVOURITE, choice, choice > 14, first)
        self.a_clerk_works_through_today(choice, then)

    @rule(first=traffic, then=traffic)
    def a_debtor_is_listed_and_pays(self, first, then):
        self.billing_lists_its_debtors(FAVOURITE, "03", first)
        self.a_customer_pays(-1, then)

    @rule(which=choices, button=choices, choice=choices, traffic=traffic)
    def a_clerk_presses_any_button(self, which, button, choice, traffic):
        offers = [(case, self.clerk.actions(case)) for case in Case.objects.order_by("-pk")[:8]]
        if offers := [(case, actions) for case, actions in offers if actions]:
            case, actions = offers[which % len(offers)]
            action = actions[button % len(actions)]
            is_rare = action == "close_by_hand" and choice % 4
            self.clerk.act(case, actions[0] if is_rare else action, choice)
        self._carry(traffic)

    @rule(job=st.sampled_from(["edit", "edit", "collective", "void", "note"]), yes=yes_or_no, traffic=traffic)
    def someone_works_on_another_page(self, job, yes, traffic):
        by = {"rules": self.desk.rules, "by": self.desk.clerk}
        if job == "collective":
            self.clerk.answer_for_the_collective(accepts=yes)
        elif job == "edit" and (draft := Case.objects.filter(state="draft", is_open=True).last()):
            self.clerk.edit(draft, send=yes)
        elif job == "void" and (payment := Payment.objects.filter(voided_at=None).last()):
            self.billing.void_payment(payment, self.desk.supervisor)
        elif job == "note" and (case := Case.objects.last()):
            housekeeping.add_note(case, text="No contesta.", **by)
            housekeeping.assign(case, to=self.desk.supervisor if yes else None, **by)
        self._carry(traffic)

    @rule(traffic=traffic)
    def a_supervisor_settles_the_conflicts(self, traffic):
        """By keeping what holds, where that is true."""
        for conflict in Conflict.objects.filter(fact__in=["status", "terms", "holder"]):
            contract = self.world.contracts[conflict.supply.cups20]
            fact = {"status": "ours", "terms": "watts"}.get(conflict.fact, conflict.fact)
            if contract.was_told(fact):
                by = {"rules": self.desk.rules, "by": self.desk.supervisor}
                self.tally["conflicts settled"] += editing.settle_conflicts(
                    [conflict.pk], reason="Visto.", **by
                )
        self._carry(traffic)
