"""One line of the benchmark's output."""

VERDICTS = {True: "met", False: "MISSED", None: ""}


def report(what: str, figure: str, *, met: bool | None = None) -> None:
    """`met` is None for a figure that has no target."""
    print(f"{VERDICTS[met]:<6} {what:<44} {figure}", flush=True)
