"""The table of measures. Solvers, reports and sweeps read a measure's row, and never look into its name.

A measure has one name: as a method in Python, as a key in JSON and CSV, and in --only.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum, Flag, auto
from typing import Any, Literal, TypeVar

from relcore.core.errors import InputError, did_you_mean, quoted

DOWN, UP = 0, 1  # also the rows of any array that holds both probabilities


class Scope(Flag):
    """The question that a measure belongs to."""

    LONG_RUN = auto()
    FIRST_FAILURE = auto()
    INSTANT = auto()  # the state at a time, whatever came before
    INTERVAL = auto()  # the mean of that since time 0
    SAFETY = auto()  # a safety function's own: unasked, they are given only where there are proof tests
    FIXED = auto()  # fixed probabilities, with no time at all
    STRUCTURE = auto()  # the structure, whatever the components' data
    IMPORTANCE = auto()
    ATTRIBUTION = auto()  # which components have failed when the system does
    COST = auto()  # unasked, each is given only where the model has such costs


class Shape(Enum):
    NUMBER = auto()
    CURVE = auto()  # a number for each time
    COUNT = auto()
    LIST = auto()
    BY_STATE = auto()
    BY_COMPONENT = auto()


@dataclass(frozen=True, eq=False)
class Measure:
    name: str
    label: str  # as a heading
    definition: str
    scope: Scope
    shape: Shape = Shape.NUMBER
    unit: str = ""  # a template for the time unit
    higher_is_better: bool | None = None
    complement: str | None = None  # the measure that adds up to 1 with this one
    headline: int | None = None  # its rank among the few whose elasticities a summary shows
    needs_coherence: bool = False  # it has no meaning where a failure can restore the system
    whole: bool = False  # its values are whole numbers
    whole_life: bool = False  # like the long run, it depends on all of time
    synonym: str | None = None  # what a notebook's `values` may call it
    proper_noun: bool = False  # the label keeps its capital inside a sentence

    @property
    def side(self) -> int:
        """Of a probability or share: whether it is that of being UP or DOWN."""
        return UP if self.higher_is_better else DOWN

    @property
    def repeats_complement(self) -> bool:
        """Whether it only says what its complement says, with fewer digits."""
        return self.complement is not None and self.side == UP

    @property
    def is_scalar(self) -> bool:
        """Whether it is one real number at a time, and so can have elasticities."""
        return self.shape in (Shape.NUMBER, Shape.CURVE) and not self.whole

    @property
    def needs_time(self) -> bool:
        return self.shape is Shape.CURVE

    @property
    def follows_time(self) -> bool:
        """Whether it is taken at a model's times, if it has any."""
        return self.needs_time or self.scope is Scope.IMPORTANCE

    @property
    def takes_time(self) -> bool:
        return self.follows_time or self.shape is Shape.BY_STATE

    @property
    def only_for(self) -> Literal["chain", "system"] | None:
        if self.shape is Shape.BY_STATE:
            return "chain"
        return "system" if self.scope & _OF_SYSTEMS else None


_OF_SYSTEMS = Scope.SAFETY | Scope.FIXED | Scope.STRUCTURE | Scope.IMPORTANCE | Scope.ATTRIBUTION

# Results are listed in this order.
# fmt: off
_TABLE = [
    Measure("probability", "Top-event probability", "Probability that the system has failed",
            Scope.FIXED, higher_is_better=False, headline=1),

    Measure("availability", "Availability", "Long-run share of time up",
            Scope.LONG_RUN, higher_is_better=True, complement="unavailability"),
    Measure("unavailability", "Unavailability", "Long-run share of time down",
            Scope.LONG_RUN, higher_is_better=False, complement="availability", headline=2),
    Measure("failure_frequency", "Failure frequency", "Long-run rate of changes from up to down",
            Scope.LONG_RUN, unit="1/{}", higher_is_better=False, needs_coherence=True),
    Measure("mut", "MUT", "Mean length of an up period; a datasheet's MTBF",
            Scope.LONG_RUN, unit="{}", higher_is_better=True, needs_coherence=True),
    Measure("mdt", "MDT", "Mean length of a down period",
            Scope.LONG_RUN, unit="{}", higher_is_better=False, needs_coherence=True, synonym="mttr"),
    Measure("mtbf", "MTBF (MUT + MDT)", "Mean time from one failure to the next",
            Scope.LONG_RUN, unit="{}", higher_is_better=True, needs_coherence=True),

    Measure("mttf", "MTTF", "Mean time from the start to the first failure",
            Scope.FIRST_FAILURE, unit="{}", higher_is_better=True, headline=3, needs_coherence=True, whole_life=True),
    Measure("mttf_stationary", "Stationary MTTF", "Mean time to failure from a random instant while up",
            Scope.LONG_RUN | Scope.FIRST_FAILURE, unit="{}", higher_is_better=True, needs_coherence=True),
    Measure("b10_life", "B10 life", "Time by which a tenth have failed",
            Scope.FIRST_FAILURE, unit="{}", higher_is_better=True, needs_coherence=True),
    Measure("reliability", "Reliability", "Probability of no failure so far",
            Scope.FIRST_FAILURE, Shape.CURVE, higher_is_better=True, complement="unreliability", needs_coherence=True),
    Measure("unreliability", "Unreliability", "Probability of some failure so far",
            Scope.FIRST_FAILURE, Shape.CURVE, higher_is_better=False, complement="reliability", headline=4,
            needs_coherence=True),

    Measure("point_availability", "Point availability", "Probability of being up at that instant",
            Scope.INSTANT, Shape.CURVE, higher_is_better=True, complement="point_unavailability"),
    Measure("point_unavailability", "Point unavailability", "Probability of being down at that instant",
            Scope.INSTANT, Shape.CURVE, higher_is_better=False, complement="point_availability", headline=7),
    Measure("interval_availability", "Interval availability", "Mean share of the time so far spent up",
            Scope.INTERVAL, Shape.CURVE, higher_is_better=True, complement="interval_unavailability"),
    Measure("interval_unavailability", "Interval unavailability",
            "Mean share of the time so far spent down; a safety function's PFDavg",
            Scope.INTERVAL, Shape.CURVE, higher_is_better=False, complement="interval_availability", headline=5),

    Measure("pfh", "PFH", "Mean rate so far at which an undetected failure takes the system down",
            Scope.SAFETY, Shape.CURVE, unit="1/{}", higher_is_better=False, headline=6, needs_coherence=True),
    Measure("sil", "SIL", "Low-demand band of the PFDavg, for random hardware failures only",
            Scope.SAFETY, Shape.CURVE, higher_is_better=True, whole=True),

    Measure("cost_rate", "Cost rate", "Long-run cost for a unit of time, purchases apart",
            Scope.COST, unit="1/{}", higher_is_better=False, headline=1),
    Measure("purchase_cost", "Purchase cost", "Sum of the prices of all components and spares",
            Scope.COST | Scope.STRUCTURE, higher_is_better=False),

    Measure("state_probabilities", "Long-run probability", "Long-run share of time in a state",
            Scope.LONG_RUN, Shape.BY_STATE),

    Measure("minimal_cut_sets", "Minimal cut sets", "Number of smallest sets of failures that stop the system",
            Scope.STRUCTURE, Shape.COUNT, needs_coherence=True),
    Measure("signature", "Signature", "Probability that the kth failure of like components ends the system",
            Scope.STRUCTURE, Shape.LIST, needs_coherence=True),

    Measure("birnbaum", "Birnbaum", "How much likelier the system is down with it failed than working",
            Scope.IMPORTANCE, Shape.BY_COMPONENT, proper_noun=True),
    Measure("fussell_vesely", "Fussell-Vesely",
            "Given the system is down, the probability that a cut set with it has failed",
            Scope.IMPORTANCE, Shape.BY_COMPONENT, needs_coherence=True, proper_noun=True),
    Measure("criticality", "Criticality", "Given the system is down, the probability that its repair restores it",
            Scope.IMPORTANCE, Shape.BY_COMPONENT),

    Measure("caused_failure", "Caused the failure", "Probability that its failure ends the system",
            Scope.ATTRIBUTION, Shape.BY_COMPONENT, needs_coherence=True, whole_life=True),
    Measure("failed_before_end", "Failed before the end", "Probability that it fails while the system still works",
            Scope.ATTRIBUTION, Shape.BY_COMPONENT, needs_coherence=True, whole_life=True),
    Measure("failed_by_end", "Failed by the end", "Probability that it fails no later than the system",
            Scope.ATTRIBUTION, Shape.BY_COMPONENT, needs_coherence=True, whole_life=True),
]
# fmt: on

MEASURES = {measure.name: measure for measure in _TABLE}
SCALARS = [measure.name for measure in _TABLE if measure.is_scalar]


def measure_names(names: str | Iterable[str], known: Iterable[str]) -> list[str]:
    """The names in a list, or in text with commas, each checked."""
    texts = [names] if isinstance(names, str) else names
    wanted = [name.strip() for text in texts for name in text.split(",")]
    choices = list(known)
    for name in wanted:
        if name not in choices:
            raise InputError(f"unknown measure {quoted(name)}. {did_you_mean(name, choices)}")
    return list(dict.fromkeys(wanted))


def measure_called(name: str) -> Measure | None:
    """The measure that one of a notebook's values stands for. Its name may be qualified, as in `paper_mttf`."""
    if name in MEASURES:
        return MEASURES[name]
    for measure in _TABLE:
        endings = tuple(f"_{word}" for word in (measure.name, measure.synonym) if word)
        if measure.only_for is None and f"_{name}".endswith(endings):
            return measure
    return None


Class = TypeVar("Class", bound=type)


def measure_methods(make: Callable[[Measure], Callable[..., Any] | None]) -> Callable[[Class], Class]:
    """A class decorator. It adds the method that `make` gives for each measure, unless the class has its own."""

    def decorate(cls: Class) -> Class:
        for name, measure in MEASURES.items():
            if name not in vars(cls) and (method := make(measure)):
                method.__name__, method.__qualname__ = name, f"{cls.__name__}.{name}"
                by_component = "By component. " if measure.shape is Shape.BY_COMPONENT else ""
                method.__doc__ = f"{by_component}{measure.definition}. {method.__doc__ or ''}".strip()
                setattr(cls, name, method)
        return cls

    return decorate
