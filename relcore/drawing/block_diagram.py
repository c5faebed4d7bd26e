"""The blocks of a reliability block diagram, and how they are joined."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from relcore.drawing.graphviz import INK
from relcore.drawing.shapes import LINE, Piece, circle, classed, lines_at, rectangle, widest, wire
from relcore.drawing.sheets import WIDTH, in_rows

WIRE = 12  # between pieces in series
GAP = 9  # between pieces in parallel
LEAD = WIRE + 6  # from a diagram's edge to its first piece
_SHIFT = 3  # from one card of a stack to the next


def box(lines: Sequence[str], fill: str, ink: str = INK, dashed: bool = False) -> Piece:
    width = max(30, widest(lines) + 12)
    half = LINE * len(lines) / 2 + 5  # of the height
    svg = rectangle(0, -half, width, 2 * half, fill, dashed=dashed) + lines_at(lines, width / 2, 5 - half, ink)
    return Piece(svg, width, half, half)


def barred_box(lines: Sequence[str]) -> Piece:
    """It has a bar at each side, and stands for what is drawn elsewhere."""
    width, half = max(30, widest(lines) + 20), LINE * len(lines) / 2 + 5
    svg = rectangle(0, -half, width, 2 * half, "white") + lines_at(lines, width / 2, 5 - half)
    svg += "".join(wire((x, -half), (x, half)) for x in (4, width - 4))
    return Piece(classed("barred", svg), width, half, half)


def framed(piece: Piece, label: str) -> Piece:
    """A piece on a card, with any label under it."""
    width = max(piece.width, widest([label])) + 16
    above, below, left = piece.above + 6, piece.below + 7 + LINE * bool(label), (width - piece.width) / 2
    svg = rectangle(0, -above, width, above + below, "white") + lines_at(
        filter(None, [label]), width / 2, piece.below + 4
    )
    svg += wire((0, 0), (left, 0)) + piece.at(left, 0) + wire((width - left, 0), (width, 0))
    return Piece(svg, width, above, below)


def stacked(card: Piece) -> Piece:
    """A box or a frame, with others like it behind."""
    behind = (rectangle(by, -card.above - by, card.width, card.height, "white") for by in (2 * _SHIFT, _SHIFT))
    width = card.width + 2 * _SHIFT
    svg = classed("stack", "".join(behind)) + card.svg + wire((card.width, 0), (width, 0))
    return Piece(svg, width, card.above + 2 * _SHIFT, card.below)


def in_series(pieces: Sequence[Piece]) -> Piece:
    svg = ""
    x = 0.0
    for piece in pieces:
        if x:
            svg += wire((x - WIRE, 0), (x, 0))
        svg += piece.at(x, 0)
        x += piece.width + WIRE
    return Piece(svg, x - WIRE, max(piece.above for piece in pieces), max(piece.below for piece in pieces))


def in_parallel(pieces: Sequence[Piece], vote: str = "") -> Piece:
    """Branches between two rails. A `vote` such as "2/3" is shown where they meet."""
    if len(pieces) == 1:
        return pieces[0]
    width = max(piece.width for piece in pieces) + 2 * WIRE
    rows = np.cumsum([0, *(a.below + GAP + b.above for a, b in pairwise(pieces))])
    rows = rows - rows[-1] / 2
    svg = wire((0, rows[0]), (0, rows[-1])) + wire((width, rows[0]), (width, rows[-1]))
    for piece, y in zip(pieces, rows, strict=True):
        x = (width - piece.width) / 2
        svg += wire((0, y), (x, y)) + piece.at(x, y) + wire((width - x, y), (width, y))
    radius = widest([vote]) / 2 + 4
    if vote:
        svg += wire((width, 0), (width + 6, 0)) + classed("vote", circle(width + 6 + radius, 0, radius, "white"))
        svg += lines_at([vote], width + 6 + radius, -LINE / 2)
        width += 6 + 2 * radius
    return Piece(svg, width, max(pieces[0].above - rows[0], radius), max(rows[-1] + pieces[-1].below, radius))


def between_terminals(pieces: Sequence[Piece]) -> Piece:
    """Pieces in series from one end of a diagram to the other, wrapped like text."""
    rows = [in_series(row) for row in in_rows(pieces, WIDTH - 2 * LEAD, WIRE)]
    width = max(row.width for row in rows) + 2 * LEAD
    svg = ""
    y = rows[0].above
    for row, following in zip(rows, [*rows[1:], None], strict=True):
        svg += wire((5, y), (LEAD, y)) + row.at(LEAD, y) + wire((LEAD + row.width, y), (width - 5, y))
        if following:
            turn = y + row.below + GAP
            svg += wire((width - 5, y), (width - 5, turn), (5, turn), (5, turn + GAP + following.above))
            y = turn + GAP + following.above
    svg += circle(5, rows[0].above, 3, "white") + circle(width - 5, y, 3, "white")
    return Piece(svg, width, 0, y + rows[-1].below)
