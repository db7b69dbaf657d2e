"""The command that gives a saved result again."""

from collections.abc import Sequence

from markpy.bayes.result import Posterior
from markpy.data.files import DATAFRAME, STANDARD_INPUT
from markpy.escaping import shell_command
from markpy.estimate.result import Fit
from markpy.reporting.findings import Recipe


def recipes_for(results: Sequence[Fit | Posterior]) -> list[Recipe]:
    stems = [f"model-{rank}" for rank in range(1, len(results) + 1)] if len(results) > 1 else ["model"]
    return [
        Recipe(
            own.name, f"{stem}.yaml", own.spec, _command(own, stem), own.data.fingerprint, own.markpy_version
        )
        for own, stem in zip(results, stems, strict=True)
    ]


def _command(result: Fit | Posterior, stem: str) -> str:
    # A DataFrame has to be saved as a file first.
    source = "dataframe.csv" if result.data.source == DATAFRAME else result.data.source
    data = "-" if source == STANDARD_INPUT else "./" * source.startswith("-") + source
    verb, options = ("fit", _of_fit(result)) if isinstance(result, Fit) else ("sample", _of_posterior(result))
    words = ["markpy", verb, data, "--model", f"{stem}.yaml", "--out", f"{stem}.json"]
    # Defaults are spelt out too, since a later version could change them.
    for name, value in options.items():
        if value is not None and value is not False:
            words += [f"--{name}"] if value is True else [f"--{name}", str(value)]
    return shell_command(words)


def _of_fit(fit: Fit) -> dict[str, object]:
    return {
        "starts": fit.starts.requested,
        "seed": fit.starts.seed,
        "max-iter": fit.max_iter,
        "level": fit.level,
        "chat": fit.chat,
        "variance": fit.variance,
        "profile": fit.profile,
    }


def _of_posterior(posterior: Posterior) -> dict[str, object]:
    settings = posterior.sampler.model_dump(
        include={"chains", "draws", "warmup", "seed", "target_accept", "stages"}
    )
    return {name.replace("_", "-"): value for name, value in settings.items()} | {"level": posterior.level}
