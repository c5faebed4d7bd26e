"""A system's diagram, sheet by sheet: the drawings from the top down, then its spares and common causes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from relcore.core.validation import Name
from relcore.drawing.block_diagram import box
from relcore.drawing.graphviz import PAGE_WIDTH
from relcore.drawing.shapes import Piece, paragraph, wrapped
from relcore.drawing.sheets import HEIGHT, NOTE_ROOM, WIDTH, as_svgs, fits, flowed, in_column
from relcore.system.components import CommonCause, Component, Spare
from relcore.system.copies import Hierarchy
from relcore.system.diagram.blocks import Blocks
from relcore.system.diagram.drawing import NAME_WIDTH, Drawing, Look, counted
from relcore.system.diagram.factoring import factored
from relcore.system.diagram.names import Names
from relcore.system.diagram.trees import Trees
from relcore.system.structure import Gate, Node, Structure, series

MOST_SHEETS = 16  # of drawings, which is eight pages
MOST_NOTES = 24  # lines of an outline; likewise notes on spares, and on common causes
_MOST_FACTORED = 150  # nodes

Probabilities = Callable[[list[Node]], Mapping[Node, str]]


class Sheet(NamedTuple):
    svg: str
    drawn: list[str]  # the titles of its subsystems and parts, or its transfers' numbers. The top's is empty
    outlined: list[str]  # likewise


class Diagram:
    """With `shade`, each component has its own box, whatever the counts and subsystems."""

    def __init__(
        self,
        components: Mapping[Name, Component],
        structure: Structure,
        spares: Mapping[Name, Spare],
        groups: Sequence[CommonCause],
        hierarchy: Hierarchy | None,
        shade: Mapping[Name, float],
    ) -> None:
        self.is_tree = any(type(node) is Gate for node in structure.nodes)
        self._components, self._spares, self._groups = components, spares, groups
        self._stacks = not shade
        self._subsystems = hierarchy.blocks if hierarchy and not shade else {}
        self._names = Names(hierarchy.copies if hierarchy and not shade and not self.is_tree else {})
        top = structure if hierarchy or len(structure.nodes) > _MOST_FACTORED else factored(structure, list(components))
        self._top = top if isinstance(top, Structure) else series(top)
        marks: dict[Name, list[str]] = {place: ["+ spare"] for spare in spares.values() for place in spare.covers}
        for group in groups:
            for member in group.members:
                marks.setdefault(member, []).append(f"β = {group.beta:g}")
        self._looks = {name: Look(tuple(lines)) for name, lines in marks.items()}
        looks = {name: self._looks.get(name, Look()).shaded(name, share) for name, share in shade.items()}
        self._looks |= {name: look for name, look in looks.items() if name in components}
        for group in (each for each in groups if each.name in looks):  # it has no box, so its members show its share
            for member in group.members:
                look = self._looks[member]
                self._looks[member] = look._replace(lines=(*look.lines, f"shared {looks[group.name].lines[0]}"))

    def sheets(
        self, descriptions: Mapping[tuple[str, Name], str] | None = None, probabilities: Probabilities | None = None
    ) -> list[Sheet]:
        """A fault tree shows `descriptions`, by kind and name, and what `probabilities` gives for a list of nodes."""
        if not self.is_tree:
            stackable = self._components if self._stacks else {}
            return self._sheets(Blocks(self._top, self._looks, self._names, stackable, self._subsystems))
        words = {("component", name): part.description for name, part in self._components.items() if part.description}
        words |= descriptions or {}
        # Only a drawing tells whose probabilities are wanted, and they in turn change what it has room for.
        asked: dict[Node, object] = {}
        while True:
            tree = Trees(self._top, self._looks, words, probabilities(list(asked)) if probabilities and asked else {})
            sheets = self._sheets(tree)
            if probabilities is None or tree.labels.keys() <= asked.keys():
                return sheets
            asked |= tree.labels

    def _sheets(self, drawing: Drawing) -> list[Sheet]:
        pages: list[list[Piece]] = [[]]
        drawn: list[list[str]] = [[]]
        done = 0
        while done < (known := len(drawing.titles)):
            part = list(drawing.titles)[done]
            piece = drawing.drawn(part)
            if pages[-1] and not fits(flowed([*pages[-1], piece])):
                if len(pages) == MOST_SHEETS:
                    drawing.forget(known)
                    break
                pages.append([])
                drawn.append([])
            pages[-1].append(piece)
            drawn[-1].append(drawing.titles[part])
            done += 1

        rest = list(drawing.titles)[done:]
        notes = [(note, "") for note in self._notes(drawing)]
        notes += [(paragraph(drawing.outline(part), WIDTH), drawing.titles[part]) for part in rest[:MOST_NOTES]]
        notes += [(note, "") for note in _more(len(rest), "transfer" if self.is_tree else "part")]
        pieces = [flowed(page) for page in pages]
        outlined: list[list[str]] = [[] for _ in pages]
        for number, (note, title) in enumerate(notes):
            longer = in_column([pieces[-1], note], 4 if number else 10)
            if fits(longer, height=HEIGHT + NOTE_ROOM) and not (title and title == drawing.titles[rest[0]]):
                pieces[-1] = longer
            else:
                pieces.append(note)
                drawn.append([])
                outlined.append([])
            outlined[-1] += [title] * bool(title)
        if len(pieces) > 1:
            pieces[0] = in_column([pieces[0], _note(f"Continued on {counted(len(pieces) - 1, 'more sheet')}.")], 4)
        return list(map(Sheet, as_svgs(pieces), drawn, outlined))

    def _notes(self, drawing: Drawing) -> Iterator[Piece]:
        """Like spares share a note, and so do the common causes of a subsystem's copies."""
        spares: dict[object, list[Name]] = {}
        for name in self._spares:
            spares.setdefault(self._names.declared.get(name, name), []).append(name)
        for names in list(spares.values())[:MOST_NOTES]:
            yield self._spare_note(names)
        yield from _more(len(spares), "spare")
        groups: dict[object, list[CommonCause]] = {}
        for group in self._groups:
            declared = frozenset(self._names.declared.get(name, name) for name in group.members)
            groups.setdefault((declared, group.beta, group.beta_detected, len(group.members)), []).append(group)
        for alike in list(groups.values())[:MOST_NOTES]:
            first, members = alike[0], self._names.label(name for group in alike for name in group.members)
            detected = "" if first.beta_detected is None else f" ({first.beta_detected:g} for detected failures)"
            each = f", in {len(alike):,} groups of {len(first.members):,}" if len(alike) > 1 else ""
            yield _note(f"Common cause, β = {first.beta:g}{detected}: {members}{each}")
        yield from _more(len(groups), "common cause")
        if isinstance(drawing, Blocks) and drawing.repeats():
            yield _note("Boxes of one name are one component.")

    def _spare_note(self, names: list[Name]) -> Piece:
        spare, covers = self._spares[names[0]], dict.fromkeys(tuple(self._spares[name].covers) for name in names)
        kind = "cold" if spare.dormancy == 0 else "hot" if spare.dormancy == 1 else "warm"
        count = len(names) // len(covers)
        role = f"{kind} spare" if count == 1 else f"{count:,} {kind} spares"
        role += f" for {self._names.label(place for places in covers for place in places)}"
        role += f", in each of {len(covers):,} groups" * (len(covers) > 1)
        role += "; may fail to start" * bool(spare.fails_to_start)
        symbol = box(wrapped(self._names.label(names), NAME_WIDTH), "white", dashed=True)
        text = _note(role, symbol.width + 6)
        half = max(symbol.above, text.above)
        return Piece(symbol.svg + text.at(symbol.width + 6, 0), symbol.width + 6 + text.width, half, half)


def _note(text: str, indent: float = 0) -> Piece:
    return paragraph(text, PAGE_WIDTH - 10 - indent, most=6)


def _more(count: int, noun: str) -> list[Piece]:
    return [_note(f"And {counted(count - MOST_NOTES, f'further {noun}')}.")] if count > MOST_NOTES else []
