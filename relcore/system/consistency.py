"""A system's components, structure, spares and common causes, checked against each other."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from relcore.core.errors import InputError, did_you_mean, misfit
from relcore.core.validation import Name, as_list, as_name
from relcore.system.components import CommonCause, Component, Spare
from relcore.system.structure import Node, Structure, check_vote, dead_ends

MOST_UNUSED = 10  # components that are warned of by name
MOST_REPEATS = 5  # that are warned of, and names in each warning


def as_named(where: str, parts: object, kinds: tuple[type, ...]) -> dict[Name, Any]:
    wanted = " or ".join(f"a {kind.__name__}" for kind in kinds)
    if not isinstance(parts, Mapping):
        raise InputError(f"{where} is not a mapping. Map each name to {wanted}.")
    for name, part in parts.items():
        if not isinstance(part, kinds):
            raise InputError(f"{where}: {name!r} is {part!r}. Give {wanted}.")
    return {as_name(where, name): part for name, part in parts.items()}


def as_groups(groups: Iterable[CommonCause]) -> tuple[CommonCause, ...]:
    listed = as_list("common_cause", groups)
    for group in listed:
        if not isinstance(group, CommonCause):
            raise InputError(f"common_cause: {group!r} is not a group. Give CommonCause(members, beta).")
    return tuple(listed)


def require_known(where: str, names: Iterable[Name], components: Collection[Name]) -> None:
    for name in names:
        if name not in components:
            raise InputError(f"{where}: unknown component {name!r}. {did_you_mean(name, components)}")


def check_structure(structure: Structure, components: Collection[Name], copies: Mapping[Name, list[Name]]) -> list[str]:
    """Returns warnings of what is legal, but looks like a slip. `copies` has what declared names have become."""
    require_known("structure", structure.leaves, components)
    for node in structure.nodes:
        check_vote(node, len(getattr(node, "inputs", ())))
    used = set(structure.leaves)
    all_unused = {copy: name for name, names in copies.items() if used.isdisjoint(names) for copy in names}
    idle = list(dict.fromkeys(all_unused.get(name, name) for name in components if name not in used))
    unused = [f"Component {name!r} is not in the structure." for name in idle[:MOST_UNUSED]]
    if len(idle) > MOST_UNUSED:
        unused.append(f"In all, {len(idle):,} components are not in the structure.")
    loose = [node for network in structure.networks for node in dead_ends(network)]
    mistyped = [f"Network node {node!r} has only one edge. Is it mistyped?" for node in loose]
    return unused + mistyped + [_repeat_warning(node) for node in structure.repeats[:MOST_REPEATS]]


def _repeat_warning(node: Node) -> str:
    if not isinstance(node, Structure):
        return (
            f"Component {node!r} is repeated in one list, and is still one component. "
            "If copies are meant, name it once, and give it a count."
        )
    names = ", ".join(map(repr, node.leaves[:MOST_REPEATS])) + (", …" if len(node.leaves) > MOST_REPEATS else "")
    return (
        f"The block of {names} is repeated in one list, and is still one block. "
        "If copies are meant, make it a subsystem with a count."
    )


def check_spares(spares: Mapping[Name, Spare], components: Collection[Name], spare_age: str) -> None:
    for name, spare in spares.items():
        if spare.dormancy and spare_age == "system":
            raise misfit(
                f"spare {name!r} has a dormancy, but with spare_age 'system' its age is the system's. "
                "Drop one of the two.",
                spare,
            )
        if name in components:
            raise InputError(f"spares: {name!r} is also a component. Give the spare a name of its own.")
        require_known(f"spare {name!r}", spare.covers, components)


def check_common_cause(groups: Iterable[CommonCause], components: Mapping[Name, Component]) -> None:
    grouped: set[Name] = set()
    names: set[Name] = set()
    for group in groups:
        try:
            _check_group(group, components, grouped, names)
        except InputError as error:
            raise misfit(str(error), group) from None
        grouped.update(group.members)
        names.add(group.name)


def _check_group(
    group: CommonCause, components: Mapping[Name, Component], grouped: set[Name], names: set[Name]
) -> None:
    require_known("common_cause", group.members, components)
    if len(group.members) == 1:
        raise InputError(
            f"common_cause: {group.members[0]!r} is the only member. Name 2 or more components, each once. "
            "A cause that the copies of a subsystem have in common is listed outside it."
        )
    for name in group.members:
        if name in grouped:
            raise InputError(f"common_cause: {name!r} is in two groups. Keep it in one.")
    group._check_members(components)
    if group.name in components or group.name in names:
        raise InputError(f"common_cause: the name {group.name!r} is taken. Give the group a name of its own.")
