"""What a paper prints, and the verdict on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from relcore.core.errors import InputError, quoted
from relcore.workbook.published import Printed
from relcore.workbook.text import percent

VERDICTS = {
    "reproduced": "The paper's stated method gives the printed value.",
    "convention": "It does so under a named reading that the paper does not state.",
    "misprint": "A named symbol or digit is wrong, perhaps only in our copy, and no later result rests on it.",
    "erratum": "Independent methods agree on another value, and a named slip of reasoning gives the printed one.",
    "mismatch": "No known reading gives the printed value.",
}
AGREEMENT = 1e-8  # relative: two of our own methods, or the two sides of an equation
_UNDERFLOW = 1e-280  # numbers this small have lost digits on the way, so they count as equal

Reading = tuple[str, ArrayLike]  # a sentence that names another reading of the paper, and the value that it gives
Mending = tuple[str, ArrayLike]  # a sentence that names a misprint, and what stands there once it is mended


@dataclass(frozen=True)
class Claim:
    """A row of published.csv with its verdict. A statement may have no `computed` number.

    `evaluated` is the value of an equation as printed, and `reading` that of another reading. Of several inputs, the
    numbers are those at the first that disagrees.
    """

    id: str
    where: str
    what: str
    printed: str
    computed: float | None
    verdict: str
    reading: float | None
    note: str
    evaluated: float | None = None
    against: str = ""  # what gave `computed`
    at: str = ""  # the inputs


def tally(verdicts: Sequence[str]) -> str:
    """A sentence that counts the verdicts."""
    counts = ", ".join(f"**{verdict}**\u00a0{verdicts.count(verdict)}" for verdict in VERDICTS if verdict in verdicts)
    return f"Verdicts on the {len(verdicts)} items audited: {counts}."


def relative_differences(value: ArrayLike, expected: ArrayLike) -> np.ndarray:
    """0 where the two are equal, infinite and undefined values included; infinite where only one is finite."""
    a, b = np.broadcast_arrays(np.asarray(value, dtype=float), np.asarray(expected, dtype=float))
    with np.errstate(all="ignore"):
        gap = np.abs(a - b) / np.where(b == 0, np.abs(a), np.abs(b))
    same = (a == b) | (np.isnan(a) & np.isnan(b)) | (np.maximum(abs(a), abs(b)) < _UNDERFLOW)
    gap = np.where(np.isnan(gap), np.inf, gap)
    return np.ravel(np.where(same, 0.0, gap))


def judge(
    row: Printed,
    computed: ArrayLike | None,
    *,
    evaluated: ArrayLike | None = None,
    holds: bool | None = None,
    tolerance: float | None = None,
    convention: Reading | None = None,
    misprint: Mending | None = None,
    slip: Reading | None = None,
    confirmed: ArrayLike | None = None,
    note: str = "",
) -> Claim:
    """Derive the verdict from the numbers. `Report.claim` explains the arguments."""

    def claim(verdict: str, remark: str = "", reading: ArrayLike | None = None, at: int = 0) -> Claim:
        ours, other, theirs = (_entry(each, at) for each in (computed, reading, evaluated))
        return Claim(row.id, row.where, row.what, row.printed, ours, verdict, other, f"{remark} {note}".strip(), theirs)

    if holds is not None:
        if not holds and misprint and misprint[1]:
            return claim("misprint", misprint[0])
        return claim("reproduced" if holds else "mismatch")
    if computed is None:
        raise InputError(f"The claim {quoted(row.id)} has no computed value. Give one, or say whether it `holds`.")
    printed, usual_tolerance = row.number() if evaluated is None else (evaluated, AGREEMENT)

    def misses(value: ArrayLike, shown: ArrayLike = printed, usual: float = usual_tolerance) -> np.ndarray:
        return relative_differences(value, shown) > (usual if tolerance is None else tolerance)

    if not misses(computed).any():
        return claim("reproduced")
    first = int(misses(computed).argmax())
    if convention and not misses(convention[1]).any():
        return claim("convention", convention[0], convention[1], first)
    best = convention[1] if convention else computed
    if misprint:
        sentence, mended = misprint
        shown = replace(row, printed=str(mended)).number() if evaluated is None else (mended, AGREEMENT)
        if not misses(best, *shown).any():
            return claim("misprint", sentence, best if convention else None, first)
    agreed = confirmed is not None and relative_differences(confirmed, computed).max() <= AGREEMENT
    if slip and agreed and not misses(slip[1]).any():
        return claim("erratum", slip[0], slip[1], first)
    off = float(relative_differences(printed, best)[first])
    remark = f"Off by {percent(off, 2)}." if math.isfinite(off) else ""
    return claim("mismatch", remark, best if convention else evaluated, first)


def _entry(values: ArrayLike | None, place: int) -> float | None:
    """One number stands for every input."""
    if values is None:
        return None
    entries = np.ravel(values)
    return float(entries[place if len(entries) > 1 else 0])
