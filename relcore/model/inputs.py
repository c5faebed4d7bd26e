"""Every number in a model has a name: a parameter's own, or the path to where it stands, such as `valve.rate`."""

import re
from collections import ChainMap, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from relcore.core.errors import InputError, did_you_mean, quoted
from relcore.core.time_units import HOURS, unit_advice
from relcore.core.validation import LOG_TIME, SWITCH, Quantity
from relcore.model.dimensions import Dimension, dimension_of, fitted
from relcore.model.formula import Formula, Units, parse_formula

Values = Mapping[str, Any]  # by name; floats, or arrays for many points at once


class Given(NamedTuple):
    """A value that a user sets, and where: a line of a parameter file, say."""

    value: Any
    where: str


class Mean(float):
    """What an uncertain input is set to."""

    formula: Formula


PARAMETER = Quantity("a finite number", np.isfinite)  # a slot that formulas may name
_NAME_THE_UNIT = f"Say what bare numbers are in, with 'time_unit: {HOURS}' in the file or --time-unit {HOURS}."


@dataclass(frozen=True, slots=True)
class Slot:
    formula: Formula
    quantity: Quantity
    ranked: bool  # has an elasticity of its own


class Inputs:
    """A reader adds the slots, and `load` settles their units. From then on they are only evaluated.

    `time_unit` is what values with a unit convert to. With none, that is hours, and then no time or rate may be bare.
    """

    def __init__(self, time_unit: str | None = None, parameters: Collection[str] = ()) -> None:
        self.slots: dict[str, Slot] = {}
        self.synonyms: dict[str, str] = {}  # other names by which slots can be set
        self.set_as: dict[str, Quantity] = {}  # what a parameter must be set to, where its uses do not show it
        self.time_unit = time_unit
        self.has_units = False  # some value came with one, when the model was loaded
        self.relabelled: str | None = None  # another unit, in which the results are shown with nothing converted
        self._declared = parameters
        self._repeats: dict[str, int] = defaultdict(lambda: 1)
        self._as_loaded: dict[str, Formula] = {}  # what was set then
        self._limits: dict[str, Slot] = {}  # by how a message about each starts

    def parse(self, text: str, where: str, decimal_comma: bool = False, deviates: bool = True) -> Formula:
        return parse_formula(text, where, decimal_comma, Units(self.time_unit, self._declared, deviates))

    def add(self, path: str, formula: Formula, quantity: Quantity, ranked: bool = True) -> str:
        """The new slot's name: its path, followed by #2, #3 and so on if that is taken."""
        name = path
        while name in self.slots:
            self._repeats[path] += 1
            name = f"{path}#{self._repeats[path]}"
        self.slots[name] = Slot(formula, quantity, ranked and (quantity is PARAMETER or not formula.names))
        return name

    def slot_called(self, name: str) -> str:
        return name if name in self.slots else self.synonyms.get(name, name)

    @cached_property
    def parameters(self) -> list[str]:
        return [name for name, slot in self.slots.items() if slot.quantity is PARAMETER]

    @cached_property
    def with_deviates(self) -> list[str]:
        return [name for name, slot in self.slots.items() if slot.formula.deviates]

    def matters(self, name: str) -> bool:
        """Whether anything but parameters depends on it."""
        in_limits = {used for limit in self._limits.values() for used in limit.formula.names}
        return any(self.slots[each].quantity is not PARAMETER or each in in_limits for each in self.reached([name]))

    @cached_property
    def users(self) -> dict[str, list[str]]:
        """For each parameter, the slots whose formulas name it."""
        users: dict[str, list[str]] = {name: [] for name in self.parameters}
        for name, slot in self.slots.items():
            for used in dict.fromkeys(slot.formula.names):
                if used not in users:
                    raise unknown_parameter(used, slot.formula, users)
                users[used].append(name)
        return users

    @cached_property
    def _rank(self) -> dict[str, int]:
        """An order of evaluation: each parameter after those that it uses, then the other slots."""
        uses = {name: self.slots[name].formula.names for name in self.users}
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            where = self.slots[cycle[0]].formula.where
            raise InputError(f"{where}: parameters in a cycle: {' → '.join(cycle)}. Give one a number.") from None
        return {name: rank for rank, name in enumerate(dict.fromkeys([*order, *self.slots]))}

    def reached(self, names: Iterable[str]) -> list[str]:
        """These slots and all that depend on them, in order of evaluation."""
        pending = list(names)
        found = set(pending)
        while pending:
            fresh = [user for user in self.users.get(pending.pop(), ()) if user not in found]
            found.update(fresh)
            pending += fresh
        return sorted(found, key=self._rank.__getitem__)

    def settle(self, given: Mapping[str, Any], file: str) -> dict[str, float]:
        """`settings` for a model that is being loaded. It also checks the units of all the slots."""
        self._as_loaded = self._formulas(given, file)
        typed = [*(slot.formula for slot in self.slots.values()), *self._as_loaded.values()]
        self.has_units = any(formula.has_units for formula in typed)
        if self.has_units:
            self._check_units(self._as_loaded)
        return self._numbers(self._as_loaded)

    def settings(self, given: Mapping[str, Any], file: str) -> dict[str, float]:
        """What a user sets, checked. A value is a number, text that holds arithmetic, or a `Given` of either."""
        formulas = self._formulas(given, file)
        with_units = [formula for formula in formulas.values() if formula.has_units]
        if with_units:
            self._require_unit(with_units[0])
        if with_units or self.in_hours:
            self._check_units(self._as_loaded | formulas)
        return self._numbers(formulas)

    @property
    def in_hours(self) -> bool:
        """Whether values have units though the model names none."""
        return self.has_units and self.time_unit is None

    def number(self, value: Any, quantity: Quantity, what: str) -> float:
        """A time or a limit, say, that belongs to no slot, by the same rules. `what` says where it was given."""
        formula = self._constant(value, quantity, what, what, deviates=False)
        if formula.has_units:
            self._require_unit(formula)
        typed = f"{what} is {quoted(formula.text)}"
        self._refuse_bare([typed] if fitted(dimension_of(formula, {}), quantity, typed).assumed else [])
        number = formula.evaluate({})
        if not quantity.holds(number):
            raise InputError(f"{what} is {number:.12g}. Give {quantity.wanted}.")
        return number

    def add_limit(self, formula: Formula, quantity: Quantity, what: str) -> None:
        """A formula that is no input. Its units are checked now, and whenever a parameter is set."""
        if not formula.names:
            self.number(formula.text, replace(quantity, holds=np.isfinite), what)
        elif (typed := f"{what} is {quoted(formula.text)}") not in self._limits:
            self._limits[typed] = Slot(formula, quantity, ranked=False)
            if formula.has_units:
                self._require_unit(formula)
            if formula.has_units or self.has_units:
                self._check_units(self._as_loaded)

    def is_smooth(self, name: str) -> bool:
        """Whether no whole number depends on an input."""
        return not any(self.slots[each].quantity.whole for each in self.reached([name]))

    def _formulas(self, given: Mapping[str, Any], file: str) -> dict[str, Formula]:
        if not isinstance(given, Mapping):
            raise InputError(f"parameters is {quoted(given)}. Map each name to a number.")
        formulas = {}
        for typed, entry in given.items():
            value, where = entry if isinstance(entry, Given) else (entry, file)
            name = self.slot_called(typed)
            if name in formulas:
                raise InputError(f"{where}: {quoted(name)} is set twice, under two of its names. Keep one.")
            if name not in self.slots:
                raise InputError(f"{where}: unknown parameter {quoted(name)}. {self._advice_on(str(name))}")
            formulas[name] = self._constant(value, self.slots[name].quantity, f"{where}: {quoted(name)}", where)
        return formulas

    def _advice_on(self, path: str) -> str:
        """For a path that names no slot."""
        owner, _, key = path.rpartition(".")
        declared = f"{re.sub(r'.*/| [0-9]+$', '', owner)}.{key}"
        if self.slot_called(declared) in self.slots:
            return f"Copies are alike: {quoted(declared)} sets them all."
        if key in ("count", "needed") and any(name.startswith(f"{owner}.") for name in self.slots):
            return f"Only what the model gives can be set: give {quoted(owner)} a {key!r} there first."
        return did_you_mean(path, self.slots)

    def _constant(self, value: Any, quantity: Quantity, what: str, where: str, deviates: bool = True) -> Formula:
        text = str(value)
        if quantity is SWITCH:
            text = {"true": "1", "false": "0"}.get(text.lower(), text)
        formula = self.parse(text, what, deviates=deviates) if isinstance(value, str | Real) else None
        if formula is None or formula.names:
            raise InputError(f"{what} is set to {quoted(value)}. Give {quantity.wanted}.")
        return replace(formula, where=where)

    def _numbers(self, formulas: Mapping[str, Formula]) -> dict[str, float]:
        numbers = {name: formula.evaluate({}) for name, formula in formulas.items()}
        for name, number in numbers.items():
            check(name, number, self.slots[name].quantity, formulas[name], was_set=True)
            if formulas[name].deviates:
                numbers[name] = mean = Mean(number)
                mean.formula = formulas[name]
        return numbers

    def _require_unit(self, formula: Formula) -> None:
        what = f"{formula.where}: {quoted(formula.text)} has a unit"
        if self.relabelled:
            raise InputError(
                f"{what}, but the file's {quoted(self.time_unit)} is relabelled {quoted(self.relabelled)}. "
                "Leave --time-unit out, or write a bare number."
            )
        if self.time_unit is None and not self.has_units:
            raise InputError(f"{what}, but the model's own times and rates have none. {_NAME_THE_UNIT}")

    def _check_units(self, settings: Mapping[str, Formula]) -> None:
        dimensions: dict[str, Dimension] = {}
        bare = []

        def fit(formula: Formula, quantity: Quantity, typed: str) -> None:
            if cause := next((each for each in formula.names if each in settings), None):
                typed += f" with {quoted(f'{cause} = {settings[cause].text}')}"
            if fitted(dimension_of(formula, dimensions), quantity, typed).assumed or quantity is LOG_TIME:
                bare.append(typed)

        for name in self._rank:
            formula, quantity = settings.get(name, self.slots[name].formula), self.slots[name].quantity
            quantity = self.set_as.get(name, quantity) if name in settings else quantity
            if self.slots[name].quantity is PARAMETER:
                dimensions[name] = dimension_of(formula, dimensions)
            if quantity is not PARAMETER:
                fit(formula, quantity, f"{formula.where}: {quoted(name)} is {quoted(formula.text)}")
        for typed, limit in self._limits.items():
            fit(limit.formula, limit.quantity, typed)
        self._refuse_bare(bare)

    def _refuse_bare(self, typed: list[str]) -> None:
        if typed and self.in_hours:
            raise InputError(f"{typed[0]}, which needs a unit, since other values have one. {_NAME_THE_UNIT}")

    def evaluate(self, settings: Values) -> dict[str, Any]:
        """The value of every slot. A setting takes the place of the slot's formula."""
        return self._evaluate(self._rank, settings, {})

    def changes(self, values: Values, settings: Values, changed: Iterable[str]) -> dict[str, Any]:
        """The slots that have to be computed again, given `values` from before some of the settings changed."""
        return self._evaluate(self.reached(changed), settings, values)

    def _evaluate(self, names: Iterable[str], settings: Values, before: Any) -> dict[str, Any]:
        fresh: dict[str, Any] = {}
        known = ChainMap(fresh, before)
        for name in names:
            slot = self.slots[name]
            value = fresh[name] = settings[name] if name in settings else slot.formula.evaluate(known)
            check(name, value, slot.quantity, slot.formula, was_set=name in settings)
        return fresh


def unknown_parameter(name: str, formula: Formula, parameters: Collection[str]) -> InputError:
    hint = did_you_mean(name, parameters) if parameters else "Write a number, or declare the parameter."
    if re.search(rf"(/|\bper)\s*{re.escape(name)}\s*$", formula.text):
        hint += f" Or is it a unit? {unit_advice(name)}"
    return InputError(f"{formula.where}: unknown parameter {quoted(name)}. {hint}")


def convert(text: str, time_unit: str = HOURS) -> float:
    """A time or a rate with a unit, as a number in `time_unit`. `text` is, say, "3 days" or "500 FIT"."""
    formula = parse_formula(str(text), "convert", units=Units(str(time_unit)))
    if formula.names or not formula.has_units:
        raise InputError(f"convert: {quoted(text)} is no number with a unit. {unit_advice([*formula.names, ''][0])}")
    dimension_of(formula, {})  # refuses a time plus a rate
    return formula.evaluate({})


def check(name: str, value: Any, quantity: Quantity, formula: Formula, was_set: bool = False) -> None:
    holds = quantity.holds(value)
    if holds is not True and not np.all(holds):
        wrong = np.asarray(value)[~np.asarray(holds)].flat[0]
        verb = "is set to" if was_set else f"is {quoted(formula.text)} =" if formula.names else "is"
        shown = repr(float(wrong)) if quantity.holds(float(f"{wrong:.12g}")) else f"{wrong:.12g}"  # not "3" for 2.99…
        raise InputError(f"{formula.where}: {quoted(name)} {verb} {shown}. Give {quantity.wanted}.")
