"""Where released names live now, and the import hook that still serves them at their old paths.

Nothing in the project imports an old path: they are for programs written against a release.
"""

import importlib
import importlib.machinery
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# Modules that moved whole. The old path gives the very same module.
MODULES = {
    "portal.cases.bulk": "portal.requests.bulk",
    "portal.cases.contracting": "portal.requests.contracting",
    "portal.cases.filing": "portal.requests.filing",
    "portal.cases.management": "portal.requests.management",
    "portal.cases.management.commands": "portal.requests.management.commands",
    "portal.cases.management.commands.import_requests": "portal.requests.management.commands.import_requests",
    "portal.cases.rejections": "portal.requests.rejections",
    "portal.cases.requests": "portal.requests.flow",
    "portal.desk.filters": "portal.cases.filters",
    "portal.desk.searching": "portal.cases.searching",
    "portal.supplies.editing": "portal.contracts.editing",
    "portal.supplies.management.commands.import_supplies": (
        "portal.contracts.management.commands.import_supplies"
    ),
    "claims.answer_forms": "claims.r1._answer_forms",
    "claims.checks": "claims.r1.checks",
    "claims.demo": "claims.r1.demo",
    "claims.fields": "claims.r1._fields",
    "claims.forms": "claims.r1.forms",
    "claims.messages": "claims.r1.messages",
    "claims.subtypes": "claims.r1._subtypes",
    "selfconsumption.checks": "selfconsumption.m1.checks",
    "selfconsumption.m1_form": "selfconsumption.m1.forms",
    "selfconsumption.models.d1": "selfconsumption.d1.flow",
    "selfconsumption.models.m1": "selfconsumption.m1.flow",
    "selfconsumption.models.m2": "selfconsumption.m2.flow",
    "selfconsumption.models.notice": "selfconsumption.d1._facts",
    "selfconsumption.models.outcomes": "selfconsumption.d1._outcomes",
    "selfconsumption.models.participation": "selfconsumption.participation",
}

# Modules that were split up and are gone. Each name is in the first of these that has it.
SPLIT = {
    "portal.cases.electricity": [
        "portal.requests.electricity.messages",
        "portal.requests.electricity.checks",
        "portal.requests.electricity.forms",
    ],
    "portal.supplies.importing": ["portal.contracts.importing", "portal.supplies.lists"],
    "switching.gas.arrival": ["switching.gas.flow", "switching.gas._facts"],
    "switching.gas.departure": ["switching.gas.flow"],
}

# Modules that are still there, and where the names that they lost have gone.
SHRUNK = {
    "claims.models": ["claims.r1.flow", "claims.r1.terms"],
    "portal.supplies.admin": ["portal.contracts.admin"],
    "selfconsumption.demo": ["selfconsumption.d1.demo", "selfconsumption.m1.demo"],
    "selfconsumption.forms": ["selfconsumption.d1.forms"],
    "selfconsumption.messages": ["selfconsumption.d1.messages", "selfconsumption.m1.messages"],
    "switching.b1.flow": ["switching.b1._facts", "switching.b1.terms"],
    "switching.gas.checks": ["switching.gas._facts"],
}

# Single names that moved or were renamed, by the module that had them.
NAMES = {
    "portal.cases.electricity": {"IN_COURSE": "switching.b1.checks.IN_COURSE"},
    "portal.cases.flow": {"Notice": "portal.cases.flow.CustomerMail"},
    "portal.cases.forms": {"RequestForm": "portal.requests.forms.RequestForm"},
    "portal.desk.access": {"number": "portal.text.number", "staff": "portal.cases.roles.staff"},
    "portal.cases.registry": {
        "NOTICES": "portal.cases.registry.CUSTOMER_MAILS",
        "request_forms": "portal.requests.forms.request_forms",
    },
    "portal.cases.signals": {"notices_raised": "portal.cases.signals.customer_mails_raised"},
    "portal.desk.mail": {"queue_notices": "portal.desk.mail.queue_customer_mails"},
    "selfconsumption.messages": {
        "D1_STEPS": "selfconsumption.d1.messages.STEPS",
        "M1_STEPS": "selfconsumption.m1.messages.STEPS",
        "M2_STEPS": "selfconsumption.m2.messages.STEPS",
    },
    "selfconsumption.models.d1": {"NOTICE": "selfconsumption.d1.flow.ANNOUNCEMENT"},
    "selfconsumption.models.m1": {"WAITS_FOR_COLLECTIVE": "selfconsumption.m1.terms.WAITS_FOR_COLLECTIVE"},
}

# Packages that are plain modules now.
FORMER_PACKAGES = {"selfconsumption.models"}


def _serve_old_names(module: ModuleType, old_path: str) -> None:
    """Each is imported when it is first asked for, so that serving it makes no import circle."""
    renamed = NAMES.get(old_path, {})
    parts = SPLIT.get(old_path) or SHRUNK.get(old_path, [])

    def public_names() -> list[str]:
        modules = [module, *map(importlib.import_module, parts)]
        names = {name for each in modules for name in vars(each)} | set(renamed)
        return sorted(name for name in names if not name.startswith("_"))

    def find(name: str) -> object:
        if name in renamed:
            new_path, _dot, new_name = renamed[name].rpartition(".")
            return getattr(importlib.import_module(new_path), new_name)
        old_child = f"{old_path}.{name}"
        if old_child in _GONE:
            return importlib.import_module(old_child)
        if name == "__all__":
            return public_names()
        if not name.startswith("_"):
            for part in map(importlib.import_module, parts):
                if name in vars(part):
                    return getattr(part, name)
        raise AttributeError(f"module {old_path!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = find
    if parts:
        vars(module)["__dir__"] = public_names


class _Gone(Loader):
    """Loads a module that has no file any more."""

    def exec_module(self, module: ModuleType) -> None:
        old_path = module.__name__
        if old_path in MODULES:
            module = importlib.import_module(MODULES[old_path])
            sys.modules[old_path] = module
        if old_path in NAMES or old_path in SPLIT:
            _serve_old_names(module, old_path)


class _StillHere(importlib.machinery.SourceFileLoader):
    """Loads a module that has lost some names, or its submodules."""

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in FORMER_PACKAGES:
            vars(module).setdefault("__path__", [])
        super().exec_module(module)
        _serve_old_names(module, module.__name__)


_GONE = MODULES.keys() | SPLIT.keys()
_PARENTS = {path.rpartition(".")[0] for path in _GONE}
_STILL_HERE = (SHRUNK.keys() | NAMES.keys() | _PARENTS) - _GONE


class _Finder(MetaPathFinder):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if fullname in _GONE:
            return ModuleSpec(fullname, _Gone())
        if fullname not in _STILL_HERE:
            return None
        spec = importlib.machinery.PathFinder.find_spec(fullname, path)
        if spec and spec.origin:
            spec.loader = _StillHere(fullname, spec.origin)
        return spec


def install() -> None:
    sys.meta_path.insert(0, _Finder())
