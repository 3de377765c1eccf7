"""The public names of the project's modules: what each is, its parameters and its value.

A name is written `module:name` or `module:Class.member`.
"""

import ast
import inspect
import sys
from collections.abc import Mapping
from enum import Enum
from functools import cache
from importlib import import_module
from pathlib import Path

from launch import PACKAGES

ABSENT = object()
SCALARS = (str, bytes, int, float, type(None))


def listed():
    """Every name that a module of this code defines, and every member of its classes."""
    names = []
    for module in map(import_module, module_names()):
        names.append(f"{module.__name__}:__name__")
        for name in defined_in(module):
            names.append(f"{module.__name__}:{name}")
            value = getattr(module, name)
            if inspect.isclass(value):
                names += [f"{module.__name__}:{name}.{member}" for member in members_of(value)]
    return names


def described(names):
    """Leaves out the names that this code does not serve."""
    descriptions = {name: describe(name) for name in names}
    return {name: description for name, description in descriptions.items() if description}


def module_names():
    for package in PACKAGES:
        folder = Path(import_module(package).__file__).parent
        for path in sorted(folder.rglob("*.py")):
            parts = path.relative_to(folder.parent).with_suffix("").parts
            # Importing __main__ would run it.
            if "migrations" not in parts and "__main__" not in parts:
                yield ".".join(parts).removesuffix(".__init__")


def public(names):
    return sorted({name for name in names if not name.startswith("_")})


@cache
def syntax_of(module):
    return ast.parse(Path(module.__file__).read_text())


def defined_in(module):
    """What it only imports is not its own, unless `__all__` says so."""
    names = list(vars(module).get("__all__", ()))
    for statement in syntax_of(module).body:
        if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            names.append(statement.name)
        elif isinstance(statement, ast.Assign):
            names += [name for target in statement.targets for name in assigned_by(target)]
        elif isinstance(statement, ast.AnnAssign) and statement.value:
            names += assigned_by(statement.target)
    return public(names)


def assigned_by(target):
    return [
        node.id for node in ast.walk(target) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    ]


@cache
def members_of(cls):
    """Those that it has from the project's classes, and not from Django's or Python's."""
    names = []
    for base in cls.__mro__:
        if base.__module__.partition(".")[0] in PACKAGES:
            names += [*vars(base), *inspect.get_annotations(base), *set_on_instances(base)]
    return public(names)


def set_on_instances(cls):
    for statement in syntax_of(sys.modules[cls.__module__]).body:
        if isinstance(statement, ast.ClassDef) and statement.name == cls.__name__:
            for node in ast.walk(statement):
                is_assigned = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
                if is_assigned and ast.unparse(node.value) == "self":
                    yield node.attr


def describe(full_name):
    module_name, path = full_name.split(":")
    name, _dot, member = path.partition(".")
    try:
        value = getattr(import_module(module_name), name)
    except (ImportError, AttributeError):
        return None
    if member:
        return describe_member(value, member) if inspect.isclass(value) else None
    if callable(value):
        return {"kind": "callable", "parameters": parameters_of(value)}
    # A setting's list or dictionary grows with the portal: its apps, its middleware.
    is_growing_setting = module_name == "portal.settings" and not isinstance(value, SCALARS)
    return describe_data(value, is_constant=name.isupper() and not is_growing_setting)


def describe_member(cls, name):
    stored = inspect.getattr_static(cls, name, ABSENT)
    if stored is ABSENT:
        return {"kind": "data"} if name in members_of(cls) else None
    if hasattr(type(stored), "add_transition"):  # django-fsm wraps a transition's method
        return {"kind": "callable", "parameters": parameters_of(stored._func)[1:]}
    if inspect.isfunction(stored):
        return {"kind": "callable", "parameters": parameters_of(stored)[1:]}
    if isinstance(stored, classmethod | staticmethod):
        return {"kind": "callable", "parameters": parameters_of(getattr(cls, name))}
    if issubclass(cls, Enum) and name in cls.__members__:
        return describe_data(cls[name], is_constant=True)
    is_single_value = isinstance(stored, SCALARS) and name != "help"
    return describe_data(stored, is_constant=name.isupper() or is_single_value)


def describe_data(value, *, is_constant):
    description = {"kind": "data"}
    if is_constant and (text := literal(value)):
        description["value"] = text
    return description


def literal(value):
    """Plain data as text that does not depend on any set's or dictionary's order. None for anything else."""
    if isinstance(value, Enum):
        return literal(value.value)
    if isinstance(value, SCALARS):
        return repr(value)
    if not isinstance(value, Mapping | set | frozenset | list | tuple):
        return None
    items = [literal(item) for item in (value.items() if isinstance(value, Mapping) else value)]
    if None in items:
        return None
    if isinstance(value, tuple):
        return f"({', '.join(items)})"
    if isinstance(value, list):
        return f"[{', '.join(items)}]"
    return f"{{{', '.join(sorted(items))}}}"


def parameters_of(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a class whose constructor is Python's own
        return [
            {"name": "args", "kind": "VAR_POSITIONAL", "required": False},
            {"name": "kwargs", "kind": "VAR_KEYWORD", "required": False},
        ]
    return [{"name": each.name, "kind": each.kind.name, "required": is_required(each)} for each in parameters]


def is_required(parameter):
    is_variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    return parameter.default is parameter.empty and not is_variadic
