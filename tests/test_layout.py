"""The rules of docs/architecture.md that import-linter cannot hold."""

import ast
import importlib
import re
import subprocess
import sys

import pytest

from portal import _moved
from portal.cases import registry
from tests.support.installation import ROOT
from tests.support.sources import APPS, source_files

PROCESS_FILES = {"flow.py", "terms.py", "checks.py", "messages.py", "forms.py", "views.py", "demo.py"}
MODELS = [entry.model for entry in registry.PROCESSES.values()]


def nodes(path, kind):
    return [node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, kind)]


@pytest.mark.parametrize("model", MODELS)
def test_each_process_is_a_folder_with_the_same_files_and_a_flowchart(model):
    app, folder, module = model.__module__.split(".")
    files = {path.name for path in (ROOT / app / folder).glob("[!_]*.py")}
    assert module == "flow"
    assert "messages.py" in files
    assert files <= PROCESS_FILES
    assert model.spec.events


@pytest.mark.parametrize("model", MODELS)
def test_every_action_has_a_key_of_its_own_and_none_depends_on_a_hook_being_overridden(model):
    assert all(verb.key == action for action, verb in model.verbs().items())
    own_classes = [base for base in model.__mro__ if base.__module__.partition(".")[0] in APPS]
    for base in own_classes:
        assert not {"settle", "terms", "guards", "request_checks"} & vars(base).keys()


def test_every_fact_has_a_key_of_its_own():
    calls = [call for path in source_files() for call in nodes(path, ast.Call)]
    declared = [call for call in calls if getattr(call.func, "attr", "").endswith("_fact")]
    assert len(declared) > 50
    assert [ast.unparse(call) for call in declared if not call.args] == []


def test_the_portal_names_no_process_of_the_apps():
    names = {model.spec.key for model in MODELS}
    # The demo's gas supplies have the toll R1.
    excused = {ROOT / "portal" / "demo" / name: {"R1"} for name in ("studio.py", "scripts.py")}
    # C1 is also a reason for rejection.
    excused[ROOT / "portal" / "requests" / "rejections.py"] = {"C1"}
    excused[ROOT / "portal" / "contracts" / "_meanings.py"] = names
    for path in source_files("portal"):
        texts = {node.value for node in nodes(path, ast.Constant) if isinstance(node.value, str)}
        assert texts & names <= excused.get(path, set()), path


def test_only_messages_modules_name_the_cnmcs_elements_in_a_process():
    schemas = (ROOT / "portal" / "cnmc" / "data" / "xsd").glob("*.xsd")
    elements = {name for path in schemas for name in re.findall(rb'element name="(\w+)"', path.read_bytes())}
    # Names such as "cups" and "CAU" are also our own words.
    telling = {name.decode() for name in elements if re.search(rb"[a-z][A-Z]", name)}
    for path in source_files(*APPS):
        if path.name not in ("messages.py", "demo.py"):
            texts = [node.value for node in nodes(path, ast.Constant) if isinstance(node.value, str)]
            assert not {part for text in texts for part in text.split("/")} & telling, path


def test_the_product_imports_no_old_path():
    gone = _moved.MODULES.keys() | _moved.SPLIT.keys()
    for path in source_files():
        for node in nodes(path, ast.ImportFrom):
            imported = {f"{node.module}.{alias.name}" for alias in node.names}
            assert not {node.module, *imported} & gone, path


def test_an_old_path_gives_the_very_same_module_and_leaves_no_file_behind():
    for old, new in _moved.MODULES.items():
        assert importlib.import_module(old) is importlib.import_module(new)
        assert not (ROOT / f"{old.replace('.', '/')}.py").exists()


def test_an_old_module_can_be_imported_with_a_star_and_still_lacks_what_it_never_had():
    names = {}
    exec("from portal.cases.electricity import *", names)
    assert {"answer_steps", "holder_checks", "IncidentReplyForm", "IN_COURSE"} <= names.keys()
    with pytest.raises(ImportError):
        exec("from portal.cases.forms import NoSuchForm", {})


@pytest.mark.parametrize("old", ["claims.messages", "switching.gas.arrival", "selfconsumption.models.d1"])
def test_an_old_path_can_be_the_first_import_of_a_program(old):
    program = f"import django; django.setup(); import {old}; print({old}.phrase.__name__)"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True) == "phrase\n"


def test_the_guide_to_adding_a_process_shows_the_example_as_it_is():
    guide = (ROOT / "docs" / "adding-a-process.md").read_text()
    example = ROOT / "tests" / "example_process"
    for path in [*example.glob("[!_]*.py"), *example.glob("c1/[!_]*.py")]:
        assert f"```python\n{path.read_text()}```" in guide, path


def test_an_old_module_is_still_an_attribute_of_its_package():
    program = "import django; django.setup(); import claims, portal.cases; "
    program += "print(portal.cases.requests.DRAFT, claims.messages.HOLDER)"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True) == "draft 01\n"
