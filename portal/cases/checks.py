"""Checks before sending: what the distributor would reject, or the law forbids, said beforehand.

A check is a function that yields findings. A `Process` lists them by action, and every move runs them.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import IntEnum

from portal.cnmc import labels
from portal.phrases import Phrase, Problem, phrase, say, verbatim

# The basis of a finding that has neither a rejection code nor an article. Without one, clerks see its key.
OWN_RULE = "Portal ATR"
# A source that starts with a rejection code: "03", gas's "R12", "B5–B8" or "32 · Ley 24/2013".
_REJECTION_CODE = re.compile(r"[0-9A-Z][0-9]{1,2}(–[A-Z][0-9])?( · .+)?")
_SCHEMA = "XSD"


class Level(IntEnum):
    """How much a finding stands in the way."""

    WARN = 1
    CONFIRM = 2  # anyone may go ahead, giving a reason
    SUPERVISOR = 3  # only a supervisor may, giving a reason
    WAIT = 4  # someone else may, but not this user
    REFUSE = 5


@dataclass(frozen=True)
class Finding:
    """One thing that a check found, and what to do about it."""

    level: Level
    # The code that the distributor would answer with, or else a name for the rule.
    key: str
    text: Phrase
    remedy: Phrase
    basis: str = ""

    @property
    def source(self) -> str:
        return self.basis or self.key

    @property
    def summary(self) -> Phrase:
        return phrase("%(source)s: %(text)s", source=_in_words(self.source), text=self.text)

    @property
    def grounds(self) -> Phrase:
        """Its source for a line of its own, where a lone code is followed by the CNMC's label."""
        tables = [name for name in labels.REJECTIONS.values() if self.source in labels.table(name)]
        return _in_words(labels.labelled(tables[0], self.source) if tables else self.source)

    def __str__(self) -> str:
        return f"{say(self.summary)} {say(self.remedy)}"


def _in_words(source: str) -> Phrase:
    if source == OWN_RULE:
        return phrase("The portal's own check")
    if source == _SCHEMA:
        return phrase("The CNMC's format")
    if _REJECTION_CODE.fullmatch(source):
        return phrase("Rejection code %(code)s", code=source)
    return verbatim(source)


def refuse(key: str, text: Phrase, remedy: Phrase, *, basis: str = "") -> Finding:
    return Finding(Level.REFUSE, key, text, remedy, basis)


def confirm(key: str, text: Phrase, remedy: Phrase, *, basis: str = "") -> Finding:
    return Finding(Level.CONFIRM, key, text, remedy, basis)


def warn(key: str, text: Phrase, remedy: Phrase, *, basis: str = "") -> Finding:
    return Finding(Level.WARN, key, text, remedy, basis)


@dataclass(frozen=True)
class Consent:
    """A person's reason to go ahead. It covers only the findings that they were shown."""

    reason: str = ""
    seen: Collection[str] = ()

    def covers(self, finding: Finding, *, supervisor: bool) -> bool:
        may_confirm = finding.level == Level.CONFIRM or (finding.level == Level.SUPERVISOR and supervisor)
        gave_reason = bool(self.reason.strip())
        was_shown = finding.key in self.seen
        return may_confirm and gave_reason and was_shown


class ChecksFailed(Problem):
    """An action was stopped. `blocking` are the findings that stopped it, out of all the `findings`."""

    def __init__(self, findings: Iterable[Finding], blocking: Iterable[Finding]) -> None:
        self.findings = gravest_first(findings)
        self.blocking = gravest_first(blocking)
        super().__init__(self.blocking[0].summary)

    def __str__(self) -> str:
        return " ".join(map(str, self.blocking))


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: -finding.level)
