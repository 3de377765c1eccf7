"""How process apps plug in. They register when they load, and the portal never imports them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from django.urls import URLPattern

from portal.cases import _registered
from portal.cases.flow import CustomerMail, Step
from portal.cases.forms import ActionForm, BaseForm
from portal.cases.models import Case
from portal.text import Label

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Registration:
    """A kind of case, with its screens."""

    model: type[Case]
    # The form that asks for each action's arguments. An action without one is only confirmed.
    forms: Mapping[str, type[ActionForm]] = field(default_factory=dict)
    # For a kind that we file: its `portal.requests.forms.RequestForm`.
    request_form: type[BaseForm] | None = None
    # A template shown on the case's page, with `case` and `rules`.
    panel: str = ""
    # The class that had its key before it was registered.
    replaces: type[Case] | None = None
    # A template like `panel`, shown before anything else on the case's page and in its dossier.
    lead: str = ""


@dataclass(frozen=True)
class Link:
    """A link that an app adds to a shared page."""

    label: Label
    url: str
    # Whether following it changes something, so that it is a POST and only clerks see it.
    acts: bool = False


class Hook(Generic[_Item]):
    """A place in the shared pages that any app can add to. Calling it gathers what they all give."""

    def __init__(self) -> None:
        self.providers: list[Callable[..., Iterable[_Item]]] = []

    def add(self, provider: Callable[..., Iterable[_Item]]) -> None:
        self.providers.append(provider)

    def __call__(self, *args: object) -> list[_Item]:
        return [item for provider in self.providers for item in provider(*args)]


PROCESSES: dict[str, Registration] = _registered.PROCESSES
CUSTOMER_MAILS: dict[str, CustomerMail] = {}

# Called with nothing.
url_patterns = Hook[URLPattern]()
# Called with nothing: the Reports menu.
report_links = Hook[Link]()
# Called with a case and the rulebook: beside the case's actions.
case_links = Hook[Link]()
# Called with a distributor's overdue deadline, for every row of a list: it must make no query.
overdue_links = Hook[Link]()
# Called with an incoming file: beside it, in the tray.
file_links = Hook[Link]()
# Called with a supply point: a template and its context, for the supply point's page.
supply_panels = Hook[tuple[str, dict[str, object]]]()
# Called with the ids of some supply points and a day: each id with each CAU in force, for exports.
self_consumptions = Hook[tuple[int, str]]()
# Called with a code in capitals and a limit: the ids of the supply points that it names, for the search.
_supplies_by_code = Hook[int]()
# Called with a case and its next step, for every row of Today: answers in place of its main button.
_quick_answers = Hook[Link]()
# Called with nothing: pages that take the cases ticked in a list, as `case` in their address.
_pages_for_many = Hook[Link]()
# Called with a customer: the name of a section and its data, fit for JSON, for the export of all their data.
_personal_data = Hook[tuple[str, object]]()
# Called with a case: the tokens of its documents that are about other people too, and so are not exported.
_shared_documents = Hook[str]()


def register(model: type[Case], *, notices: Iterable[CustomerMail] = (), **screens: Any) -> None:
    """Add a kind of case. `screens` are the fields of `Registration`.

    `notices` are customer mails besides those that its `Process` lists.
    """
    earlier = PROCESSES.get(model.spec.key)
    PROCESSES[model.spec.key] = Registration(model, **screens, replaces=earlier.model if earlier else None)
    for mail in (*model.spec.mails, *notices):
        CUSTOMER_MAILS[mail.key] = mail


def steps_for(sector: str, process: str, step: str) -> list[tuple[type[Case], Step]]:
    """What a header's step can be, with the kind of case that lists each, in the order of registration."""
    header = (sector, process, step)
    return [
        (entry.model, known)
        for entry in PROCESSES.values()
        for known in entry.model.spec.steps_by_header.get(header, ())
    ]


def manages(sector: str, process: str) -> bool:
    """Whether any kind of case has a step with this process code."""
    return any(
        header[:2] == (sector, process)
        for entry in PROCESSES.values()
        for header in entry.model.spec.steps_by_header
    )


def _is_inferred(sector: str, process: str) -> bool:
    """Whether any kind of case with this process code may lack some of its steps."""
    specs = [entry.model.spec for entry in PROCESSES.values()]
    return any(spec.is_inferred and (spec.sector, spec.code) == (sector, process) for spec in specs)


def state_labels() -> dict[str, Label]:
    """The states of every kind of case."""
    labels: dict[str, Label] = {}
    for entry in PROCESSES.values():
        labels.update(entry.model.spec.states)
    return labels
