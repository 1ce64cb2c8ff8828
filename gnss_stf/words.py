"""Counts in English."""

import re

_PLURAL = re.compile(r"\b([a-z]+)s\b")
_VERBS = {"are": "is", "pass": "passes"} | {it: f"{it}s" for it in ("agree", "contradict", "fail")}
_SINGULAR = _VERBS | {"their": "its"}


def counted(count: int, noun: str) -> str:
    """Spell a count for a message: "1 epoch", "2 epochs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def counted_phrase(count: int, plural: str) -> str:
    """Put a number before a plural, such as "ranges that contradict the other signals"."""
    noun = _PLURAL.search(plural)
    if count != 1 or not noun:
        return f"{count:,} {plural}"
    rest = plural[noun.end() :]
    if rest.startswith(" that "):
        rest = " ".join(_SINGULAR.get(word, word) for word in rest.split(" "))
    return f"1 {plural[: noun.start()]}{noun[1]}{rest}"
