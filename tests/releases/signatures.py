"""Whether every call that one signature took is still taken by another."""

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
BY_NAME = ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")


def names(parameters, *kinds):
    return [parameter["name"] for parameter in parameters if parameter["kind"] in kinds]


def broken_calls(before, now):
    """Says what a caller can no longer do. Each parameter has a name, a kind and whether it is required."""
    old_positions = names(before, *POSITIONAL)
    new_positions = names(now, *POSITIONAL)
    takes_more_positions = bool(names(now, "VAR_POSITIONAL"))
    takes_any_keyword = bool(names(now, "VAR_KEYWORD"))

    for position, name in enumerate(old_positions):
        is_kept = new_positions[position] == name if position < len(new_positions) else takes_more_positions
        if not is_kept:
            yield f"“{name}” is no longer parameter {position + 1}"
    for name in names(before, *BY_NAME):
        if name not in names(now, *BY_NAME) and not takes_any_keyword:
            yield f"“{name}” is no longer taken by name"
    if names(before, "VAR_POSITIONAL") and not takes_more_positions:
        yield "*args is no longer taken"
    if names(before, "VAR_KEYWORD") and not takes_any_keyword:
        yield "**kwargs is no longer taken"

    was_required = {parameter["name"] for parameter in before if parameter["required"]}
    for parameter in now:
        if parameter["required"] and parameter["name"] not in was_required:
            yield f"“{parameter['name']}” is now required"
