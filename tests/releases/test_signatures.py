"""The rule by which test_surface.py judges a changed signature."""

import inspect

import pytest

from tests.releases.signatures import broken_calls


def parameters(function):
    return [
        {
            "name": each.name,
            "kind": each.kind.name,
            "required": each.default is each.empty and not each.kind.name.startswith("VAR_"),
        }
        for each in inspect.signature(function).parameters.values()
    ]


@pytest.mark.parametrize(
    ("before", "now", "faults"),
    [
        (lambda a, *, b: 0, lambda a, b=1, c=2: 0, []),
        (lambda a, *, b: 0, lambda a, **more: 0, []),
        (lambda a, b: 0, lambda *args, **kwargs: 0, []),
        (lambda a, b: 0, lambda a, *, b: 0, ["“b” is no longer parameter 2"]),
        (lambda a, b: 0, lambda b, a: 0, ["“a” is no longer parameter 1", "“b” is no longer parameter 2"]),
        (lambda *, a=1: 0, lambda *, b=1: 0, ["“a” is no longer taken by name"]),
        (lambda a=1: 0, lambda a: 0, ["“a” is now required"]),
        (lambda: 0, lambda *, a: 0, ["“a” is now required"]),
        (lambda *args: 0, lambda a=1: 0, ["*args is no longer taken"]),
        (lambda **kwargs: 0, lambda a=1: 0, ["**kwargs is no longer taken"]),
    ],
)
def test_a_signature_may_change_only_in_ways_that_no_caller_notices(before, now, faults):
    assert list(broken_calls(parameters(before), parameters(now))) == faults
