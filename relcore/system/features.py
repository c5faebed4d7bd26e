"""What a system may have that a method must know about, and the reasons that these features give for a refusal."""

from collections.abc import Mapping, Set
from enum import Enum, auto

from relcore.core.errors import NotApplicable, OutOfReach
from relcore.core.measures import Measure, Scope
from relcore.core.validation import Name


class Feature(Enum):
    """Of several that stand in the way, the one listed first is named."""

    NO_PROBABILITY = auto()  # an event that comes with no data
    PROOF_TEST = auto()
    MODES = auto()  # a tested part that its own test does not simply renew
    FORMULA = auto()  # a probability that is given as a function of time
    DELAY = auto()  # a life that begins after time 0
    AGEING_COMMON_CAUSE = auto()  # of parts that age and are repaired
    REPAIRED_AGEING = auto()  # repair sets the age back to 0
    REPAIRED_ON_CLOCK = auto()  # a spare that ages by the system's clock, and is repaired
    FRESH_AGEING_SPARE = auto()  # its age starts when it takes over
    UNREPAIRED_COMMON_CAUSE = auto()  # it takes a true share of parts that fail for good
    COMMON_CAUSE = auto()
    WARM_SPARE = auto()  # it ages while it waits
    FAILS_TO_START = auto()
    SPARE = auto()
    SHARED_CREWS = auto()  # fewer crews than repaired parts
    REPAIR = auto()
    AGEING = auto()  # a hazard that is not constant
    LIFETIME = auto()
    DRAWN_AT_START = auto()  # a probability of having failed at time 0
    NON_COHERENT = auto()  # a failure can restore the system


Features = Mapping[Feature, Name | None]  # each with the first part that has it, or None if it is the whole system's


class Unsupported(OutOfReach):
    """No method that was tried takes this `feature`."""

    feature: Feature


_CURVE = "{name!r} is given by a curve over time, which does not say how it fails and recovers."
_NO_FORMULA = (
    "{name!r} ages and is repaired, which leaves this long-run measure without a formula. "
    "Ask for a measure at a time, which is simulated."
)
_UNSUPPORTED = {
    Feature.PROOF_TEST: "{name!r} is proof-tested, which neither a generated chain nor the simulator follows.",
    Feature.MODES: "{name!r} has a repair, an imperfect test or staggered tests, which this method does not follow.",
    Feature.FORMULA: _CURVE,
    Feature.DELAY: _CURVE,
    Feature.AGEING_COMMON_CAUSE: (
        "A common cause of repaired parts needs a constant failure rate, unlike {name!r}, or else split: rate."
    ),
    Feature.REPAIRED_AGEING: _NO_FORMULA,
    Feature.REPAIRED_ON_CLOCK: _NO_FORMULA,
}


def require(features: Features, handled: Set[Feature]) -> None:
    """Refuses a feature that a method has not declared."""
    for feature in Feature:
        if feature in features and feature not in handled:
            plain = f"No method takes {feature.name.lower().replace('_', ' ')} together with the rest of this model."
            refusal = Unsupported(_UNSUPPORTED.get(feature, plain).format(name=features[feature]))
            refusal.feature = feature
            raise refusal


_INDEPENDENT = Scope.IMPORTANCE | Scope.ATTRIBUTION
_ONE_FAILURE = Scope.FIRST_FAILURE | Scope.ATTRIBUTION
_TIMED = "Some probabilities depend on time. Give a time, and see point_unavailability."

# Where a feature takes the meaning from a measure, whatever the engine. The first row that applies is the reason.
# fmt: off
_MEANINGLESS = [
    (Scope.FIXED, Feature.LIFETIME, _TIMED),
    (Scope.FIXED, Feature.FORMULA, _TIMED),
    (_INDEPENDENT, Feature.SPARE, "The components must be independent, and spares link these."),
    (_INDEPENDENT, Feature.SHARED_CREWS,
     "The components must be independent, and shared repair crews link these."),
    (_ONE_FAILURE, Feature.PROOF_TEST,
     "Proof tests hide the first failure from the top event. See interval_unavailability."),
    (_ONE_FAILURE, Feature.FORMULA, "An event's probability is a formula of time, which may include repair."),
    (Scope.LONG_RUN, Feature.FORMULA, "An event's probability is a formula of time, with no known limit. Give a time."),
    (Scope.SAFETY, Feature.FORMULA, "An event's probability is a formula of time, which gives no rate of failure."),
    (Scope.SAFETY, Feature.SPARE, "It is found for independent components, and spares link these."),
    (Scope.SAFETY, Feature.SHARED_CREWS, "It is found for independent components, and shared repair crews link these."),
    (Scope.SAFETY, Feature.REPAIRED_AGEING, "A repaired component that ages has no formula for its state at a time."),
    (Scope.ATTRIBUTION, Feature.REPAIR, "Attribution is for systems in which nothing is repaired."),
]
# fmt: on


def require_probabilities(features: Features) -> None:
    if Feature.NO_PROBABILITY in features:
        raise NotApplicable(f"The basic event {features[Feature.NO_PROBABILITY]!r} has no probability.")


def require_meaning(measure: Measure, features: Features) -> None:
    if not measure.scope & (Scope.STRUCTURE | Scope.IMPORTANCE):  # the engine of importance also lists cut sets
        require_probabilities(features)
    if measure.needs_coherence and Feature.NON_COHERENT in features:
        raise NotApplicable("The tree is not coherent: through a not or xor gate, a failure can restore the system.")
    if measure.scope is Scope.SAFETY and features.keys().isdisjoint({Feature.PROOF_TEST, Feature.FORMULA}):
        raise NotApplicable(
            "It counts undetected failures, and nothing here has a test_interval to say which those are. "
            "See failure_frequency or unreliability."
        )
    for scope, feature, reason in _MEANINGLESS:
        if feature in features and measure.scope & scope:
            raise NotApplicable(reason)
    if (measure.whole_life or Scope.LONG_RUN in measure.scope) and Feature.UNREPAIRED_COMMON_CAUSE in features:
        raise NotApplicable(
            "A beta factor splits the failure probability, which says nothing of a whole life without repair. "
            "Give the common cause split: rate, which puts it in series with a rate of its own."
        )
