"""A claim that comes a second time: in a list's mended row, or filed again after it went unexamined."""

from claims.r1._facts import R1Facts
from portal.cases.facts import FormValues
from portal.requests import _following
from portal.requests.flow import Draft

# What tells one claim from another with the same subtype, when a list's row is mended.
_IDENTIFYING = (
    "invoice",
    "origin",
    "request_code",
    "earlier_claim",
    "connection_file",
    "fraud_file",
    "cau",
    "place",
    "incident_date",
    "start_date",
    "claimant_nif",
)


def is_mended_by(claim: R1Facts, draft: Draft) -> bool:
    """It must share something with the row, and differ in nothing that makes it another claim."""
    names = ["comments", *_IDENTIFYING] if claim.supply_id else ["comments", "nif", *_IDENTIFYING]
    in_both = [name for name in names if name in claim.values and name in draft.values]
    alike = {name for name in in_both if claim.values[name] == draft.values[name]}
    is_another = set(in_both) - alike - {"comments"}
    return claim.topic == draft.values["subtype"] and bool(alike) and not is_another


def with_all_since(claim: R1Facts, values: FormValues) -> FormValues:
    """The subtype that it ended with, and what our steps 04 added."""
    added = _following.without(claim.supplied, ["comments", "missing", "document1", "document2"])
    renamed = {name.removeprefix("new_"): value for name, value in added.items()}
    values = values | renamed | {"subtype": claim.topic}
    # Once they have had our answer, it is a new complaint with a term of its own.
    return _following.without(values, ["complaint_date"]) if claim.customer_told_at else values
