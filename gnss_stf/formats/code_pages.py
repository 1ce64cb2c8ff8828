"""Text that is not UTF-8, as Excel and Notepad save it in the code page of their country.

Such a file does not name its code page, and a few place names are too little for the statistics of
a detector. So the caller is given every reading, to choose by what it knows or to ask for UTF-8.
"""

import re
from contextlib import suppress

from gnss_stf.formats.source import decode

ASK_FOR_UTF8 = 'save it as UTF-8 (in Excel, as "CSV UTF-8")'

UTF8, WESTERN = "utf-8", "cp1252"
# Japan, China, Korea and Taiwan come first: half of a character can be the byte of a bar.
_OTHERS = ("cp932", "gbk", "cp949", "cp950", "cp1251", "cp1250", "cp1253", "cp1254", "cp874")

_LOWER, _UPPER = "ß-öø-ÿšœž", "À-ÖØ-ÞŠŒŽ"
# Western words have their accents in ones and twos among plain letters, and its signs stand alone.
_WESTERN_RUN = re.compile(
    rf"(?<![^\0-\x7f])(?:(?:(?<=[A-Za-z])|(?=..?[A-Za-z]))"
    rf"(?:[{_LOWER}]{{1,2}}|[{_UPPER}]|Ç[ÃÕ]|Ä[Ää]|ÖÖ|’(?=[a-z]))"
    r"|[àÀéè\xa0°ºª±µ²³·×«»§©®£€]|[–—…”’](?![A-Za-z])|(?<!\w)[“‘])(?![^\0-\x7f])"
)
_MARK = re.compile("[0-9(][°′″]|[0-9０-９][０-９．，]|[−－][0-9]")


def readings(data: bytes) -> dict[str, str]:
    """Return the text in each encoding that can have given these bytes, the likeliest first."""
    with suppress(UnicodeDecodeError):
        return {UTF8: data.decode()}
    western, found = decode(data), {}
    for encoding in _OTHERS:
        with suppress(UnicodeDecodeError):
            found[encoding] = data.decode(encoding)
    return {WESTERN: western} | found if is_western(western) else found | {WESTERN: western}


def is_western(text: str) -> bool:
    """Say whether all that is not ASCII looks as Western languages write it."""
    return _WESTERN_RUN.sub("", text).isascii()


def decode_figures(data: bytes) -> str:
    """Read a file in which only figures count, so that signs such as ° come out right."""
    with suppress(UnicodeDecodeError):
        return data.decode()
    sample = b"\n".join([line for line in data[: 1 << 20].split(b"\n") if not line.isascii()][:200])
    found = readings(sample)
    encoding = max(found, key=lambda it: len(_MARK.findall(found[it])))
    return decode(data) if encoding in (UTF8, WESTERN) else data.decode(encoding, "replace")
