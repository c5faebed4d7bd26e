"""A model's inputs and structure, in a form in which equal things are equal, and the differences between designs."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from relcore.core.time_units import POWERS, unit_text
from relcore.core.validation import LOG_TIME, is_real
from relcore.model.description import ChainRecipe, SystemRecipe
from relcore.model.inputs import Values
from relcore.model.model import Model, instance_of, typed_unit
from relcore.model.solution import MOST_LISTED
from relcore.system.structure import Block, Gate, NetworkBlock, Node, Structure
from relcore.workbook.comparison.designs import Design, Input, converted
from relcore.workbook.model_report.input_names import InputNames

Fact = tuple[str, str]

_VOTE = re.compile(r"k_of_n\.k(#\d+)?$")  # numbered by its place in the file. The structure shows it better
_SHORT = 60  # letters of a block that is written out inside another
_FEW = 6  # inputs of a block that is compared whole


def inputs_of(model: Model, scale: float, unit: str | None) -> dict[str, Input]:
    """Every number, in `unit`. A parameter whose unit is unknown stays as it is."""
    instance = instance_of(model)
    inputs, names, found = instance.description.inputs, InputNames(instance), {}
    for name, slot in inputs.slots.items():
        template = typed_unit(model, name)
        value = converted(float(instance.values[name]), scale ** POWERS[template])
        label = names.label(name)
        shift = math.log(scale) if slot.quantity is LOG_TIME else 0
        found[name] = Input(label, value + shift, unit_text(template, unit))
        if name in instance.uncertain:
            found[f"{name} distribution"] = Input(f"{label}, as given", instance.uncertain[name].text)
    return found


def differing_inputs(designs: Sequence[Design]) -> list[list[Input | None]]:
    """A row for each input that differs. Those that more designs have come first, and then the parameters."""
    rows = []
    for name in dict.fromkeys(name for each in designs for name in each.inputs):
        row = [each.inputs.get(name) for each in designs]
        if _VOTE.search(name) or all(_same(row[0], each) for each in row):
            continue
        if not _follows_parameters(designs, name):
            rows.append(row)
    return sorted(rows, key=lambda row: row.count(None))


def _same(one: Input | None, other: Input | None) -> bool:
    if one is None or other is None:
        return False
    if is_real(one.value) and is_real(other.value):
        return math.isclose(one.value, other.value, rel_tol=1e-13)
    return bool(one.value == other.value)


def _follows_parameters(designs: Sequence[Design], name: str) -> bool:
    """Whether it is one formula wherever its parameters are, so that their rows say all."""
    formulas, parameters = set(), set()
    for design in (each for each in designs if name in each.inputs):
        instance = instance_of(design.model) if design.model else None
        slot = instance and name not in instance.settings and instance.description.inputs.slots.get(name)
        if not (slot and slot.formula.names):
            return False
        formulas.add((slot.formula.text, design.scale))
        parameters.update(slot.formula.names)
    return len(formulas) == 1 and all(name in each.inputs or parameters.isdisjoint(each.inputs) for each in designs)


def differing_structure(designs: Sequence[Design]) -> dict[tuple[str, tuple[bool, ...]], list[str]]:
    """By heading, and by which designs have them: the things that some design lacks."""
    owned = [set(each.structure) for each in designs]
    groups: dict[tuple[str, tuple[bool, ...]], list[str]] = {}
    for fact in dict.fromkeys(fact for each in designs for fact in each.structure):
        if not all(has := tuple(fact in each for each in owned)):
            groups.setdefault((fact[0], has), []).append(fact[1])
    headings = list(dict.fromkeys(heading for heading, _ in groups))
    return dict(sorted(groups.items(), key=lambda group: headings.index(group[0][0])))


def structure_of(model: Model) -> list[Fact]:
    instance = instance_of(model)
    recipe = instance.description.recipe
    if isinstance(recipe, ChainRecipe):
        return list(_of_chain(recipe))
    return list(_of_system(recipe, instance.values, model.solver))


def _of_chain(recipe: ChainRecipe) -> Iterator[Fact]:
    states = recipe.states
    if len(states) > MOST_LISTED:
        yield "Chain", f"{len(states):,} states, {int(recipe.up.sum()):,} of them up; {len(recipe.rates):,} transitions"
        return
    yield from (("Up states" if up else "Down states", str(name)) for name, up in zip(states, recipe.up, strict=True))
    if isinstance(recipe.start, int | np.integer):
        yield "First state", str(states[recipe.start])
    for source, target in zip(recipe.source, recipe.target, strict=True):
        yield "Transitions", f"{states[source]} → {states[target]}"


def _of_system(recipe: SystemRecipe, values: Values, system: Any) -> Iterator[Fact]:
    yield from (("Components", name) for name in recipe.components)
    for name, spare in system.spares.items():
        age = ", aged with the system" if system.spare_age == "system" else ""
        yield "Spares", f"{name} for {_joined(spare.covers)}{age}"
    for group in system.common_cause:
        yield "Common causes", f"{_joined(group.members)}, as a share of the {group.split}"
    yield from _logic(recipe.structure.build(values), "The system")
    for name, call in recipe.subsystems.items():
        subsystem = call.build(values)
        yield from _logic(subsystem.structure, f"Subsystem {name}")
        yield from ((f"Shared by the copies of {name}", str(each)) for each in subsystem.shared)


def _logic(top: Node, owner: str) -> Iterator[Fact]:
    """A fact for each block or gate. A long one is named inside its parent, so that a change shows in one place."""
    if not isinstance(top, Structure):
        yield owner, str(top)
        return
    called: dict[Node, str] = {}
    first: dict[Node, str] = {}  # the first of its components, in the alphabet
    for node in top.nodes:
        if not isinstance(node, Structure):
            called[node] = first[node] = str(node)
            continue
        first[node] = min((first[each] for each in node.inputs), default="")
        rule, members = _rule(node, [called[each] for each in node.inputs])
        text, gate = f"{rule} {_joined(members)}".strip(), getattr(node, "name", None)
        if node is not top and not gate and len(text) <= _SHORT:
            called[node] = f"({text})"
            continue
        called[node] = gate or f"the block with {first[node]}"
        heading = f"Gate {gate}" if gate else owner if node is top else f"A block with {first[node]}"
        if len(members) <= _FEW:
            yield heading, text
        else:
            yield from ((f"{heading}, {rule}", each) for each in members)


def _rule(node: Structure, inputs: list[str]) -> tuple[str, list[str]]:
    if isinstance(node, NetworkBlock):
        network, links = node.network, []
        for link, is_directed, name in zip(network.ends, network.directed, inputs, strict=True):
            tail, head = link if is_directed else sorted(map(str, link))
            links.append(f"{name} ({tail} {'→' if is_directed else '–'} {head})")
        return f"network from {network.source} to {network.sink} over", links
    assert isinstance(node, Gate)
    if isinstance(node, Block):
        return {"or": "series of", "and": "parallel of"}.get(node.kind, f"{node.needed} needed of"), inputs
    return (f"at least {node.k} of" if node.kind == "atleast" else node.kind.upper() + " of" * bool(inputs)), inputs


def _joined(names: Iterable[Any]) -> str:
    return ", ".join(sorted(map(str, names)))
