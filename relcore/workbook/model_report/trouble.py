"""Where the trouble comes from: a system's top blocks, or a chain's down states, ranked for its headline.

Independent blocks in series each have P(block down) / P(system down), the share of the downtime in which they are down.
Any others have the sum of their members' elasticities: to their probabilities of failure, which is their criticality,
or where importance is withheld to their failure rates.
"""

import math
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress

from relcore.core.errors import RelcoreError
from relcore.core.measures import Scope
from relcore.core.validation import Name
from relcore.model.highlights import estimate_notes, largest, leading_measure
from relcore.system.diagram.names import Names, stem
from relcore.system.parts import Parts
from relcore.system.structure import Gate, Node, Structure, series
from relcore.system.system import hierarchy_of
from relcore.workbook.figures import bars
from relcore.workbook.model_report.input_names import cause_name, short_label
from relcore.workbook.model_report.prose import Prose
from relcore.workbook.report import Report
from relcore.workbook.text import listed, num, percent, plain

MOST_BARS, MOST_NAMED = 8, 4
MOST_BLOCKS = 200  # whose probabilities are solved one by one
TIE = 1e-3  # relative


class Blocks:
    """The blocks just under the top, by label. While there is only one kind, we look inside it.

    Copies of a block count as one. So do like blocks without a name, if there are too many for a figure.
    They are `in_series` if the failure of any one fails the system.
    """

    def __init__(self, parts: Parts, names: Names, subsystems: dict[Name, Structure]) -> None:
        self._parts, self._names = parts, names
        self._titles: dict[Node, Name] = {node: name for name, node in subsystems.items()}
        self._titles |= {node: node.name for node in parts.structure.nodes if isinstance(node, Gate) and node.name}
        self.in_series = True
        groups: list[list[Node]] = [[parts.structure]]
        while len(groups) == 1 and (inner := [each for each in groups[0] if isinstance(each, Structure)]):
            self.in_series &= all(map(_is_series, inner))
            units = [each for each in groups[0] if not isinstance(each, Structure)]
            groups = self._grouped([*units, *(each for node in inner for each in self._opened(node))])
        self.nodes: dict[str, list[Node]] = {}
        for group in groups:
            members = list(dict.fromkeys(name for node in group for name in self._members(node)))
            self.nodes.setdefault(short_label(members, names), []).extend(group)

    def _opened(self, node: Structure) -> Iterable[Node]:
        """Its inputs, but for house events. A series without a name in a series is no block of its own."""
        for each in node.inputs:
            if isinstance(each, Structure) and _is_series(each) and _is_series(node) and each not in self._titles:
                yield from self._opened(each)
            elif _leaves(each):
                yield each

    def _members(self, node: Node) -> list[Name]:
        """The highest things in it that have a name."""
        if node in self._titles:
            return [self._titles[node]]
        if not isinstance(node, Structure):
            return [node]
        return list(dict.fromkeys(name for each in node.inputs for name in self._members(each)))

    def _grouped(self, nodes: Sequence[Node]) -> list[list[Node]]:
        def as_declared(node: Node) -> Hashable:
            return frozenset(self._names.declared.get(name, name) for name in self._members(node))

        def by_likeness(node: Node) -> Hashable:
            if node in self._titles:
                return as_declared(node)
            data = frozenset(self._parts.components[name] for name in _leaves(node))
            return frozenset(stem(self._names.declared.get(name, name)) for name in self._members(node)), data

        found = []
        for key in (as_declared, by_likeness):
            groups: dict[Hashable, list[Node]] = {}
            for node in dict.fromkeys(nodes):
                groups.setdefault(key(node), []).append(node)
            found.append(list(groups.values()))
        copies, alike = found
        return alike if len(copies) > MOST_BARS and len(alike) > 1 else copies


class Trouble:
    """`sizes` are by label. They are shares if `of` is empty, and otherwise elasticities of that measure."""

    def __init__(self, prose: Prose) -> None:
        self.prose, self.of, self.to = prose, "", ""
        self.is_tree = prose.instance.description.kind == "fault tree"
        self._noun = "branch" if self.is_tree else "part" if prose.instance.is_system else "down state"
        self.remarks: list[str] = []  # for the caption
        parts = prose.instance.parts
        sizes = self._of_system(parts) if parts else self._of_chain()
        self.sizes = {name: sizes[name] for name in largest(sizes)}
        if len(self.sizes) < len(sizes):
            self.remarks.append(f"{num(len(sizes) - len(self.sizes))} more could not be ranked.")
        self._all_ranked = len(self.sizes) == len(sizes)
        if len(self.sizes) < 2 or not any(self.sizes.values()):
            self.sizes = {}

    def finding(self) -> str:
        if not self.sizes:
            return ""
        (name, first), *others = self.sizes.items()
        if self._all_ranked and _are_tied(first, others[-1][1]):
            alike = f"The {num(len(self.sizes))} {self._noun}{'es' if self.is_tree else 's'} matter about equally"
            if self.of:
                return f"{alike}: {self._effect(f'any one {self._noun}’s', first)}."
            return f"{alike}: each has a share of {percent(first, 2)} in {self._whole}."
        scale, named = 100 if self.of else 1, self._foremost()
        sizes = [f"**{plain(each)}** ({percent(abs(self.sizes[each]) / scale, 2)})" for each in named]
        if self.of:
            among = "" if self._all_ranked else " that could be ranked"
            after = f" For comparison: {listed(sizes[1:])}." if sizes[1:] else ""
            return f"No {self._noun}{among} matters more than **{plain(name)}**: {self._effect('its', first)}.{after}"
        if sizes[1:]:
            return f"The largest shares in {self._whole} are those of {listed(sizes)}."
        return f"No {self._noun} has a larger share in {self._whole} than {sizes[0]}."

    def _foremost(self) -> list[str]:
        """The first few that count. Of some that are tied, all are named or none."""
        sizes = [abs(size) for size in self.sizes.values()] + [0]
        ends = [
            end
            for end in range(1, min(len(sizes), MOST_NAMED + 1))
            if sizes[end - 1] >= sizes[0] / 20 and not _are_tied(sizes[end - 1], sizes[end])
        ]
        return list(self.sizes)[: max(ends, default=1)]

    def section(self, report: Report) -> None:
        if not self.sizes:
            return
        if self.of:
            scale, xlabel = 1, f"Change (%) for a rise of 1 % in its {self.to}"
            caption = (
                f"The change in {self.of}, in per cent, when all the {self.to} in one {self._noun} rise by 1\u00a0%."
            )
        else:
            scale, xlabel = 100, "Share (%)"
            caption = f"Shares in {self._whole}."
        if len(self.sizes) > MOST_BARS:
            caption += f" These are the largest {MOST_BARS} of {num(len(self.sizes))}."
        lengths = {name: scale * size for name, size in list(self.sizes.items())[:MOST_BARS]}
        report.text("## Where the trouble comes from")
        caption = " ".join([caption, *self.remarks])
        report.figure(caption, bars(lengths, xlabel=xlabel), height=0.55 + 0.17 * len(lengths))

    @property
    def _is_of_time(self) -> bool:
        ranking = self.prose.components
        return not self.is_tree and ranking.scope in (Scope.LONG_RUN, Scope.INTERVAL)

    @property
    def _whole(self) -> str:
        if not self.prose.instance.is_system or (self._is_of_time and not self.prose.is_safety_function):
            return "the downtime" + (self.prose.when() if self.prose.components.scope is Scope.INTERVAL else "")
        return self._probability

    @property
    def _probability(self) -> str:
        if self.is_tree:
            return f"the probability of the top event{self.prose.when()}"
        name = leading_measure(self.prose.solution)
        return self.prose.measure(name) if self._is_of_time else f"the probability of being down{self.prose.when()}"

    def _effect(self, whose: str, slope: float) -> str:
        change = f"{'raises' if slope > 0 else 'lowers'} {self.of} by {percent(abs(slope) / 100, 2)}"
        return f"a rise of 1\u00a0% in {whose} {self.to} {change}"

    def _of_chain(self) -> dict[str, float]:
        shares, down = self.prose.values.get("state_probabilities"), self.prose.values.get("unavailability")
        if not (shares and down) or self.prose.ends_down:
            return {}
        self.remarks.append("Each is the part of the long-run time down that is spent in that state.")
        return {f"state {name}": shares[name] / down for name in self.prose.model.solver.down}

    def _of_system(self, parts: Parts) -> dict[str, float]:
        hierarchy = hierarchy_of(self.prose.model.solver)
        names = Names(hierarchy.copies if hierarchy else {})
        blocks = Blocks(parts, names, hierarchy.blocks if hierarchy else {})
        if any(each[1:] for each in blocks.nodes.values()):
            self.remarks.append("Like units count together.")
        if blocks.in_series and 1 < len(blocks.nodes) <= MOST_BLOCKS and (shares := self._shares(parts, blocks)):
            return shares
        members = {label: [name for node in nodes for name in _leaves(node)] for label, nodes in blocks.nodes.items()}
        system = self.prose.model.solver
        if slopes := self.prose.components.importance.get("criticality"):
            self.of, self.to = self._probability, "failure probabilities"
            for group in system.common_cause:
                members.setdefault(cause_name(group), []).append(group.name)
        elif slopes := self.prose.by_rate:
            self.of, self.to = self.prose.measure(self.prose.ranking()[0][0]), "failure rates"
            members = {label: [names.declared.get(each, each) for each in units] for label, units in members.items()}
            self._add_spares(members, names)
        else:
            return {}
        distinct = [set(each) for each in members.values()]
        if sum(map(len, distinct)) > len(set().union(*distinct)):
            self.remarks.append("Whatever is in several of them counts in each, with all its effect.")
        sums = {label: math.fsum(slopes.get(name, math.nan) for name in set(each)) for label, each in members.items()}
        if notes := estimate_notes(slopes.values()):
            self.remarks.append(notes[0])
            return {label: round(size, 3) + 0.0 for label, size in sums.items()}
        return sums

    def _add_spares(self, members: dict[str, list[Name]], names: Names) -> None:
        """A spare counts with the part that it covers, or else by itself if it covers several."""
        covers: dict[Name, set[Name]] = {}
        for name, spare in self.prose.model.solver.spares.items():
            covered = covers.setdefault(names.declared.get(name, name), set())
            covered.update(names.declared.get(each, each) for each in spare.covers)
        for name, covered in covers.items():
            homes = [label for label, units in members.items() if not covered.isdisjoint(units)]
            members.setdefault(homes[0] if len(homes) == 1 else str(name), []).append(name)
        self.remarks += ["A spare for a single part counts with it."] * bool(covers)

    def _shares(self, parts: Parts, blocks: Blocks) -> dict[str, float]:
        nodes = {label: series(*each) if each[1:] else each[0] for label, each in blocks.nodes.items()}
        with suppress(RelcoreError):
            found = self.prose.components.probabilities([*nodes.values(), parts.structure])
            if found.get(parts.structure) and all(node in found for node in nodes.values()):
                what = "that the gate or event has occurred, given the top event"
                if not self.is_tree:
                    what = "that the part is down, given that the system is"
                self.remarks.insert(0, f"Each is the probability {what}.")
                shares = {label: found[node] / found[parts.structure] for label, node in nodes.items()}
                if sum(shares.values()) > 1.005:
                    self.remarks.append("Several can fail together, so the shares add up to more than 100\u00a0%.")
                return shares
        return {}


def _are_tied(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=TIE)


def _is_series(node: Structure) -> bool:
    return isinstance(node, Gate) and node.kind in ("or", "and", "atleast") and node.k == 1


def _leaves(node: Node) -> list[Name]:
    return node.leaves if isinstance(node, Structure) else [node]
