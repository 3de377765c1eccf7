"""Gas A1_42, on both sides, and process 03, which cancels it (CNMC A1_42 §4 and §6)."""

from tests.simulation.model.world import DAY, KNOWN, Matter, working_days

# By `World.luck`.
INCIDENT = 1
NEW_DATE = 2
FAILS_IN_THE_FIELD = 3


class Switch(Matter):
    process = "42"

    def answer(self, schema, step, **fields):
        process = "03" if schema.endswith("03") else None
        said = {"responsehour": self.world.now.time(), "documentnum": self.contract.holder}
        return self.write(schema, step, said | fields, process=process, code=fields.get("comreferencenum"))


class Arrival(Switch):
    def take(self, heard):
        contract = self.contract
        day = heard.day("reqtransferdate")
        rivals = [each for each in contract.running(Switch) if each is not self]
        reasons = {"R37": rivals[0].cause} if rivals else {}
        if contract.is_ours:
            reasons["R43"] = contract.told_by["ours"]
        if day and day < self.world.today:
            reasons["R08"] = KNOWN
        if self.refuse(heard, "A2", reasons):
            self.end()
            return
        self.new_holder = heard.text("newdocumentnum")
        self.luck = self.world.luck
        self.day = max(day or self.world.today, working_days(3, self.world.today))
        self.answer("A242", "A2", result="01", foreseentransferdate=self.day)
        self.on(self.day, self._go_to_the_field)

    def write_refusal(self, step, codes):
        self.answer("A242", step, result="05", resultreason=codes[0])

    def _go_to_the_field(self):
        luck = self.luck
        self.luck = 0
        if luck == INCIDENT:
            self.waits_for_retailer = True
            self.write("A2542", "A25", {"informationtype": "031"})
            self.on(self.world.today + 31 * DAY, self._fail)
        elif luck == NEW_DATE:
            day = working_days(4, self.world.today)
            self.write("A2542", "A25", {"informationtype": "060", "interventiondate": day})
            self.on(day, self._go_to_the_field)
        elif luck == FAILS_IN_THE_FIELD:
            self._fail()
        else:
            self._activate()

    def _fail(self):
        self.answer("A442", "A4", resultreason="R84")
        self.end()

    def _activate(self):
        contract = self.contract
        contract.is_ours = True
        contract.holder = self.new_holder or contract.holder
        letter = self.answer("A342", "A3", transfereffectivedate=self.world.today, essentialtype="0")
        contract.told_by |= {"ours": letter, "holder": letter}
        self.end()

    def hear_reply(self):
        if self.waits_for_retailer:
            self.waits_for_retailer = False
            self.appointments = []
            self.after(2, self._activate)

    def hear_cancellation(self, heard):
        fields = {"comreferencenum": heard.code, "annulmentreason": "037"}
        if self in self.contract.matters:
            self.answer("A203", "A2", result="01", **fields)
            self.end()
        else:
            self.world.note_rejection(heard, "R42", self.last_letter)
            self.answer("A203", "A2", result="05", resultreason="R42", **fields)


class Departure(Switch):
    def __init__(self, world, contract, days):
        super().__init__(world, contract)
        self.code = self.code[-10:]
        day = working_days(days, world.today)
        self.answer("A2S42", "A2S", foreseentransferdate=day)
        self.on(day, self._fail if world.luck == FAILS_IN_THE_FIELD else self._activate)

    def _fail(self):
        self.answer("A4S42", "A4S", resultreason="R84")
        self.end()

    def _activate(self):
        letter = self.answer("A3S42", "A3S", transfereffectivedate=self.world.today)
        self.end()
        self.world.end_contract(self.contract, letter)

    def call_off(self):
        self.answer("A2S03", "A2S", result="01", annulmentreason="037", reqcode=self.world.new_code()[-10:])
        self.end()


def receive(world, contract, heard):
    if heard.process == "03":
        world.requests[heard.text("comreferencenumanul")].hear_cancellation(heard)
    elif heard.step == "A1":
        world.requests[heard.code] = Arrival(world, contract, heard.code)
        world.requests[heard.code].take(heard)
    else:
        world.requests[heard.code].hear_reply()


def switch(world, contract, days, *, asks_again):
    """Another retailer asks for a supply of ours, or cancels its request and may ask again at once."""
    announced = contract.running(Departure)
    for departure in announced:
        departure.call_off()
    if contract.is_ours and (asks_again or not announced):
        Departure(world, contract, days)


def cancel_another_process(world, contract):
    body = {"result": "01", "annulmentreason": "004"}
    world.write("A203", "03", "A2", world.new_code(), contract, body)
