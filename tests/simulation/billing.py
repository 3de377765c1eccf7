"""The retailer's other systems: who owes what, and the lists in which they tell the portal."""

import io
from dataclasses import dataclass

from portal.cases.payments import void_payment
from portal.contracts.importing import import_supplies
from portal.contracts.models import Payment
from portal.requests.bulk import BAD, RequestImport
from portal.requests.forms import request_forms
from portal.requests.payment_lists import PaymentImport
from portal.supplies.rulebook import Rulebook
from tests.simulation.model.world import KNOWN

SUPPLY_COLUMNS = "cups;nif;nombre;apellido1;telefono;tarifa;potencia_p1;potencia_p2;vulnerable"


@dataclass
class Debt:
    reference: str
    cups: str
    holder: str
    # From the moment at which the portal is told so.
    is_paid: bool = False


class Billing:
    def __init__(self, world, user):
        self.world = world
        self.user = user
        self.debts = {}
        # The last file of each kind.
        self.files = {}

    def debt_of(self, contract):
        """Its holder's unpaid debt, or a new one."""
        for debt in self.debts.values():
            if (debt.cups, debt.holder, debt.is_paid) == (contract.cups, contract.holder, False):
                return debt
        reference = f"F-{len(self.debts) + 1}"
        return self.debts.setdefault(reference, Debt(reference, contract.cups, contract.holder))

    def send_supplies(self):
        """It knows the holder and the social tariff, but keeps the first power and those who have left."""
        rows = [SUPPLY_COLUMNS]
        for contract in self.world.contracts.values():
            if not contract.is_gas:
                vulnerable = "sí" if contract.has_social_tariff else "no"
                rows.append(
                    f"{contract.cups};{contract.holder};Ana;Ejemplo;600000000;2.0TD;4,6;4,6;{vulnerable}"
                )
                contract.told_by |= {"holder": KNOWN, "social tariff": KNOWN}
        self.send("supplies", rows)

    def send_cuts(self, motive):
        unpaid = [debt for debt in self.debts.values() if not debt.is_paid]
        rows = [f"{debt.cups};{motive};{debt.holder};{debt.reference}" for debt in unpaid]
        self.send("cuts", ["cups;motivo;nif;referencia", *rows])

    def send_payment(self, debt):
        debt.is_paid = True
        self.send("payments", ["cups;fecha;referencia", f"{debt.cups};{self.world.today};{debt.reference}"])

    def void_payment(self, payment, supervisor):
        """The bank has returned it, so its debt is owed again."""
        void_payment(payment, reason="Recibo devuelto.", rules=Rulebook.current(), by=supervisor)
        still_paid = Payment.objects.filter(reference=payment.reference, voided_at=None).exists()
        if payment.reference in self.debts and not still_paid:
            self.debts[payment.reference].is_paid = False

    def send(self, kind, rows):
        self.files[kind] = rows
        file = io.BytesIO("\n".join(rows).encode())
        if kind == "supplies":
            assert not import_supplies(file).bad_rows
        elif kind == "payments":
            assert all(result.receipt for result in PaymentImport(file, by=self.user).run())
        else:
            rows = RequestImport(request_forms()["B1"], file, rules=Rulebook.current(), by=self.user)
            assert BAD not in [verdict.outcome for verdict in rows.run(submit=True)]

    def send_again(self, kind):
        if kind in self.files:
            self.send(kind, self.files[kind])
