"""When two spellings name the same column, and which names have a meaning of their own."""

import re
import unicodedata
from collections.abc import Mapping

# Columns that say how the rows form scenarios, and that a case cannot use as values.
LAYOUT_COLUMNS = ("time", "scenario", "hours", "probability")
PERIOD_COLUMNS = ("period", "repeats")  # likewise, but only where a table has both
SETTLEMENT_DATE, SETTLEMENT_PERIOD = "settlement_date", "settlement_period"

_MARKUP = re.compile(r"</?[a-z]+>|&[a-z]+;|\*\*|[`\"\u200b\ufeff]")  # as pasted from a page
_TIME_WORDS = ("time", "timestamp", "datetime", "snapshot", "date")  # the best first


def folded(name: str) -> str:
    """A name without regard to letter case, and with an underscore for any spaces."""
    name = unicodedata.normalize("NFKC", name).casefold().replace("\ufeff", "")
    return "_".join(name.split())


def without_slips(name: str) -> str:
    """What is left of a scenario's or a period's name, however carelessly it was typed."""
    return folded(_MARKUP.sub("", name)).rstrip(".:").removesuffix(".0")


def renamed(name: str, renames: Mapping[str, str]) -> str:
    return next((new for old, new in renames.items() if folded(old) == folded(name)), name)


def says_utc(key: str) -> bool:
    return "utc" in key or "gmt" in key


def time_rank(key: str) -> int | None:
    """How fit a column is to give the time, with the lowest best; None if it is not."""
    word = re.sub(r"utc|gmt|[\W_]", "", key)
    if word not in _TIME_WORDS:
        return None
    is_sure = says_utc(key) and word != "date"
    return _TIME_WORDS.index(word) + (0 if is_sure else len(_TIME_WORDS))


def is_label(key: str) -> bool:
    """Whether a column says which scenario or time a row belongs to."""
    return key in ("scenario", SETTLEMENT_DATE) or time_rank(key) is not None
