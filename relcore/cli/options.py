"""The options that several commands share."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from relcore.core.errors import InputError, quoted
from relcore.core.limits import DEFAULTS, MEANINGS, POINT_TIMEOUT, variable
from relcore.core.number_text import parse_number
from relcore.core.tolerance import as_tolerance

Command = TypeVar("Command", bound=Callable[..., Any])


def _times(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> tuple[str, ...]:
    """They stay text, since a unit converts only once the model is read."""
    if listed := [text for text in texts if "," in text]:
        raise InputError(
            f"--time: {quoted(listed[0])} is ambiguous. Repeat --time for several times, and write one as 8760 or 0.5."
        )
    return texts


def _names(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> list[str] | None:
    return list(texts) or None


def _tolerance(context: click.Context, option: click.Parameter, text: str | None) -> float | None:
    return None if text is None else as_tolerance("--tolerance", parse_number(text, "--tolerance"))


def model_options(command: Command) -> Command:
    """Adds `times`, and the keywords of `load` other than `parameters`. Each of those is None unless given."""
    return _added(
        command,
        click.option(
            "--time",
            "times",
            multiple=True,
            metavar="T",
            callback=_times,
            help='A time, as in 8760 or "1 year"; may be repeated.',
        ),
        click.option("--up", multiple=True, metavar="A,B", callback=_names, help="The up states, or a PRISM label."),
        click.option(
            "--down", multiple=True, metavar="A,B", callback=_names, help="The down states, in place of --up."
        ),
        click.option("--initial", metavar="S", help="The state in which a chain starts."),
        click.option("--top", metavar="GATE", help="A fault tree's top gate."),
        click.option(
            "--time-unit",
            metavar="UNIT",
            help="The unit of bare times and rates, if the file names none. Values with a unit convert to it.",
        ),
        click.option(
            "--tolerance",
            metavar="WIDTH",
            callback=_tolerance,
            help="The relative width of the proved bounds on a system too large to solve whole, down to about 1e-9. "
            "No effect on a chain.  [default: 1e-4]",
        ),
    )


def _whole(context: click.Context, option: click.Parameter, text: str | None) -> int | None:
    """So that 1e5 will do."""
    if text is None:
        return None
    if (number := parse_number(text, option.opts[0])) % 1:
        raise InputError(f"{option.opts[0]} is {quoted(text)}. Give a whole number.")
    return int(number)


def sampling_options(command: Command) -> Command:
    return _added(
        command,
        click.option("--samples", metavar="N", callback=_whole, help="Draw the uncertain inputs N times."),
        click.option("--seed", metavar="N", callback=_whole, help="The seed of those draws.  [default: 0]"),
    )


target_option = click.option(
    "--target",
    "limits",
    multiple=True,
    metavar="LIMIT",
    help='A limit to judge a result by, as in "mttf >= 10 years"; may be repeated.',
)


def _set_limit(context: click.Context, option: click.Parameter, text: str | None) -> None:
    if text is not None:
        flag = option.opts[0]
        if (size := parse_number(text, flag)) < 1:
            raise InputError(f"{flag} is {quoted(text)}. Give a number of 1 or more.")
        os.environ[variable(flag.removeprefix("--max-"))] = str(int(size))


def limit_options(command: Command) -> Command:
    """Adds a --max-NAME flag for each limit. The command gets no argument: the flags set the environment."""
    for name in reversed(DEFAULTS):
        text = f"The most {MEANINGS[name]}.  [default: {DEFAULTS[name]:,}]"
        option = click.option(f"--max-{name}", metavar="N", expose_value=False, callback=_set_limit, help=text)
        command = option(command)
    return command


def run_options(command: Command) -> Command:
    """What `run`, `sweep` and `optimise` share."""
    return _added(
        command,
        click.option("-f", "--parameters-file", "file", metavar="PARAMS.yaml", help="A file of parameters."),
        click.option("-p", "--parameter", "pairs", nargs=2, multiple=True, metavar="NAME VALUE", help="Set one."),
        click.option("--jobs", type=click.IntRange(1), metavar="N", help="Work on N at once.  [default: one per core]"),
    )


out_option = click.option(
    "--out", default="reports", type=Path, metavar="DIR", show_default=True, help="Where to write."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
timeout_option = click.option(
    "--timeout",
    default=POINT_TIMEOUT,
    metavar="SECONDS",
    show_default=True,
    help="The most time for one point or design.",
)


def _added(command: Command, *options: Callable[[Command], Command]) -> Command:
    """The help lists them in this order."""
    for option in reversed(options):
        command = option(command)
    return command
