"""The same lives, in which the desk also wins customers, changes their contracts and undoes both."""

from hypothesis import strategies as st
from hypothesis.stateful import rule

from tests.simulation.clerk import NEW_SUPPLY
from tests.simulation.machine import FAVOURITE, Lives, choices, electric, traffic, yes_or_no
from tests.simulation.model import contracting


class LivesWithSwitches(Lives):
    """Kept apart, since these moves take a supply point away so often that few cuts get far among them."""

    @rule(point=electric, traffic=traffic)
    def another_retailer_wants_a_switch_undone(self, point, traffic):
        contracting.enquire(self.world, self._contract(point))
        self._carry(traffic)

    @rule(point=electric, choice=choices, send=yes_or_no, traffic=traffic)
    def a_clerk_wins_a_customer(self, point, choice, send, traffic):
        contract = self._contract(point)
        values = {"cups": contract.cups, "consent_date": self.world.today, **self.clerk.newcomer()}
        holder = {"nif": contract.holder, "name": "Ana"}
        requests = [
            ("C1", holder),
            ("C2", {"change": "holder"}),
            ("C2", holder | {"change": "terms", "p1": 2 + choice % 3, "p2": 2 + choice % 3}),
            ("A3", NEW_SUPPLY),
        ]
        process, own = requests[3 if contract.is_disconnected and choice < 12 else choice % 4]
        self.clerk.file(process, self._supply(point), values | own, send=send)
        self._carry(traffic)

    @rule(choice=choices, days=st.sampled_from([3, 6]), traffic=traffic)
    def the_customer_leaves_and_a_clerk_wins_them_back(self, choice, days, traffic):
        self.the_customer_switches_away_or_back(FAVOURITE, 1, False, days)
        self.a_clerk_wins_a_customer(FAVOURITE, choice, True, traffic)

    @rule(point=electric, choice=choices, send=yes_or_no, traffic=traffic)
    def a_clerk_changes_a_contract(self, point, choice, send, traffic):
        change = ("terms", "holder", "terms", "both", "contact")[choice % 5]
        kilowatts = 2 + choice % 3
        values = {"change": change, "tariff": "018", "p1": kilowatts, "p2": kilowatts}
        values |= self.clerk.newcomer() if change in ("holder", "both") else {}
        self.clerk.file("M1_contract", self._supply(point), values, send=send)
        self._carry(traffic)

    @rule(point=electric, send=yes_or_no, traffic=traffic)
    def the_customer_withdraws(self, point, send, traffic):
        self.clerk.file("E1", self._supply(point), {}, send=send)
        self._carry(traffic)

    @rule(choice=choices, is_a_switch=yes_or_no, traffic=traffic)
    def the_customer_thinks_better_of_it(self, choice, is_a_switch, traffic):
        if is_a_switch:
            self.the_customer_leaves_and_a_clerk_wins_them_back(choice, 3, 6)
        else:
            self.a_clerk_changes_a_contract(FAVOURITE, choice, True, 6)
        self.the_customer_withdraws(FAVOURITE, True, traffic)
