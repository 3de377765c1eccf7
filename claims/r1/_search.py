"""Finding a subtype by its code, its name, or the words in which a customer complains."""

import difflib
from collections import Counter
from collections.abc import Collection, Mapping

from claims.r1._everyday_words import SAYINGS
from portal.cases.models import Case
from portal.text import words

# So many of the latest claims say what this desk uses most, at a cost that does not grow with it.
_CLAIMS_COUNTED = 1000
# How alike a word must be to a known one to count as a slip of it, and how long.
_ALIKE = 0.74
_SHORTEST_SLIP = 4
_FILLER = frozenset(
    """a al con de del el en es esta estan ha han hay la las le les lo los me mi mis muy nos o para por que se
    su sus te tengo tiene un una y ya cliente dice quiere""".split()  # noqa: SIM905
)


def ranked(text: str, names: Mapping[str, str]) -> list[str]:
    """The codes among `names` that fit the text. Those that fit equally are in the order of their use."""
    use = most_used()
    by_use = sorted(names, key=lambda code: (-use[code], code))
    typed = _meaningful(text)
    if not typed:
        return by_use
    # Among other words, a number is a code only with its zeros: "apagón 2 horas" names none.
    numbers = [word.zfill(3) if len(typed) == 1 else word for word in typed if word.isdigit()]
    if codes := [number for number in numbers if number in names]:
        return list(dict.fromkeys(codes))

    sayings = {code: [_meaningful(saying) for saying in SAYINGS.get(code, "").split(",")] for code in names}
    vocabulary = {code: {*_meaningful(names[code]), *sum(sayings[code], [])} for code in names}
    known = set().union(*vocabulary.values())
    meanings = [_meanings_of(word, known) for word in typed]

    fits = {}
    for code in by_use:
        words_found = sum(bool(meant & vocabulary[code]) for meant in meanings)
        said_whole = [len(saying) for saying in sayings[code] if saying and _is_said(saying, meanings)]
        fits[code] = (max(said_whole, default=0), words_found)
    most_words = max(words_found for _said, words_found in fits.values())
    fitting = [code for code in by_use if fits[code][0] or 0 < fits[code][1] == most_words]
    return sorted(fitting, key=lambda code: fits[code], reverse=True)


def most_used() -> Counter[str]:
    latest = Case.objects.filter(process="R1").order_by("-opened_at")[:_CLAIMS_COUNTED]
    return Counter(topic for topic, state in latest.values_list("topic", "state") if state != "discarded")


def _meaningful(text: str) -> list[str]:
    return [word for word in words(text) if word not in _FILLER]


def _is_said(saying: list[str], meanings: list[set[str]]) -> bool:
    return all(any(word in meant for meant in meanings) for word in saying)


def _meanings_of(word: str, known: Collection[str]) -> set[str]:
    """The known words that it may be: another form, the start of one, or else a slip."""
    found = {other for other in known if _stem(other) == _stem(word)}
    if len(word) > 3 or not found:
        found |= {other for other in known if other.startswith(word)}
    if found or len(word) < _SHORTEST_SLIP:
        return found
    as_long = [other for other in known if abs(len(other) - len(word)) <= 2]
    likeness = {
        other: difflib.SequenceMatcher(None, word, other).ratio()
        for other in difflib.get_close_matches(word, as_long, n=5, cutoff=_ALIKE)
    }
    nearest = {_stem(other) for other, ratio in likeness.items() if ratio >= max(likeness.values()) - 0.1}
    return {other for other in known if _stem(other) in nearest}


def _stem(word: str) -> str:
    """Without its number and gender: rota, rotos and roto are one word."""
    singular = word.removesuffix("s") if len(word) > 3 else word
    return singular[:-1] if len(singular) > 3 and singular[-1] in "aeo" else singular
