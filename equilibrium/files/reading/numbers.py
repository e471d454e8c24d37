"""Numbers as people write them. Only a decimal mark that the cells prove is relied on."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from equilibrium.files.reading.arrays import EMPTY_TEXT
from kkt.market import Array

_GROUPERS = " '\u2019\xa0\u202f\u2009"
_OTHER_MARK = {".": ",", ",": "."}
_SIGN, _PERCENT = r"[+\-\x{2212}]?", "([ \xa0]?%)?"
_SPELLINGS = {
    mark: (
        rf"^{_SIGN}((\d+[{mark}]?\d*|[{mark}]\d+)([eE][+-]?\d+|{_PERCENT})"
        rf"|[1-9]\d{{0,2}}([{other}{_GROUPERS}]\d{{3}})+([{mark}]\d*)?{_PERCENT})$"
    )
    for mark, other in _OTHER_MARK.items()
}
# The mark in 1,250 or 1.250 may be either a decimal mark or a thousands separator.
_AMBIGUOUS = rf"^{_SIGN}[1-9]\d{{0,2}}[.,]\d{{3}}{_PERCENT}$"
_PROBE = 32  # cells; the first few usually settle a question about all


def parse(texts: pa.Array, mark: str) -> Array:
    """NaN stands for every cell that is not a number with this decimal mark."""
    if not _has_marks(texts):  # the quick way, for whole numbers with a few words among them
        is_whole = pc.ascii_is_decimal(texts)
        if not _is_number(texts.filter(pc.invert(is_whole)), mark).true_count:
            return (
                pc.if_else(is_whole, texts, None).cast(pa.float64()).to_numpy(zero_copy_only=False)
            )
    texts = pc.if_else(_is_number(texts, mark), texts, None)
    texts = pc.replace_substring_regex(texts, f"[{_OTHER_MARK[mark]}{_GROUPERS}]", "")
    for old, new in [(mark, "."), ("\u2212", "-"), ("%", "e-2")]:
        texts = pc.replace_substring(texts, old, new)
    return texts.cast(pa.float64()).to_numpy(zero_copy_only=False)


def ambiguous(texts: pa.Array) -> pa.Array:
    return pc.match_substring_regex(texts, _AMBIGUOUS)


def has_ambiguous(texts: pa.Array) -> bool:
    return _has_marks(texts) and bool(ambiguous(texts).true_count)


def proven_marks(texts: pa.Array) -> set[str]:
    """The decimal marks without which some cell is no number. Cells of prose prove nothing."""
    if not _has_marks(texts):
        return set()
    point, comma = (_is_number(texts, mark) for mark in ".,")
    if 2 * pc.or_(point, comma).true_count <= pc.not_equal(texts, EMPTY_TEXT).true_count:
        return set()
    proofs = {".": pc.and_not(point, comma), ",": pc.and_not(comma, point)}
    return {mark for mark, proof in proofs.items() if proof.true_count}


def as_doubles(texts: pa.Array, mark: str | None) -> tuple[pa.Array, bool]:
    """The cells as doubles, if that loses nothing; and whether they proved a decimal point."""
    try:
        _doubles(texts[:_PROBE])  # a cast is slow to fail
        doubles = _doubles(texts)
    except pa.ArrowInvalid:
        return texts, False
    if mark != "," and _proves_point(texts[:_PROBE]):
        return doubles, True
    if not pc.match_substring(texts, ".").true_count:
        return doubles, False
    return (doubles, True) if mark != "," and _proves_point(texts) else (texts, False)


def spelt(number: float) -> str:
    """A number as text that cannot be misread."""
    text = np.format_float_positional(number, trim="-")
    return text + "0" if text[-4:-3] == "." else text


def _doubles(texts: pa.Array) -> pa.Array:
    is_empty = pc.equal(texts, EMPTY_TEXT)
    return (pc.if_else(is_empty, None, texts) if is_empty.true_count else texts).cast(pa.float64())


def _has_marks(texts: pa.Array) -> bool:
    content = (texts.buffers()[2] or pa.py_buffer(b"")).to_pybytes()
    return b"." in content or b"," in content


def _is_number(texts: pa.Array, mark: str) -> pa.Array:
    return pc.match_substring_regex(texts, _SPELLINGS[mark])


def _proves_point(texts: pa.Array) -> bool:
    return bool(pc.and_not(pc.match_substring(texts, "."), ambiguous(texts)).true_count)
