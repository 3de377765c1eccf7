"""What other people's cases hold about a person, such as a claim that they made for a relative."""

from collections.abc import Iterator
from dataclasses import dataclass

from django.db.models import Q, TextField
from django.db.models.functions import Cast

from portal.cases.models import Case
from portal.desk._personal_data.censoring import FORM_FIELDS
from portal.desk._personal_data.people import Person


@dataclass
class Part:
    """Their own details in another person's form."""

    case: Case
    # By the name of each field, such as `claimant_phone`.
    details: dict[str, object]

    @property
    def addresses(self) -> list[object]:
        return [value for name, value in self.details.items() if name.endswith("email")]


def parts_of(person: Person) -> Iterator[Part]:
    """A plain `nif` is the holder's, so only a field with a prefix names a third party."""
    mentioning = Q()
    for nif in person.nifs:
        mentioning |= Q(text__contains=f'"{nif}"')
    cases = Case.objects.filter(erased_at=None).alias(text=Cast("data", TextField())).filter(mentioning)
    own_ids = {case.pk for case in (*person.cases, *person.doubtful_cases)}
    for case in cases.order_by("pk"):
        values = case.data.get("values", {})
        prefixes = [
            name.removesuffix("nif")
            for name, value in values.items()
            if name.endswith("_nif") and value in person.nifs
        ]
        names = [prefix + field for prefix in prefixes for field in FORM_FIELDS]
        if names and case.pk not in own_ids:
            yield Part(case, {name: values[name] for name in names if name in values})
