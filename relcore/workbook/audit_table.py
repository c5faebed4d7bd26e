"""Claims as a table: what the paper prints, what it was compared with, at which inputs, and the verdict."""

from collections.abc import Sequence
from string import ascii_lowercase
from typing import Any, NamedTuple

from relcore.workbook.claims import Claim
from relcore.workbook.text import num, table_markdown


class AuditTable(NamedTuple):
    shared: str  # a sentence on what all rows have in common, for the caption
    table: str
    notes: str


def audit_table(claims: Sequence[Claim], digits: int) -> AuditTable:
    methods, inputs = {claim.against for claim in claims}, {claim.at for claim in claims}
    against, at = (next(iter(each)) if len(each) == 1 else "" for each in (methods, inputs))
    notes = list(dict.fromkeys(claim.note for claim in claims if claim.note))
    marks = {note: _note_mark(index) for index, note in enumerate(notes)}

    def basis(claim: Claim) -> str:
        return _basis("" if against else claim.against, "" if at else claim.at)

    def other_reading(claim: Claim) -> float | None:
        """For an equation it is mostly the value as printed, which has its own column."""
        if claim.reading is None or claim.evaluated is None:
            return claim.reading
        return None if num(claim.reading, digits) == num(claim.evaluated, digits) else claim.reading

    columns: dict[str, list[Any]] = {
        "In the paper": [": ".join(filter(None, [claim.where, claim.what])) for claim in claims],
        "Printed": [claim.printed for claim in claims],
        "Value as printed": [claim.evaluated for claim in claims],
        "Computed": [claim.computed for claim in claims],
        "Other reading": list(map(other_reading, claims)),
        "Inputs" if against or not any(methods) else "Compared with": list(map(basis, claims)),
        "Verdict": [f"**{claim.verdict}**\u00a0{marks.get(claim.note, '')}".strip() for claim in claims],
    }
    shared = f"Compared with {_basis(against, at)}." if against else f"At {at}." if at else ""
    table = table_markdown(list(columns), zip(*columns.values(), strict=True), digits)
    return AuditTable(shared, table, "\n\n".join(f"{mark} {note}" for note, mark in marks.items()))


def _basis(against: str, at: str) -> str:
    return ", at ".join(filter(None, [against, at]))


def _note_mark(index: int) -> str:
    """(a) to (z), then (aa), (bb) and so on."""
    laps, place = divmod(index, len(ascii_lowercase))
    return f"({ascii_lowercase[place] * (laps + 1)})"
