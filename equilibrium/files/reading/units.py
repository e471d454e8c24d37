"""The unit that a heading states, wherever it stands and however it is spelt."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from equilibrium.files.reading.names import LONGEST_HEADING

Kind = Literal["power", "energy", "share", "mass"]

_MEGA = {  # each prefix, in millions; Latin, Cyrillic and Chinese
    "": 1e-6,
    **dict.fromkeys(["k", "kilo", "quilo", "\u043a", "千"], 1e-3),
    **dict.fromkeys(["m", "mega", "méga", "\u043c", "兆"], 1.0),
    **dict.fromkeys(["g", "giga", "\u0433", "吉"], 1e3),
    **dict.fromkeys(["t", "tera", "téra", "\u0442"], 1e6),
    "p": 1e9,
}
_MULTIPLES = {"thousand": 1e3, "tsd": 1e3, "000": 1e3, "万": 1e4, "million": 1e6, "mio": 1e6}
_MULTIPLES |= {"亿": 1e8, "billion": 1e9}
_HOURS_IN = {"h": 1, "d": 24, "t": 24, "j": 24, "a": 8760, "y": 8760}  # by first letter
# Each use takes milliseconds to compile, so the patterns that few headings need are kept as text.
_LETTER = r"(?-i:[^\W\d_\u3000-\u9fff])"
_HOUR = r"h(?:rs?|ours?|eures?|oras?)?|ora|stunden?|uur|\u0447|时"
_WATTS = re.compile(
    rf"(?<!{_LETTER})(?P<prefix>{'|'.join(filter(None, _MEGA))}|)"
    r"(?P<base>[ -]?(?:watts?|vatios?|wat)|w|\u0432\u0442|瓦|(?-i:(?<=[MGTP])J))"
    rf"(?P<hour>[ ·⋅*.-]?(?:{_HOUR}))?(?-i:(?<=[kMGT]W)(?:el?|p|th|ac|dc|med|avg)|(?<=Wh)el?)?"
    rf"(?!{_LETTER}|\d)",
    re.IGNORECASE,
)
_JOINED = re.compile(r"(?<=[a-z])(?=[MGT]W|kW)|(?:(?<=[kMGT]W)|(?<=[kMGT]Wh))(?=[A-Z][a-z])")
_PER = r"[ _]?(?:/|per|pro|par|por)[ _]?"
_PER_TIME = rf"(?i){_PER}(h|hr|hour|d|day|tag|jour|a|an|y|yr|year)(?!{_LETTER})"
_PERCENT = re.compile(
    rf"%|(?<!{_LETTER})(?:pct|per ?cent(?:age)?|prozent|pourcent(?:age)?)(?!{_LETTER})",
    re.IGNORECASE,
)
_EACH = rf"(?i)(?<!{_LETTER})(?:per|pro|par|por)[ _]$"
_PER_AREA = rf"{_PER}m\^?2"
_PER_KG = re.compile(rf"{_PER}kg", re.IGNORECASE)
_CENTS = (
    rf"(?i)(?:(?<!{_LETTER})(?:[cp](?!_$)|ct|cts|pence|[øö]re|rp|gbp(?-i:(?<=Bp)))|cents?|¢|c€)"
    rf"(?:{_PER}|[ _])$"
)
_PENNY = rf"(?i)(?<!{_LETTER})[cp]_$"  # as in p_kwh, but not p_mwh
_NUMBER_BEFORE = re.compile(r"(?<![^\W_])x?(10\^\d|\d[\d.,]*)([ _]?)$")


@dataclass(frozen=True)
class Unit:
    text: str  # as written
    kind: Kind
    size: float  # in MW, MWh, wholes or tonnes
    is_marked: bool = False  # by brackets, a slash or "in", and so no part of a name
    follows_number: bool = False  # as a plant's rating may
    money: float = 1.0  # 0.01 where it is a price in cents


def unit_in(heading: str) -> Unit | None:
    """Of several, one in brackets counts; or else MW, since GW and TW are also places."""
    heading = heading[:LONGEST_HEADING].replace("10³", "1000")
    text = _JOINED.sub(" ", unicodedata.normalize("NFKC", heading))
    units = [*_other_units(text), *_electric_units(text)]
    return max(reversed(units), key=lambda unit: (unit.is_marked, unit.size == 1), default=None)


def _other_units(text: str) -> Iterator[Unit]:
    for found in _PERCENT.finditer(text):
        if not re.search(r"\d ?$", text[: found.start()]):  # a share that is named, as in P90%
            yield Unit(found[0], "share", 0.01, _is_marked(text, found))
    if found_kg := _PER_KG.search(text):
        yield Unit("money per kg", "mass", 0.001, _is_marked(text, found_kg))


def _electric_units(text: str) -> Iterator[Unit]:
    end = 0
    for found in _WATTS.finditer(text):
        if found.start() < end or not (unit := _counted(text, found)):
            continue
        before, after, end = text[: found.start()], text[found.end() :], found.end()
        if unit.kind == "energy" and (time := re.match(_PER_TIME, after)):
            size = unit.size / _HOURS_IN[time[1][0].lower()]
            unit = replace(unit, text=unit.text + time[0], kind="power", size=size)
        elif (per := re.match(_PER, after)) and (under := _WATTS.match(text, end + per.end())):
            size, end = unit.size / _MEGA[under["prefix"].lower()], under.end()
            unit = replace(unit, text=text[found.start() : end], kind="share", size=size)
        elif re.match(_PER_AREA, after) or (unit.kind == "power" and re.search(_EACH, before)):
            continue
        elif cents := re.search(_CENTS, before) or (unit.size < 1 and re.search(_PENNY, before)):
            unit = replace(unit, text=cents[0] + unit.text, money=0.01)
        yield unit


def _counted(text: str, found: re.Match[str]) -> Unit | None:
    """With any multiple before it. None for a rating, such as the 50GW in a scenario's name."""
    is_marked, is_joules = _is_marked(text, found), found["base"] == "J"
    if (is_joules or found["prefix"].lower() == "p") and not is_marked and found[0] != text:
        return None
    size = _MEGA[found["prefix"].lower()] / (3600 if is_joules else 1)
    unit = Unit(
        found[0].strip(), "energy" if found["hour"] or is_joules else "power", size, is_marked
    )
    before = text[: found.start()]
    if word := re.search(rf"(?<![\d,.])({'|'.join(_MULTIPLES)})[s.]?[ _]?$", before, re.IGNORECASE):
        return replace(unit, text=word[0] + unit.text, size=size * _MULTIPLES[word[1].lower()])
    if not (number := _NUMBER_BEFORE.search(before)):
        return unit
    unit, digits = replace(unit, follows_number=True), re.sub(r"[.,](?=000)", "", number[1])
    if (is_marked or "in" in before.split()[-2:]) and re.fullmatch(r"10+|10\^\d", digits):
        multiple = 10 ** int(digits[3:]) if "^" in digits else float(digits[:30])
        return replace(unit, text=number[0] + unit.text, size=size * multiple)
    is_year = re.fullmatch(r"(19|20)\d\d", digits)
    is_last = found.end() == len(text) and number[2] and not is_marked
    return unit if is_year or is_last or number[2] == "_" else None


def _is_marked(text: str, found: re.Match[str]) -> bool:
    before = text[: found.start()]
    return bool(re.search(r"[\[({][^\])}]*$|/ ?$|(?<![^\W_])[ie]n[ _]$", before))
