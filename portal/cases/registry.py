"""How process apps plug in. They register when they load, and the portal never imports them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from portal.cases.flow import Notice, Step

if TYPE_CHECKING:
    from portal.cases.forms import ActionForm, RequestForm
    from portal.cases.models import Case


@dataclass(frozen=True)
class Registration:
    model: "type[Case]"
    # The form that asks for each action's arguments. An action without one is only confirmed.
    forms: "Mapping[str, type[ActionForm]]" = field(default_factory=dict)
    request_form: "type[RequestForm] | None" = None
    # A template shown on the case's page, with `case` and `rules`.
    panel: str = ""


@dataclass(frozen=True)
class Link:
    label: Any
    url: str
    # Whether following it changes something, so that it is a POST and only clerks see it.
    acts: bool = False


class Hook:
    """A place in the shared pages that any app can add to."""

    def __init__(self) -> None:
        self.providers: list[Callable[..., Iterable[Any]]] = []

    def add(self, provider: Callable[..., Iterable[Any]]) -> None:
        self.providers.append(provider)

    def __call__(self, *args: Any) -> list[Any]:
        return [item for provider in self.providers for item in provider(*args)]


PROCESSES: dict[str, Registration] = {}
NOTICES: dict[str, Notice] = {}
_STEPS: "dict[tuple[str, str, str], list[tuple[type[Case], Step]]]" = {}

url_patterns = Hook()  # () -> URL patterns
report_links = Hook()  # () -> links in the Reports menu
case_links = Hook()  # (case, rules) -> links beside a case's actions
overdue_links = Hook()  # (deadline) -> links beside a distributor's overdue deadline; no queries
file_links = Hook()  # (incoming file) -> links beside a file in the tray
supply_panels = Hook()  # (supply) -> (template, context) on a supply point's page


def register(model: "type[Case]", *, notices: Iterable[Notice] = (), **screens: Any) -> None:
    spec = model.spec
    PROCESSES[spec.key] = Registration(model, **screens)
    NOTICES.update({notice.key: notice for notice in notices})
    for step in spec.steps:
        _STEPS.setdefault((spec.sector, step.process or spec.code, step.code), []).append((model, step))


def steps_for(sector: str, process: str, step: str) -> "list[tuple[type[Case], Step]]":
    return _STEPS.get((sector, process, step), [])


def manages(sector: str, process: str) -> bool:
    return any(key[:2] == (sector, process) for key in _STEPS)


def request_forms() -> "dict[str, type[RequestForm]]":
    return {key: entry.request_form for key, entry in PROCESSES.items() if entry.request_form}


def state_labels() -> dict[str, Any]:
    return {state: label for entry in PROCESSES.values() for state, label in entry.model.spec.states.items()}
