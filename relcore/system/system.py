"""`System`: components, and the structure that makes them a working system. Its engines compute the measures."""

import math
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any
from warnings import warn

from numpy.typing import ArrayLike

from relcore.bdd.signature import signature
from relcore.core.errors import InputError, NotApplicable, did_you_mean
from relcore.core.measures import MEASURES, Measure, measure_methods
from relcore.core.results import Value
from relcore.core.tolerance import as_tolerance, tolerance_slips
from relcore.core.validation import Name, as_list, as_name, as_one_time, as_whole
from relcore.lifetimes.lifetime import Lifetime
from relcore.system.beta_split import with_split
from relcore.system.cautions import cautions
from relcore.system.components import CommonCause, Component, Spare
from relcore.system.consistency import (
    as_groups,
    as_named,
    check_common_cause,
    check_spares,
    check_structure,
    require_known,
)
from relcore.system.copies import Hierarchy, single
from relcore.system.costs import Costs
from relcore.system.engines import check
from relcore.system.engines.attribution import Attribution
from relcore.system.engines.exact_fractions import FRACTIONS
from relcore.system.engines.importance import Importance
from relcore.system.engines.pricing import cost_rate, purchase_cost
from relcore.system.engines.sampling import Sampling
from relcore.system.engines.select import Solver, engines_for
from relcore.system.findings import Findings
from relcore.system.parts import Parts
from relcore.system.structure import Node, Structure, series
from relcore.system.subsystems import Subsystem

if TYPE_CHECKING:
    from relcore.system.diagram.sheets import Diagram

Names = Iterable[Name]


def _measure_method(measure: Measure) -> Callable[..., Any] | None:
    def timeless(self: "System") -> Any:
        return self._solver.solve(measure)

    def curve(self: "System", time: ArrayLike) -> Any:
        """`time` is a number, or a sequence of them."""
        return self._solver.solve(measure, time)

    def importance(self: "System", time: ArrayLike | None = None) -> Any:
        """It is taken at `time`, a number or a sequence of them, or else in the long run."""
        return self._solver.solve(measure, time)

    if measure.only_for == "chain":
        return None
    return curve if measure.needs_time else importance if measure.takes_time else timeless


@measure_methods(_measure_method)
class System:
    """Components, and the structure that says when they make a working system. Each measure is a method.

    `components` maps each name to a lifetime or a `Component`. `structure` comes from `series`, `parallel`, `k_of_n`,
    `paths`, `cuts`, `network` or `gate`; a name that appears twice in it is one component. `spares` maps names to
    spares, which start `spare_age` "fresh" or follow the "system" clock. `common_cause` lists `CommonCause` groups.
    `crews` is the number of repair crews, by default one for each component; they serve in the order listed.
    `subsystems` maps names to `Subsystem`s, which a structure names as it does components. Where only its likeliest
    states can be solved, `tolerance` is the relative width of the results' proved bounds, by default 1e-4.

    A repaired system may have a `downtime_cost`, for a unit of time. One without repair is renewed whole, at its
    failure or at the age `replace_at`, and `cost` maps "failure" and "replacement" to what each of those costs.

    The attributes hold every copy that a `count` makes, under its own name. `subsystems` gives the names in each.
    """

    def __init__(
        self,
        components: Mapping[Any, Lifetime | Component],
        structure: Node,
        *,
        spares: Mapping[Any, Spare] | None = None,
        spare_age: str = "fresh",
        common_cause: Iterable[CommonCause] = (),
        crews: int | None = None,
        subsystems: Mapping[Any, Subsystem] | None = None,
        tolerance: float | None = None,
        downtime_cost: float | None = None,
        cost: Mapping[str, float] | None = None,
        replace_at: float | None = None,
    ) -> None:
        self.components: dict[Name, Component] = {
            name: Component(part) if isinstance(part, Lifetime) else part
            for name, part in as_named("components", components, (Lifetime, Component)).items()
        }
        top = structure if isinstance(structure, Structure) else as_name("structure", structure)
        self.structure = top if isinstance(top, Structure) else series(top)
        self.spares: dict[Name, Spare] = as_named("spares", spares or {}, (Spare,))
        self.spare_age = spare_age
        self.common_cause: tuple[CommonCause, ...] = as_groups(common_cause)
        if spare_age not in ("fresh", "system"):
            raise InputError(f"spare_age is {spare_age!r}. Give 'fresh' or 'system'.")
        self.crews = None if crews is None else as_whole("crews", crews, 1)
        self.tolerance = as_tolerance("tolerance", tolerance)
        self.subsystems: dict[Name, list[Name]] = {}
        self._hierarchy: Hierarchy | None = None
        blocks = as_named("subsystems", subsystems or {}, (Subsystem,))
        if blocks or any(part.count for part in [*self.components.values(), *self.spares.values()]):
            self._write_out(Hierarchy(self.components, top, self.spares, self.common_cause, blocks))
        else:
            self._slips = self._check({})
        self._costs = Costs.of(self.components | self.spares, downtime_cost, cost, replace_at)

    def _write_out(self, hierarchy: Hierarchy) -> None:
        self._hierarchy, self.subsystems = hierarchy, hierarchy.contents
        self.components, self.structure = hierarchy.components, hierarchy.structure
        self.spares, self.common_cause = hierarchy.spares, tuple(hierarchy.common_cause)
        try:
            self._slips = [*hierarchy.warnings, *self._check(hierarchy.copies)]
        except InputError as error:
            error.culprit = hierarchy.originals.get(id(error.culprit), error.culprit)
            raise

    def _check(self, copies: Mapping[Name, list[Name]]) -> list[str]:
        slips = check_structure(self.structure, self.components, copies)
        check_spares(self.spares, self.components, self.spare_age)
        check_common_cause(self.common_cause, self.components)
        return slips

    if TYPE_CHECKING:

        def __getattr__(self, measure: str) -> Callable[..., Any]: ...

    @cached_property
    def warnings(self) -> list[str]:
        """What is legal, but looks like a slip or may mislead."""
        return [*self._slips, *tolerance_slips(self.tolerance), *cautions(self._solver.parts), *self._costs.slips()]

    def __repr__(self) -> str:
        counts = {"component": len(self.components), "spare": len(self.spares), "common cause": len(self.common_cause)}
        sizes = [f"{count:,} {noun}{'s' if count > 1 else ''}" for noun, count in counts.items() if count]
        return f"<System of {', '.join(sizes)}>"

    def _repr_svg_(self) -> str | None:
        return self.diagram()

    def diagram(self, shade: Mapping[Any, float] | None = None) -> str | None:
        """The SVG of the block diagram or fault tree, or of its first sheet if it takes several.

        `shade` maps components to probabilities, which are printed in their boxes and set their colour. That of a
        common cause is printed in its members' boxes.
        """
        require_known("shade", shade or {}, [*self.components, *(group.name for group in self.common_cause)])
        return diagram_of(self, shade).sheets()[0].svg

    def cut_sets(self, count: int = 10, time: float | None = None) -> list[tuple[tuple[Name, ...], Value]]:
        """The `count` likeliest minimal cut sets and their probabilities, at `time` or else in the long run.

        In the long run, a proof-tested component counts with its mean probability of being failed.
        """
        count = as_whole("count", count, 0)
        instant = None if time is None else as_one_time("time", time)
        self._require("fussell_vesely")
        parts, measure = self._solver.parts, MEASURES["fussell_vesely"]
        cuts = self._solver.engine(Importance).cut_sets(count, instant)
        return [(names, with_split(probability, parts, measure)) for names, probability in cuts]

    def cost_rate(self) -> Value:
        """The long-run cost for a unit of time: of downtime, failures and replacements, but not of purchases."""
        return cost_rate(self._solver, self._costs)

    def purchase_cost(self) -> Value:
        """The sum of the prices of all components and spares."""
        return purchase_cost(self._costs)

    # Attribution

    def event_probability(self, failed: Names = (), working: Names = (), by: float | None = None) -> Value:
        """The probability that the system fails, `by` a time if given, with these components `failed` and `working`."""
        findings = self._findings(failed, working, by)
        return self._solver.engine(Attribution).event_probability(findings)

    def posterior_cause(self, failed: Names = (), working: Names = (), by: float | None = None) -> dict[Name, Value]:
        """By component and common cause: the probability that it ended the system.

        It is given that the system failed, `by` a time if given, with these components `failed` and `working`.
        """
        findings = self._findings(failed, working, by)
        return self._solver.engine(Attribution).posterior_cause(findings)

    def posterior(self, failed: Names = (), working: Names = (), by: float | None = None) -> dict[Name, Value]:
        """By component: the probability that it will be found failed.

        It is given that the system failed, `by` a time if given, with these components `failed` and `working`.
        """
        findings = self._findings(failed, working, by)
        return self._solver.engine(Attribution).posterior(findings)

    def inspection_order(self, failed: Names = (), working: Names = (), by: float | None = None) -> list[Name]:
        """The components not yet found `failed` or `working`, the likeliest to be found failed first.

        The system failed `by` a time, if one is given. Ties keep the order listed.
        """
        failed, working = as_list("failed", failed), as_list("working", working)
        shares = self.posterior(failed, working, by)
        unopened = [name for name in shares if name not in failed and name not in working]
        return sorted(unopened, key=lambda name: -float(f"{shares[name]:.8e}"))

    # Other ways to the same numbers

    def as_fraction(self, measure: str, failed: Names = (), working: Names = ()) -> Any:
        """A `measure` exactly: "signature", "mttf", or one of attribution.

        Those are "caused_failure", "failed_before_end", "failed_by_end" and "event_probability". All but the signature
        need constant failure rates in simple ratios; attribution also takes one lifetime for all.
        `failed` and `working` are the findings for "event_probability".
        """
        if measure == "signature":
            self._ignore_findings(measure, failed, working)
            self._require(measure)
            return signature(self._solver.parts.bdd_of_places)
        if measure not in FRACTIONS:
            hint = did_you_mean(measure, [*FRACTIONS, "signature"])
            raise InputError(f"as_fraction: unknown measure {measure!r}. {hint}")
        findings = self._findings(failed, working, None)
        if (findings.failed or findings.working) and measure != "event_probability":
            raise InputError(f"as_fraction: {measure} takes no findings. Leave out failed and working.")
        return FRACTIONS[measure](self._solver.parts, findings)

    def simulate(
        self, measure: str, time: float | None = None, *, seed: int = 0, failed: Names = (), working: Names = ()
    ) -> Any:
        """An estimate of the named `measure`, at `time` if it needs one, with its 95 % `interval`.

        It shares no formula with the solvers, and so checks them. The same `seed` gives the same estimate. For
        "event_probability", `failed` and `working` are the findings and `time` is its `by`. The other measures of
        attribution give an estimate for each name. Raises NotApplicable when the outcomes that matter are too rare.
        """
        seed, parts = as_whole("seed", seed, 0), self._solver.parts
        if measure == "event_probability":
            return Sampling(parts, seed).event_probability(self._findings(failed, working, time))
        self._ignore_findings(measure, failed, working)
        if time is not None and measure in MEASURES and not MEASURES[measure].takes_time:
            warn(f"{measure} does not depend on time, so time={time!r} has no effect. Leave it out.", stacklevel=2)
            time = None
        return with_split(check.simulate(parts, measure, time, seed), parts, MEASURES[measure])

    @cached_property
    def _solver(self) -> Solver:
        parts = Parts.of(self.components, self.structure, self.spares, self.spare_age, self.common_cause, self.crews)
        return Solver(replace(parts, tolerance=self.tolerance, prices=self._costs.failure))

    def _require(self, measure: str) -> None:
        """Refuses wherever this measure would be refused."""
        self._solver.engine(engines_for(self._solver.parts, MEASURES[measure])[0])

    def _findings(self, failed: Names, working: Names, by: float | None) -> Findings:
        found, sound = self._named("failed", failed), self._named("working", working)
        if both := [name for name in found if name in sound]:
            raise InputError(f"Component {both[0]!r} is listed as both failed and working. Keep it in one list.")
        end = math.inf if by is None else as_one_time("by", by)
        parts, measure = self._solver.parts, MEASURES["caused_failure"]
        engines_for(parts, replace(measure, whole_life=False))
        row = self._solver.engine(Attribution).tree.row
        if math.isinf(end):
            try:
                engines_for(parts, measure)
            except NotApplicable as refusal:
                raise NotApplicable(f"{refusal} As it is, event_probability and the posteriors need `by`.") from None
        return Findings([row[name] for name in found], [row[name] for name in sound], end)

    def _ignore_findings(self, measure: str, failed: Names, working: Names) -> None:
        if self._named("failed", failed) + self._named("working", working):
            warn(f"failed and working have no effect on {measure}. They are for event_probability.", stacklevel=3)

    def _named(self, where: str, names: Names) -> list[Name]:
        distinct = list(dict.fromkeys(as_name(where, name) for name in as_list(where, names)))
        require_known(where, distinct, self.components)
        return distinct


def solver_of(system: System) -> Solver:
    """For the rest of relcore: the system's parts and engines."""
    return system._solver


def costs_of(system: System) -> Costs:
    """For the rest of relcore: its prices."""
    return system._costs


def with_engines_of(other: System, system: System) -> System:
    """A `system` that differs from the `other` in its costs alone shares its solutions, while like units stay alike."""
    parts, prices = other._solver.parts, system._costs.failure
    kinds = {
        (each.behaviour, parts.prices.get(each.name), prices.get(each.name)) for each in parts.events + parts.spares
    }
    if parts.independent or len(kinds) == len({kind[:2] for kind in kinds}):
        system._solver = other._solver
    return system


def copies_of(system: System, name: Name) -> list[Name]:
    """The components that a name, as it was declared, has become."""
    return system._hierarchy.copies[name] if system._hierarchy else [name]


def declared_names(system: System) -> dict[Name, Name]:
    """By copy: the name that was declared."""
    copies = system._hierarchy.copies if system._hierarchy else {}
    return {each: name for name, made in copies.items() for each in made}


def hierarchy_of(system: System) -> Hierarchy | None:
    """For the rest of relcore: its counts and subsystems, if it has any."""
    return system._hierarchy


def diagram_of(system: System, shade: Mapping[Name, float] | None = None) -> "Diagram":
    """For the rest of relcore: what draws all its sheets."""
    from relcore.system.diagram.sheets import Diagram

    groups, hierarchy = system.common_cause, system._hierarchy
    return Diagram(system.components, system.structure, system.spares, groups, hierarchy, shade or {})


def replaced(
    system: System,
    components: Mapping[Name, Component],
    groups: Iterable[CommonCause],
    alike: bool = True,
    costs: Mapping[str, Any] = {},
) -> System:
    """The same structure with some declared components, and the groups, replaced. Nothing is compiled again.

    The members of a group must stay `alike`, unless an elasticity is moving one of them. `costs` has all of the
    system's own arguments for those.
    """
    other = copy(system)
    for derived in ("_solver", "warnings"):
        vars(other).pop(derived, None)
    other.components = dict(system.components)
    for name, part in components.items():
        other.components |= dict.fromkeys(copies_of(system, name), single(part))
    other.common_cause = tuple(groups)
    if costs or system._costs.failure or system._costs.purchase:
        other._costs = Costs.of(other.components | other.spares, **costs)
    if alike:
        check_common_cause(other.common_cause, other.components)
    return other
