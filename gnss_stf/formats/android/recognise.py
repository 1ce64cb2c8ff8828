"""Tell an Android log from its first bytes."""

import re

_SIGN = re.compile(
    rb"\b(?i:Received[ _]?Sv[ _]?Time[ _]?Nanos)\b[\"' ]*[,;\t]"
    rb'|^"?#\s*Fix"?[,;\t]"?Provider\b'
    rb"|^Raw,\d+,\d+,(?:[^,\n]*,){25}"
    rb"|^Fix,(?i:gps|flp|nlp|network|fused),-?\d+\.\d+,-?\d+\.\d+,",
    re.MULTILINE,
)


def looks_like(head: bytes) -> bool:
    """Say whether text has the column names of such a log or, without them, its rows."""
    return _SIGN.search(head, 0, 1 << 16) is not None
