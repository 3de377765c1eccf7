"""Naming everything that a release had and today's code has lost."""


def losses(before, now, path=""):
    """One line for each. A dictionary may have gained keys; any other value must be equal."""
    if not (isinstance(before, dict) and isinstance(now, dict)):
        return [] if before == now else [f"{path}: was {before!r}, is {now!r}"]
    found = []
    for key, value in before.items():
        place = f"{path} › {key}" if path else key
        found += losses(value, now[key], place) if key in now else [f"{place}: is missing"]
    return found


def assert_none(faults):
    """Shows every fault, where a plain assertion would cut the list short."""
    __tracebackhide__ = True
    if faults:
        raise AssertionError("\n".join([f"{len(faults)} differences from the release:", *faults]))
