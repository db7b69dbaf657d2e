"""The `markpy` command."""

import atexit
import gc
import os
import sys
from typing import Any

import click

import markpy
from markpy.cli import checking, describing, options, sampling
from markpy.cli.progress import terminal_bar, terminal_progress
from markpy.cli.streams import EXIT_FAULT, EXIT_NOT_CONVERGED, errors_as_messages, print_result, show, tell
from markpy.errors import plural


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(markpy.__version__, prog_name="markpy")
def main() -> None:
    """Capture-recapture estimation in the manner of Program MARK.

    \b
    Example:
      markpy fit inp_files/fish_stream.inp --model examples/fish_stream.yaml
    """
    # The matrices are small, so BLAS threads only add start-up time and fight other fits in a batch.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", os.environ.get("OMP_NUM_THREADS", "1"))
    # pydantic would search every installed package for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Sweeping the libraries' objects for garbage, while importing and again at exit, is slow and finds none.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


@main.command()
@click.argument("data")
@options.one_model
@options.overrides
@options.columns
@options.output("real", "beta", "derived")
@click.option("--out", metavar="FILE", help="Also save the fit as JSON.")
@click.option("--start", metavar="FILE", help="Start from a saved fit, or a JSON list of betas.")
@options.fitting
def fit(format: str, table: str | None, **given: Any) -> None:
    """Fit a model to DATA, an .inp file or a table (- for standard input). A MARK batch file holds its own.

    Exits with 2 for a bad file or spec, and 3 if the fit did not converge.

    \b
    Example:
      markpy fit inp_files/fish_stream.inp --model examples/fish_stream.yaml
    """
    options.check_table(format, table)
    with errors_as_messages():
        with terminal_progress() as progress:
            result = markpy.fit(progress=progress, **given)
        print_result(result, format, table or "real", markpy.format_fit)
    if not result.converged and given["max_iter"] > 0:
        sys.exit(EXIT_NOT_CONVERGED)


@main.command()
@click.argument("data")
@click.argument("specs", nargs=-1)
@click.option(
    "--model", "-m", multiple=True, metavar="SPEC", help="A YAML spec of one or more models. Repeatable."
)
@options.overrides
@options.columns
@options.output()
@click.option(
    "--out", metavar="DIR", help="Save each fit here as it ends, and resume from those already here."
)
@click.option("--jobs", "-j", type=int, help="How many models to fit at once.  [default: one for each core]")
@click.option("--scheduler", metavar="ADDRESS", help="Fit on the dask.distributed cluster at this address.")
@options.fitting
def select(format: str, model: tuple[str, ...], specs: tuple[str, ...], **given: Any) -> None:
    """Fit a set of models to DATA, and rank them by AICc.

    The set is every combination of a spec's lists of formulas, its list of models, or several SPECS.
    A model that fails gets a row with the reason. Exits with 3 if a fit did not converge.

    \b
    Example:
      markpy select inp_files/fish_stream.inp --model examples/fish_set.yaml --out fits
    """
    with errors_as_messages():
        try:
            with terminal_bar("Fitting") as count:
                result = markpy.select(model=[*model, *specs], count=count, **given)
        except KeyboardInterrupt:
            kept = f" Finished fits are in {given['out']}, and the same command resumes." * bool(given["out"])
            tell(f"Interrupted.{kept}")
            sys.exit(EXIT_FAULT)
        if result.reused:
            tell(f"Reused {plural(result.reused, 'fit')} from {given['out']}.")
        print_result(result, format, "models", markpy.format_table)
    if not all(own.converged for own in result.fits) and given["max_iter"] > 0:
        sys.exit(EXIT_NOT_CONVERGED)


@main.command()
@options.output("models", "tests")
@click.option(
    "--tests/--no-tests", default=True, help="Likelihood-ratio tests of nested pairs.  [default: tests]"
)
@options.saved_fits
def compare(format: str, table: str | None, **given: Any) -> None:
    """Rank saved FITS, files or folders, and test the nested pairs. Saved posteriors are ranked by LOO.

    \b
    Example:
      markpy compare fits/*.json
    """
    options.check_table(format, table)
    with errors_as_messages():
        result = markpy.compare(**given)
        is_loo = result.format == "markpy-loo"
        if is_loo and table == "tests":
            raise markpy.MarkpyError("Posteriors have no likelihood-ratio tests. Leave out --table.")
        print_result(result, format, table or "models", markpy.format_loo if is_loo else markpy.format_table)


@main.command()
@options.output("real", "derived", "terms", "models")
@options.level
@options.saved_fits
def average(format: str, table: str | None, **given: Any) -> None:
    """Average saved FITS, files or folders, by their AICc weights.

    \b
    Example:
      markpy average fits/*.json --format csv --table derived
    """
    options.check_table(format, table)
    with errors_as_messages():
        print_result(markpy.average(**given), format, table or "real", markpy.format_average)


@main.command()
@click.option(
    "--at",
    multiple=True,
    metavar="NAME=VALUES",
    help="Values of a covariate (mass=12,18 or mass=FROM:TO:STEP), or levels to keep (sex=female). "
    "Repeatable.  [default: each covariate over its range]",
)
@click.option("--parameter", multiple=True, help="Repeatable.  [default: those that the covariates affect]")
@options.output("real", "models")
@options.level
@options.saved_fits
def predict(format: str, table: str | None, **given: Any) -> None:
    """Give real values over a grid of covariate values, from one saved fit or averaged over several FITS.

    \b
    Example:
      markpy predict fit.json --at mass=15:25:2.5
    """
    options.check_table(format, table)
    with errors_as_messages():
        print_result(markpy.predict(**given), format, table or "real", markpy.format_prediction)


@main.command()
@options.one_model
@options.overrides
@click.option("--fit", metavar="FILE", help="Simulate from a saved fit instead of a spec.")
@click.option(
    "--animals", type=int, multiple=True, help="The population, detected or not. Once, or once a group."
)
@click.option("--seed", default=1, show_default=True, help="The same seed gives the same file.")
@click.option("--out", metavar="FILE", help="Write the .inp file here instead of printing it.")
def simulate(animals: tuple[int, ...], **given: Any) -> None:
    """Simulate an .inp file from a spec's values or from a saved fit.

    \b
    Example:
      markpy simulate --model examples/stopover.yaml --seed 1 > stopover.inp
    """
    with errors_as_messages():
        with terminal_progress() as progress:
            text = markpy.simulate(animals=animals or None, progress=progress, **given)
        if given["out"] is None:
            show(text, "utf-8")


for command in (sampling.sample, *checking.COMMANDS, *describing.COMMANDS):
    main.add_command(command)
