"""Requirements: the limits that a user sets on results, such as `mttf >= 10 years`, and reading them from text.

Files, flags and JSON call them targets. In the code a `Target` is what a command is pointed at, so these have the
field's other word. `verdicts.py` judges them.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation, localcontext
from typing import Any

import numpy as np

from relcore.core.errors import InputError, did_you_mean, quoted
from relcore.core.measures import Measure, Scope, Shape
from relcore.core.number_text import is_number, plain_signs
from relcore.core.time_units import HOURS, HOURS_A_YEAR, hours_in
from relcore.core.validation import NON_NEGATIVE, PROBABILITY, RATE, TIME, Quantity
from relcore.model.dimensions import dimension_of
from relcore.model.downtime import DOWNTIME, WITH_DOWNTIME
from relcore.model.formula import Formula, Operation, Units, parse_formula
from relcore.model.inputs import Given, Inputs, Values, unknown_parameter
from relcore.model.instance import Instance

SIGNS = {"<=": "<=", "≤": "<=", "⩽": "<=", "≦": "<=", "<": "<", ">=": ">=", "≥": ">=", "⩾": ">=", "≧": ">=", ">": ">"}
_SIGN = re.compile("([<>=≤⩽≦≥⩾≧]+)")
_EXAMPLE = "as in 'unavailability <= 1e-4'"
_DECIMAL_DIGITS = 340  # enough for 1 less the smallest float


@dataclass(frozen=True)
class Requirement:
    name: str  # of a measure, or of one of a notebook's values
    sign: str  # <=, <, >= or >
    formula: Formula  # the limit, in the measure's unit
    measure: Measure | None = None  # a notebook's value has none

    def __str__(self) -> str:
        return f"{self.name} {self.sign} {self.formula.text}"

    @property
    def where(self) -> str:
        return f"{self.formula.where}: the target {quoted(self)}"

    @property
    def is_upper(self) -> bool:
        return self.sign in ("<=", "<")

    @property
    def needs_time(self) -> bool:
        return self.measure is not None and self.measure.needs_time

    @property
    def complement(self) -> str | None:
        return self.measure.complement if self.measure else None

    @property
    def sources(self) -> list[str]:
        """The measures or values that it is judged from."""
        return sources_of(self.measure) if self.measure else [self.name]

    def limit(self, values: Values) -> Any:
        """For these `values` of the parameters: a number, or an array for many points."""
        return self.formula.evaluate(values)

    def limit_on_complement(self, values: Values) -> Any:
        """1 less the limit, worked out in the decimals that were typed: for 0.999999999999 it is 1e-12 exactly."""
        formula = self.formula
        decimal = np.frompyfunc(lambda number: Decimal(repr(float(number))), 1, 1)
        steps: Any = tuple(step if isinstance(step, str | Operation) else decimal(step) for step in formula.steps)
        with localcontext(prec=_DECIMAL_DIGITS):
            limit = _as_typed(formula.text)
            if limit is None:
                limit = replace(formula, steps=steps).run({name: decimal(values[name]) for name in formula.names})
            return np.asarray(1 - limit, float)

    @property
    def slip(self) -> str | None:
        """A warning, if the limit is on the side on which more is better."""
        if self.measure is None or self.measure.higher_is_better != self.is_upper:
            return None
        better, sign = ("higher", ">=") if self.is_upper else ("lower", "<=")
        return f"{self.where} is missed by a {better} {self.name}, which is a better one. Is {sign} meant?"


def model_requirements(instance: Instance) -> list[Requirement]:
    """Those of a model's file and of `load`, checked. One that is given twice counts once."""
    return _distinct(_on_model(given, instance) for given in instance.description.targets)


def notebook_requirements(texts: Iterable[Given]) -> list[Requirement]:
    """Their names can be checked only once the notebook has run."""
    found = []
    for given in texts:
        name, sign, text, where = _split(given)
        formula = parse_formula(text, where, units=Units(None))
        if formula.has_units or formula.names:
            raise InputError(
                f"{where} needs a bare number as its limit, since a notebook's values declare no unit. "
                f"Write it in the unit that {quoted(name)} has."
            )
        formula.evaluate({})
        found.append(Requirement(name, sign, replace(formula, where=given.where)))
    return _distinct(found)


def one_number_measures(instance: Instance) -> list[str]:
    """Those of this model that can have a target, or be the aim of a search."""
    shapes = Shape.NUMBER, Shape.CURVE, Shape.COUNT
    return [name for name, each in WITH_DOWNTIME.items() if each.shape in shapes and instance.offers(each)]


def sources_of(measure: Measure) -> list[str]:
    return ["unavailability"] if measure is DOWNTIME else list(filter(None, [measure.name, measure.complement]))


def with_sources(measures: Iterable[str], requirements: Iterable[Requirement]) -> list[str]:
    """These, and the measures that the targets are judged from."""
    return list(dict.fromkeys([*measures, *(name for each in requirements for name in each.sources)]))


def require_times(requirements: Iterable[Requirement], times: list[float]) -> None:
    for each in requirements:
        if each.needs_time and not times:
            raise InputError(f"{each.where} depends on time. Give one with --time, or as the model's mission_time.")


def require_values(requirements: Iterable[Requirement], numbers: Iterable[str]) -> None:
    """`numbers` are the names of those of a notebook's values that are numbers."""
    known = list(numbers)
    for each in requirements:
        if each.name not in known:
            raise InputError(f"{each.where} names no number among the `values`. {did_you_mean(each.name, known)}")


def _distinct(requirements: Iterable[Requirement]) -> list[Requirement]:
    by_text: dict[str, Requirement] = {}
    for each in requirements:
        by_text.setdefault(str(each), each)
    return list(by_text.values())


def _split(given: Given) -> tuple[str, str, str, str]:
    """The name, the sign and the limit as typed, and how a message about them starts."""
    text = " ".join(str(given.value).split())
    where = f"{given.where}: the target {quoted(text)}"
    parts = [part.strip() for part in _SIGN.split(text)]
    if len(parts) > 3:
        raise InputError(f"{where} has several signs. Give each limit as a target of its own, {_EXAMPLE}.")
    if len(parts) < 3 or not all(parts):
        shell = ", in quotes on a command line" if given.where == "--target" else ""
        raise InputError(f"{where} is not a name, a sign and a limit. Write it {_EXAMPLE}{shell}.")
    name, sign, limit = parts
    if sign not in SIGNS:
        raise InputError(f"{where} has the sign {quoted(sign)}. Write <= or < for an upper limit, >= or > for a lower.")
    if re.match(r"[-+.]?\d", name) and re.match(r"[^\W\d]", limit):
        turned = SIGNS[sign].translate(str.maketrans("<>", "><"))
        raise InputError(f"{where} starts with its limit. Write {quoted(f'{limit} {turned} {name}')}.")
    return name, SIGNS[sign], limit, where


def _on_model(given: Given, instance: Instance) -> Requirement:
    name, sign, text, where = _split(given)
    measure, inputs = _measure(name, where, instance), instance.description.inputs
    formula = _hours_a_year(text, where, inputs) if measure is DOWNTIME else inputs.parse(text, where, deviates=False)
    for used in formula.names:
        if used not in inputs.parameters:
            raise unknown_parameter(used, formula, inputs.parameters)
    quantity = _quantity(measure)
    if measure is not DOWNTIME or formula.names:
        inputs.add_limit(formula, TIME if measure is DOWNTIME else quantity, f"{given.where}: the limit on {name}")
    limit = formula.evaluate(instance.values)
    if not quantity.holds(limit):
        is_percentage = quantity is PROBABILITY and is_number(text) and 1 < limit <= 100 and "%" not in text
        hint = f"If it is a percentage, write {text} %." if is_percentage else f"Give {quantity.wanted}."
        raise InputError(f"{where} has the limit {limit:.12g}, which is outside the range of {name}. {hint}")
    return Requirement(name, sign, replace(formula, where=given.where), measure)


def _measure(name: str, where: str, instance: Instance) -> Measure:
    measures, usable = WITH_DOWNTIME, one_number_measures(instance)
    if name in usable:
        return measures[name]
    stem = re.split(r"[@(\[. ]", name)[0]
    if stem in measures and not instance.offers(measures[stem]):
        raise InputError(f"{where} is on a measure of a {measures[stem].only_for}. {did_you_mean('', usable)}")
    if stem in measures and stem not in usable:
        raise InputError(f"{where} is on a measure that is not one number. {did_you_mean('', usable)}")
    if stem in usable and measures[stem].needs_time and re.search(r"\d", name):
        raise InputError(f"{where} has a time in its name. Write {stem} alone, and give --time or a mission_time.")
    raise InputError(f"{where} has an unknown measure {quoted(name)}. {did_you_mean(name, usable)}")


def _quantity(measure: Measure) -> Quantity:
    if measure.complement or measure.scope is Scope.FIXED:
        return PROBABILITY
    return {TIME.unit: TIME, RATE.unit: RATE}.get(measure.unit, NON_NEGATIVE)


def _hours_a_year(text: str, where: str, inputs: Inputs) -> Formula:
    """A limit on downtime, in hours whatever the model's unit: 5 min, or 5 min per year."""
    formula = parse_formula(text, where, units=Units(HOURS, inputs.parameters))
    if formula.names and (formula.has_units or hours_in(inputs.time_unit or HOURS) != 1):
        raise InputError(f"{where} is in hours, which its parameter may not be. Write a time such as 5 min.")
    power = dimension_of(formula, {}).power if formula.has_units else 1
    if power not in (0, 1) or "%" in text:
        raise InputError(f"{where} has a limit that is no time. Write one such as 5 min, or 5 min per year.")
    if power == 1:
        return formula
    return replace(formula, steps=(*formula.steps, float(HOURS_A_YEAR), Operation(np.multiply, 2)))


def _as_typed(text: str) -> Decimal | None:
    """A plain number, with the digits that a float would drop."""
    digits = plain_signs(text).replace(" ", "").replace(",", ".")
    try:
        return Decimal(digits.removesuffix("%")) / (100 if "%" in digits else 1) if is_number(text) else None
    except InvalidOperation:
        return None
