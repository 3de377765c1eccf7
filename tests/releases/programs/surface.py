"""What a portal offers to the programs and the people around it."""

import os
import re
import runpy
from pathlib import Path
from unittest import mock

import python_names
from django.apps import apps
from django.conf import settings
from django.core.management import get_commands, load_command_class
from django.template import TemplateDoesNotExist
from django.template.loader import get_template
from django.urls import URLResolver, get_resolver
from launch import PACKAGES

from portal.supplies.options import OPTIONS


def offered():
    """Run under a release."""
    return served(names=python_names.listed(), templates=template_names())


def served(names, templates):
    """Names and templates are asked for one by one, as a program would: they need not be files any more."""
    return {
        "names": python_names.described(names),
        "templates": {name: True for name in templates if loads(name)},
        "routes": dict.fromkeys(routes(get_resolver()), True),
        "commands": {name: command(app, name) for name, app in get_commands().items() if is_ours(app)},
        "settings": {name: True for name in dir(settings) if settings.is_overridden(name) and name.isupper()},
        "environment": dict.fromkeys(variables_read(), True),
        "options": {key: repr(option.default) for key, option in OPTIONS.items()},
    }


def is_ours(module_name):
    return module_name.partition(".")[0] in PACKAGES


def template_names():
    folders = [Path(folder) for folder in settings.TEMPLATES[0]["DIRS"]]
    folders += [Path(app.path, "templates") for app in apps.get_app_configs() if is_ours(app.name)]
    return [path.relative_to(folder).as_posix() for folder in folders for path in folder.rglob("*.html")]


def loads(template_name):
    try:
        get_template(template_name)
    except TemplateDoesNotExist:
        return False
    return True


def routes(resolver, prefix="/", namespace=""):
    for entry in resolver.url_patterns:
        # The admin's pattern for an app's index lists the installed apps.
        pattern = prefix + re.sub(r"\(\?P<app_label>.*?\)", "<app_label>", str(entry.pattern))
        if isinstance(entry, URLResolver):
            yield from routes(
                entry, pattern, f"{namespace}{entry.namespace}:" if entry.namespace else namespace
            )
        else:
            yield f"{pattern} named {namespace}{entry.name}"


def command(app, name):
    arguments = {}
    actions = load_command_class(app, name).create_parser("atr-portal", name)._actions
    positionals = [action for action in actions if not action.option_strings]
    for action in actions:
        for spelling in action.option_strings or [f"argument {positionals.index(action) + 1}"]:
            arguments[spelling] = {
                "keyword": action.dest,
                "count": action.nargs,
                "default": repr(action.default),
                "choices": dict.fromkeys(map(str, action.choices or ()), True),
                "takes_any_value": action.choices is None,
                "required": action.required,
            }
    return arguments


def variables_read():
    environment = type(os.environ)
    with mock.patch.object(
        environment, "__getitem__", autospec=True, side_effect=environment.__getitem__
    ) as read:
        runpy.run_module("portal.settings")
    return sorted({call.args[1] for call in read.call_args_list})
