"""The names that a portal writes into its database."""

import inspect
import tomllib
from pathlib import Path

from django.urls import get_resolver

import portal
from portal.cases import registry
from portal.cases.facts import Fact
from portal.desk import jobs


def present(names):
    return dict.fromkeys(names, True)


def of_kind(model):
    facts = [inspect.getattr_static(model, name, None) for name in dir(model)]
    return {
        "states": present(model.spec.states),
        "actions": present(model.verbs()),
        "facts": present(fact.name for fact in facts if isinstance(fact, Fact)),
        "steps": present(model.spec.step_key(step) for step in model.spec.steps),
    }


def listed():
    assert get_resolver().url_patterns  # the views register some jobs
    root = Path(portal.__file__).parents[1]
    books = [*root.glob("locale/phrases.toml"), *root.glob("*/locale/phrases.toml")]
    return {
        "kinds": {key: of_kind(entry.model) for key, entry in registry.PROCESSES.items()},
        "others": {
            "mails": present(registry.NOTICES),
            "jobs": present(jobs.KINDS),
            "phrases": present(key for book in books for key in tomllib.loads(book.read_text("utf-8"))),
        },
    }
