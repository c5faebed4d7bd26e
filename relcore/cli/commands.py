"""The `relcore` command. The workbook and the sweeps are imported on use, so that `solve` starts quickly."""

import json
import os
import signal
import sys
import warnings
from copy import copy
from pathlib import Path
from typing import Any

import click

from relcore.cli.options import (
    json_option,
    limit_options,
    model_options,
    out_option,
    run_options,
    sampling_options,
    target_option,
    timeout_option,
)
from relcore.cli.solution_text import listing
from relcore.cli.terminal import printable
from relcore.core.errors import InputError, RelcoreError, SolverError, did_you_mean
from relcore.core.measures import measure_names
from relcore.core.progress import tell
from relcore.core.version import VERSION
from relcore.formats.decoding import doubtful_encodings
from relcore.formats.load import load, refuse_stray_units
from relcore.model.draws import SAMPLES
from relcore.model.model import in_model_unit
from relcore.model.solution import NAMES, require_time, solve
from relcore.model.verdict_text import WORDS

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_MOST_GIVEN = 20  # names that `verify` lists as new


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="relcore")
def cli() -> None:
    """A reproducible reliability workbook. Exit status: 0 done, 1 a run or a check failed, 2 bad input."""


@cli.command("solve")
@click.argument("files", nargs=-1, required=True, metavar="MODEL...")
@click.option("-p", "--parameter", "pairs", nargs=2, multiple=True, metavar="NAME VALUE", help="Set an input.")
@target_option
@model_options
@sampling_options
@click.option("--only", multiple=True, metavar="M,N", help="Compute only these measures.")
@json_option
@limit_options
def solve_command(
    files: tuple[str, ...],
    pairs: tuple[tuple[str, str], ...],
    limits: tuple[str, ...],
    times: tuple[str, ...],
    only: tuple[str, ...],
    as_json: bool,
    **options: Any,
) -> None:
    """Print a model's measures. MODEL is YAML, a table of parts or transitions, PRISM's .tra, or Open-PSA files."""
    refuse_stray_units(files)
    asked = measure_names(only, NAMES)  # before a large file is read
    model = load(*files, parameters=dict(pairs), targets=limits, **options)
    if not asked:
        require_time(model, times)
    solution = solve(model, in_model_unit(model, times, "--time"), asked)
    if options["samples"] or options["seed"] is not None:
        solution.sample(options["samples"] or SAMPLES)
    click.echo(json.dumps(solution.as_json(), indent=2, allow_nan=False) if as_json else listing(solution))
    if solution.failed:
        raise SolverError(f"No value for {', '.join(solution.failed)}: {solution.withheld[solution.failed[0]]}")


@cli.command()
@click.argument("targets", nargs=-1, metavar="[TARGET]...")
@run_options
@out_option
@click.option("--format", "formats", default="html,pdf", show_default=True, help="Which reports to write.")
@click.option("--name", help="The name of the report's files.")
@click.option(
    "--meta", nargs=2, multiple=True, metavar="KEY TEXT", help="Author, date or revision, for the title page."
)
@target_option
@model_options
@sampling_options
@limit_options
def run(
    targets: tuple[str, ...],
    file: str | None,
    pairs: tuple[tuple[str, str], ...],
    out: Path,
    formats: str,
    jobs: int | None,
    name: str | None,
    meta: tuple[tuple[str, str], ...],
    limits: tuple[str, ...],
    times: tuple[str, ...],
    **options: Any,
) -> None:
    """Make reports. A TARGET is a study, a notebook or a model file; with none, every study is built."""
    from relcore.workbook.index import write_index
    from relcore.workbook.run import make_reports, plan
    from relcore.workbook.store import read_result
    from relcore.workbook.targets import find_targets
    from relcore.workbook.typeset import FORMATS

    refuse_stray_units(targets)
    wanted = [each.strip().lower() for each in formats.split(",")]
    if unknown := [each for each in wanted if each not in FORMATS]:
        raise InputError(f"--format: unknown format {unknown[0]!r}. {did_you_mean(unknown[0], FORMATS)}")
    given = _given(file, pairs)
    runs = plan(find_targets(targets, options, times, limits), given, out, name, Path(file).stem if file else "")
    statuses = []
    for done, error in make_reports(runs, out, wanted, jobs or os.cpu_count() or 1, meta):
        statuses.append(_complain(error) if error else 0)
        if not error:
            result = read_result(out / f"{done.name}.json")
            for warning in result["warnings"]:
                _warn(f"{done.target.files[0].name}: {warning}")
            tell(f"[{len(statuses)}/{len(runs)}] " + ", ".join(str(out / f"{done.name}.{each}") for each in wanted))
            for verdict in result.get("targets", []):
                tell(printable(f"  Target {WORDS[verdict['met']]}: {verdict['target']}"))
    if 0 in statuses:
        click.echo(f"Open {write_index(out)}")
    sys.exit(max(statuses))


@cli.command("sweep")
@click.argument("target", nargs=-1, required=True, metavar="TARGET")
@click.option("--vary", multiple=True, metavar="NAME=VALUES", help="A list 1,2,3, LO:HI:COUNT[:log] or uniform(1, 2).")
@click.option("--points", metavar="TABLE", help="A CSV or XLSX table: a column a parameter, a row a point.")
@sampling_options
@run_options
@out_option
@click.option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster.")
@timeout_option
@click.option("--reports", is_flag=True, help="Also make each point's full report.")
@click.option("--depends", multiple=True, metavar="FILE", help="Another file that the results depend on.")
@click.option("--restart", is_flag=True, help="Forget the saved points.")
@click.option("--only", multiple=True, metavar="M,N", help="Compute only these measures of a model.")
@target_option
@model_options
@limit_options
def sweep_command(
    target: tuple[str, ...],
    vary: tuple[str, ...],
    file: str | None,
    pairs: tuple[tuple[str, str], ...],
    out: Path,
    limits: tuple[str, ...],
    times: tuple[str, ...],
    **options: Any,
) -> None:
    """Evaluate a study, notebook or model at many points. The same command goes on where it stopped."""
    from relcore.cli.sweep_text import first_failure, outcome_lines
    from relcore.sweeps.points import split_vary
    from relcore.sweeps.sweep import SweepWarning, sweep

    refuse_stray_units(target)
    given = _given(file, pairs)
    with warnings.catch_warnings(action="ignore", category=SweepWarning):
        frame = sweep(target, split_vary(vary), parameters=given, out=out, time=times, targets=limits, **options)
    for warning in frame.attrs["warnings"]:
        _warn(warning)
    files = ", ".join(str(out / f"sweep.{suffix}") for suffix in ("csv", "html", "pdf"))
    click.echo(f"{len(frame):,} point{'s' * (len(frame) > 1)}: {files}")
    click.echo(f"{frame.attrs['reused']:,} reused from an earlier sweep, {len(frame) - frame.attrs['reused']:,} new.")
    for line in outcome_lines(frame):
        click.echo(line)
    if failure := first_failure(frame):
        raise RelcoreError(failure)


@cli.command("optimise")
@click.argument("target", nargs=-1, required=True, metavar="TARGET")
@click.option("--vary", multiple=True, metavar="NAME=LO:HI", help="A range to search, or a list of choices 1,2,5.")
@click.option("--minimise", "--minimize", multiple=True, metavar="NAME", help="A measure, value or varied parameter.")
@click.option("--maximise", "--maximize", multiple=True, metavar="NAME", help="In place of --minimise.")
@target_option
@run_options
@click.option("--scan", type=click.IntRange(1), metavar="N", help="Try about N points before refining any.")
@timeout_option
@json_option
@model_options
@limit_options
def optimise_command(
    target: tuple[str, ...],
    vary: tuple[str, ...],
    minimise: tuple[str, ...],
    maximise: tuple[str, ...],
    file: str | None,
    pairs: tuple[tuple[str, str], ...],
    limits: tuple[str, ...],
    times: tuple[str, ...],
    as_json: bool,
    **options: Any,
) -> None:
    """Search for the best point that meets the targets. TARGET is a study, a notebook or a model."""
    from relcore.cli.optimum_text import optimum_listing
    from relcore.sweeps.optimisation.optimise import NONE_MEETS, optimise
    from relcore.sweeps.points import split_vary
    from relcore.sweeps.sweep import SweepWarning

    refuse_stray_units(target)
    options |= {"minimise": ",".join(minimise), "maximise": ",".join(maximise), "parameters": _given(file, pairs)}
    with warnings.catch_warnings(action="ignore", category=SweepWarning):
        best = optimise(target, split_vary(vary), time=times, targets=limits, **options)
    for warning in best.warnings:
        _warn(warning)
    click.echo(json.dumps(best.as_json(), indent=2, allow_nan=False) if as_json else optimum_listing(best))
    if not best.met:
        raise RelcoreError(NONE_MEETS)


_optimize = copy(optimise_command)
_optimize.hidden = True
cli.add_command(_optimize, "optimize")


@cli.command("compare")
@click.argument("designs", nargs=-1, required=True, metavar="TARGET...")
@click.option("-f", "--parameters-file", "files", multiple=True, metavar="PARAMS.yaml", help="One design's parameters.")
@click.option("-p", "--parameter", "pairs", nargs=2, multiple=True, metavar="NAME VALUE", help="Set one in all.")
@out_option
@click.option("--meta", nargs=2, multiple=True, metavar="KEY TEXT", help="Author, date or revision, under the title.")
@timeout_option
@target_option
@model_options
@limit_options
def compare_command(
    designs: tuple[str, ...],
    pairs: tuple[tuple[str, str], ...],
    out: Path,
    limits: tuple[str, ...],
    times: tuple[str, ...],
    **options: Any,
) -> None:
    """Make one report on several designs. They are models, or one model, study or notebook with several -f files."""
    from relcore.cli.comparison_text import comparison_listing
    from relcore.sweeps.compare import compare

    refuse_stray_units(designs)
    comparison = compare(*designs, parameters=_given(None, pairs), time=times, targets=limits, out=out, **options)
    for warning in comparison.warnings:
        _warn(warning)
    click.echo(f"{comparison_listing(comparison)}\n\nReport: {out / 'compare.html'}, {out / 'compare.pdf'}")


@cli.command("fit")
@click.argument("data", metavar="DATA")
@click.option("--only", multiple=True, metavar="A,B", help="Fit only these of exponential, weibull, lognormal, gamma.")
@click.option("--time-unit", metavar="UNIT", help="The unit of the results, and of times for which DATA names none.")
@json_option
@click.option("--out", type=Path, metavar="DIR", help="Also write a report there.")
def fit_command(data: str, as_json: bool, out: Path | None, **options: Any) -> None:
    """Fit lifetimes to observed lives.

    DATA is a CSV or XLSX table with the columns time and failed, and perhaps count and last_good.
    """
    from relcore.cli.fit_text import fit_listing
    from relcore.workbook.fit import fit

    fits = fit(data, out=out, **options)
    for warning in fits.warnings:
        _warn(warning)
    click.echo(json.dumps(fits.as_json(), indent=2, allow_nan=False) if as_json else fit_listing(fits))
    if out:
        click.echo(f"Report: {out / 'fit.html'}, {out / 'fit.pdf'}", err=as_json)


@cli.command("list")
@click.argument("study", required=False, metavar="[TARGET]")
def list_command(study: str | None) -> None:
    """List the studies, or a TARGET's parameters. A TARGET is a study, a notebook or a model file."""
    from relcore.cli.studies_text import describe, overview

    click.echo(describe(study) if study else overview())


@cli.command()
@click.argument("folder", type=Path, metavar="DIR")
def init(folder: Path) -> None:
    """Copy the notebooks and examples into DIR, to edit them."""
    from relcore.workbook.studies import copy_workbook

    click.echo(f"The workbook's {copy_workbook(folder)} files are in {folder.resolve()}. There, try: relcore run")


@cli.command("verify")
@click.argument("report", type=Path, metavar="REPORT.json")
def verify_command(report: Path) -> None:
    """Run a result again from its recorded parameters. It says which values and package versions differ."""
    from relcore.workbook.verify import verify

    found = verify(report)
    for heading, differences in [("Software that differs:", found.software), ("Values that differ:", found.values)]:
        if differences:
            click.echo("\n".join([heading, *(f"  {name}: was {old}, is {new}" for name, old, new in differences)]))
    if found.given_now:
        more = f" and {len(found.given_now) - _MOST_GIVEN:,} more" if found.given_now[_MOST_GIVEN:] else ""
        click.echo(
            printable(f"Withheld or undecided then, and given now: {', '.join(found.given_now[:_MOST_GIVEN])}{more}.")
        )
    for how, claims in found.revised.items():
        click.echo(printable(f"Claims that the revised notebook has {how}: {', '.join(claims)}."))
    agreed = found.compared - len(found.values)
    click.echo(f"{report}: {agreed} of {found.compared} values agree.")
    sys.exit(FAILED if found.values else 0)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that kernels and workers are stopped too
    # jsonschema would spend a second or two on this optional parser of IRIs, of which a notebook has none.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    try:
        cli(standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "relcore"
        sys.exit(_complain(InputError(f"{error.format_message()} See `{command} --help`.")))
    except (click.Abort, KeyboardInterrupt):
        click.echo("Interrupted.", err=True)
        sys.exit(INTERRUPTED)
    except (RelcoreError, OSError) as error:
        sys.exit(_complain(error))


def _given(file: str | None, pairs: tuple[tuple[str, str], ...]) -> dict[str, Any]:
    from relcore.workbook.parameters import given_parameters

    with doubtful_encodings() as doubts:
        given = given_parameters(file, pairs)
    for doubt in doubts:
        _warn(doubt)
    return given


def _warn(warning: str) -> None:
    tell(f"Warning: {printable(warning)}", sys.stderr)


def _complain(error: Exception) -> int:
    tell(str(error), sys.stderr)
    return BAD_INPUT if isinstance(error, InputError) else FAILED
