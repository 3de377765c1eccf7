"""Processes that exist for one test."""

from django.test.utils import isolate_apps


def subclass(base, **members):
    """A proxy of `base` that no installed app knows of."""
    meta = type("Meta", (), {"proxy": True, "app_label": "cases"})
    with isolate_apps():
        return type("Variant", (base,), {"__module__": __name__, "Meta": meta, **members})
