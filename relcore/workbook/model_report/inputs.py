"""The tables of a model's inputs: a row for each parameter, component, spare, common cause or transition."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from relcore.core.time_units import headed
from relcore.core.validation import SWITCH
from relcore.model.description import ChainRecipe
from relcore.model.formula import Formula
from relcore.model.model import typed_unit
from relcore.system.diagram.names import Names
from relcore.system.system import hierarchy_of
from relcore.workbook.model_report.input_names import FIELDS, Owner
from relcore.workbook.model_report.prose import Prose
from relcore.workbook.model_report.wording import capitalised
from relcore.workbook.text import num, plain

LONG = 20  # rows, past which a table goes in the appendix
MOST_SINGLE = 400  # rows, past which those that say the same are joined
MOST_JOINED = 30  # names in one such row
MOST_TRANSITIONS = 5000
_SET = "**set for this run**"
_ORDER = {field: place for place, field in enumerate(["rate", *FIELDS.values()])}
_CAPTIONS = {
    "component": "The components.",
    "subsystem": "The subsystems.",
    "spare": "The spares.",
    "common cause": "The common causes.",
    "vote": "The votes: how many branches must work, for each block of which only some are needed.",
    "transition": "The transitions.",
    "state": "The states that have numbers of their own.",
}


class Table(NamedTuple):
    caption: str
    header: list[str]
    rows: list[list[Any]]


class InputTables:
    def __init__(self, prose: Prose) -> None:
        self.prose, self.instance, self.about = prose, prose.instance, prose.instance.description
        self._slots = self.about.inputs.slots
        self._remarks = {(each.kind, each.name): each for each in self.about.remarks}
        recipe = self.about.recipe
        self.transitions = len(recipe.source) if isinstance(recipe, ChainRecipe) else 0

    def tables(self) -> list[Table]:
        """Every input is in one of them, but for the transitions of a chain with more than `MOST_TRANSITIONS`."""
        tables = [self._parameters(), *map(self._of_kind, _CAPTIONS), *self._unnamed_rates(), self._gates()]
        return [_joined(table) for table in tables if table.rows]

    def _parameters(self) -> Table:
        """With the house events, and the numbers of the model as a whole."""
        switches = [name for name, slot in self._slots.items() if slot.quantity is SWITCH]
        own = [slot for each in self.prose.inputs.owners if each.kind == "model" for slot in each.slots.values()]
        rows = []
        for name in [*self.about.inputs.parameters, *switches, *own]:
            label = capitalised(self.prose.inputs.label(name)) if name in own else name
            value = ("true" if self.instance.values[name] else "false") if name in switches else self._value(name)
            rows.append([plain(label), value, self._unit(name), self._given(name), *self._words("parameter", name)])
        caption = "The parameters, and the numbers" if own and len(rows) > len(own) else "The numbers"
        caption = f"{caption} of the model as a whole." if own else "The parameters."
        return Table(caption, ["Input", "Value", "Unit", "Given as", "Description", "Source"], rows)

    def _of_kind(self, kind: str) -> Table:
        owners = [each for each in self.prose.inputs.owners if each.kind == kind]
        if kind == "transition" and self.transitions > MOST_TRANSITIONS:
            owners = []
        units = {field: self._unit(slot) for each in owners for field, slot in each.slots.items()}
        fields = sorted(units, key=lambda field: _ORDER.get(field, len(_ORDER)))
        others = [self._other_cells(each) for each in owners]
        headings = list(dict.fromkeys(heading for cells in others for heading in cells))
        rows = []
        for owner, cells in zip(owners, others, strict=True):
            slots = {field: owner.slots[field] for field in fields if field in owner.slots}
            given = {field: text for field, slot in slots.items() if (text := self._given(slot))}
            rows.append(
                [
                    plain(owner.name),
                    *(self._value(slots[field]) if field in slots else None for field in fields),
                    *(cells.get(heading) for heading in headings),
                    "; ".join(f"{field}: {text}" if fields[1:] else text for field, text in given.items()),
                    *self._words(kind, owner.name),
                ]
            )
        numbers = [headed(capitalised(field), units[field]) for field in fields]
        first, caption = "Vote among" if kind == "vote" else kind.capitalize(), _CAPTIONS[kind]
        if kind == "component" and self.about.kind == "fault tree":
            first, caption = "Basic event", "The basic events."
        if "In all" in headings:
            caption += " “In all” counts those in every copy of a subsystem."
        return Table(caption, [first, *numbers, *headings, "Given as", "Description", "Source"], rows)

    def _other_cells(self, owner: Owner) -> dict[str, Any]:
        """What is no number of the file's, by its column's heading."""
        if owner.call is None:
            return {}
        cells: dict[str, Any] = {}
        values, hierarchy = self.instance.values, hierarchy_of(self.instance.solver)
        if hierarchy and owner.kind != "common cause":
            copies = len(hierarchy.copies.get(owner.name, ()))
            if copies != (values[owner.slots["count"]] if "count" in owner.slots else 1):
                cells["In all"] = copies
        if owner.kind == "spare":
            cells["Covers"] = _names(owner.call.build(values).covers)
        elif owner.kind == "common cause":
            group = owner.call.build(values)
            cells |= {"Members": _names(group.members), "Splits the": f"failure {group.split}"}
        elif owner.kind == "subsystem":
            subsystem = owner.call.build(values)
            cells["Made of"] = _names(getattr(subsystem.structure, "leaves", [subsystem.structure]))
            cells["Shares"] = _names(subsystem.shared)
        for each in getattr(owner.call.make, "args", ()):
            if isinstance(each, Formula):
                cells["Probability over time"] = plain(each.text)
        return cells

    def _unnamed_rates(self) -> Iterator[Table]:
        recipe = self.about.recipe
        if not isinstance(recipe, ChainRecipe) or isinstance(recipe.rates, Sequence):
            return
        if self.transitions <= MOST_TRANSITIONS:
            rows = [
                [plain(f"{recipe.states[source]} → {recipe.states[target]}"), num(rate, 12)]
                for source, target, rate in zip(recipe.source, recipe.target, recipe.rates, strict=True)
            ]
            yield Table(_CAPTIONS["transition"], ["Transition", f"Rate ({self.prose.unit('1/{}')})"], rows)

    def _gates(self) -> Table:
        rows = [[plain(each.name), plain(each.description or "")] for each in self.about.remarks if each.kind == "gate"]
        return Table("The gates that have a description.", ["Gate", "Description"], rows)

    def _words(self, kind: str, name: str) -> list[str]:
        remark = self._remarks.get((kind, name))
        return [plain(remark.description or ""), plain(remark.source or "")] if remark else ["", ""]

    def _is_computed(self, name: str) -> bool:
        formula = self._slots[name].formula
        is_more_than_a_number = len(formula.steps) > 1 or formula.names or formula.has_units or formula.deviates
        return name not in self.instance.settings and bool(is_more_than_a_number)

    def _value(self, name: str) -> str:
        return num(self.instance.values[name], 6 if self._is_computed(name) or name in self.instance.uncertain else 12)

    def _given(self, name: str) -> str:
        """What was typed, where that is more than the value."""
        if name in self.instance.settings:
            uncertain = self.instance.uncertain.get(name)
            return f"{_SET}: {plain(uncertain.text)}" if uncertain else _SET
        return plain(self._slots[name].formula.text) if self._is_computed(name) else ""

    def _unit(self, name: str) -> str:
        return self.prose.unit(typed_unit(self.prose.model, name))


def _names(names: Sequence[Any]) -> str:
    return plain(Names({}).label(names))


def _joined(table: Table) -> Table:
    if len(table.rows) <= MOST_SINGLE:
        return table
    names: dict[tuple[Any, ...], list[str]] = {}
    for name, *cells in table.rows:
        names.setdefault(tuple(cells), []).append(name)
    rows = [
        [", ".join(alike[start : start + MOST_JOINED]), *cells]
        for cells, alike in names.items()
        for start in range(0, len(alike), MOST_JOINED)
    ]
    shared = f" All {num(len(table.rows))} are listed, and those with the same data share a row."
    return Table(table.caption + shared * (len(rows) < len(table.rows)), table.header, rows)
