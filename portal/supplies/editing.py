"""What a person can change by hand on a supply point. Each change joins its history."""

from django.contrib.auth.models import User

from portal.phrases import phrase
from portal.supplies.models import SupplyChange, SupplyPoint
from portal.supplies.rulebook import Rulebook


def change_contact(supply: SupplyPoint, *, phone: str, email: str, rules: Rulebook, by: User) -> None:
    """Replace the holder's phone and e-mail, which a form has validated."""
    customer = supply.customer
    customer.phone = phone
    customer.email = email
    customer.save()
    supply.record(
        SupplyChange.Kind.UPDATED,
        day=rules.today,
        source=f"contact {rules.now.isoformat()}",
        text=phrase("%(user)s changed the contact details.", user=by.get_username()),
    )


def set_status(supply: SupplyPoint, *, change: SupplyChange.Kind, rules: Rulebook, by: User) -> None:
    """Take a supervisor's word that it joined us, or ended, today. An announced switch away is forgotten."""
    supply.record(
        change,
        day=rules.today,
        source=f"admin {rules.now.isoformat()}",
        text=phrase("Status set by %(user)s.", user=by.get_username()),
    )
    supply.take_distributors_word(rules.today, leaving_date=None, leaving_process="")
