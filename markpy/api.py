"""The public functions, one for each command."""

import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from markpy.data.encounters import read_encounters
from markpy.data.files import FilePath, read_text, require_writable, source_name, write_text
from markpy.data.inp import parse_inp
from markpy.errors import MarkpyError
from markpy.estimate.result import Fit, fit_from_json, load_fit, read_json
from markpy.estimate.settings import Settings
from markpy.models.registry import model_type
from markpy.simulation.from_fit import scenario_from_fit
from markpy.simulation.from_spec import scenario_from_spec
from markpy.simulation.scenario import simulate_inp
from markpy.spec.load import SpecSource, load_spec
from markpy.spec.study import declared_study, resolve_study


def _quietly(_message: str) -> None:
    """The default for `progress`."""


def fit(
    data: FilePath,
    model: SpecSource | None = None,
    *,
    type: str | None = None,
    set: Iterable[str] = (),
    start: FilePath | Fit | Sequence[float] | None = None,
    max_iter: int = 10_000,
    level: float = 0.95,
    out: FilePath | None = None,
    progress: Callable[[str], None] = _quietly,
) -> Fit:
    """Fit a model to an .inp file by maximum likelihood.

    data: the file, or "-" for standard input.
    model: a YAML spec file, or the same as a dictionary.
    type, set: the model type, and overrides such as "S=~time", with or without a spec.
    start: betas to start from, a fit, or a JSON file of either.
    max_iter: 0 evaluates the model at the start.
    level: of the confidence intervals.
    out: a file to save the fit in.
    progress: called often, with a line on what is being done.

    Raises MarkpyError for a bad file or spec. A fit that did not converge is returned, and says so.
    """
    if not 0 < level < 1:
        raise MarkpyError(f"The level must be between 0 and 1, as in 0.95, not {level}.")
    if max_iter < 0:
        raise MarkpyError(f"The number of iterations can't be negative, as {max_iter} is.")
    if model is None and type is None:
        raise MarkpyError("No model is given. Use --model spec.yaml, or --type msjs for the default model.")
    if [isinstance(source, str) and source == "-" for source in (data, model, start)].count(True) > 1:
        raise MarkpyError("Only one input can come from standard input.")
    _check_out(out, data, model)
    spec = load_spec(model, type=type, overrides=_as_list(set))
    model_class = model_type(spec)
    progress("Reading the data")
    records = parse_inp(read_text(data), source_name(data))
    study = resolve_study(spec, records)
    encounters = read_encounters(records, study)

    # scipy takes half a second to import, which the other commands and most errors need not wait for.
    from markpy.estimate.fitting import fit_model

    result = fit_model(
        model_class(study, spec),
        spec,
        encounters,
        start=None if start is None else _starting_betas(start),
        settings=Settings(max_iter=max_iter, level=level),
        progress=progress,
    )
    if out is not None:
        result.save(out)
    return result


def simulate(
    model: SpecSource | None = None,
    *,
    fit: FilePath | Fit | None = None,
    type: str | None = None,
    set: Iterable[str] = (),
    animals: int | Sequence[int] | None = None,
    seed: int = 1,
    out: FilePath | None = None,
    progress: Callable[[str], None] = _quietly,
) -> str:
    """Return the text of a simulated .inp file, from a spec with a `simulate` section or from a fit.

    animals: the population, detected or not: one number for every group, or one for each.
    out: a file to write the text to.
    """
    overrides = _as_list(set)
    if (fit is None) == (model is None and type is None and not overrides):
        raise MarkpyError(
            "Simulate from a spec (--model, --type, --set) or from a saved fit (--fit): one of the two."
        )
    if seed < 0:
        raise MarkpyError(f"The seed can't be negative, as {seed} is.")
    _check_out(out, model, fit)
    rng = np.random.default_rng(seed)
    sizes = None if animals is None else np.ravel(animals).tolist()
    if fit is None:
        spec = load_spec(model, type=type, overrides=overrides)
        scenario = scenario_from_spec(model_type(spec)(declared_study(spec), spec), spec, sizes, rng)
    else:
        saved, source = (fit, "a fit") if isinstance(fit, Fit) else (load_fit(fit), source_name(fit))
        spec = load_spec(saved.spec, name=source)
        scenario = scenario_from_fit(
            model_type(spec)(saved.data.study(), spec), spec, saved, sizes, source, rng
        )
    text = simulate_inp(scenario, rng, seed, progress)
    if out is not None:
        write_text(out, text)
    return text


def _as_list(overrides: Iterable[str]) -> list[str]:
    return [overrides] if isinstance(overrides, str) else list(overrides)


def _check_out(out: FilePath | None, *inputs: object) -> None:
    if out is None:
        return
    require_writable(out)
    for source in inputs:
        if isinstance(source, str | os.PathLike) and os.path.realpath(source) == os.path.realpath(out):
            raise MarkpyError(
                f"{os.fspath(out)}: this is an input, and would be overwritten. Choose another name."
            )


def _is_finite_number(value: Any) -> bool:
    return np.isscalar(value) and np.asarray(value).dtype.kind in "iuf" and bool(np.isfinite(value))


def _starting_betas(start: FilePath | Fit | Sequence[float]) -> list[float]:
    source, given = "start", start
    if isinstance(start, str | os.PathLike):
        source, given = source_name(start), read_json(start)
    if isinstance(given, dict):
        given = fit_from_json(given, source)
    betas = [row.estimate for row in given.beta_rows] if isinstance(given, Fit) else given
    numbers: list[Any] = list(betas) if isinstance(betas, Iterable) else [None]
    if not all(_is_finite_number(beta) for beta in numbers):
        raise MarkpyError(f"{source}: expected a saved fit, or a list of betas such as [0.5, -1].")
    return [float(beta) for beta in numbers]
