"""`markpy simulate`."""

from collections.abc import Iterable, Sequence

import numpy as np

from markpy.api.arguments import as_tuple, written
from markpy.api.public import public
from markpy.data.files import FilePath
from markpy.data.outputs import check_outputs
from markpy.data.table_files import TABLE_ENDINGS, require_ending
from markpy.errors import MarkpyError
from markpy.estimate.result import Fit
from markpy.estimate.settings import check_seed
from markpy.models.registry import model_type
from markpy.output.simulated_file import simulated_content
from markpy.progress import Progress, quietly
from markpy.selection.members import Member
from markpy.simulation.from_fit import scenario_from_fit
from markpy.simulation.from_spec import scenario_from_spec
from markpy.simulation.scenario import simulated_text
from markpy.spec.draft import SpecSource
from markpy.spec.flags import Flags
from markpy.spec.joins import joined_files
from markpy.spec.load import load_spec


@public
def simulate(
    model: SpecSource | None = None,
    *,
    fit: FilePath | Fit | None = None,
    type: str | None = None,
    set: Iterable[str] = (),
    animals: int | Sequence[int] | None = None,
    seed: int = 1,
    out: FilePath | None = None,
    progress: Progress = quietly,
) -> str:
    """Return the text of a simulated .inp file or table, from a spec with a `simulate` section or from a fit.

    animals: the population, detected or not: one number for every group, or one for each.
    out: a file to write the text to, or the same animals as a table if it ends in .csv, .tsv or .xlsx.
    """
    overrides = as_tuple(set)
    if (fit is None) == (model is None and type is None and not overrides):
        raise MarkpyError(
            "Simulate from a spec (--model, --type, --set) or from a saved fit (--fit): one of the two."
        )
    check_seed(seed)
    require_ending(out, TABLE_ENDINGS, "Give a name that ends in .inp, .csv, .tsv or .xlsx.")
    check_outputs([out], [model, fit])
    rng = np.random.default_rng(seed)
    sizes = None if animals is None else np.ravel(animals).tolist()
    if fit is None:
        spec = load_spec(model, Flags(type, overrides))
        check_outputs([out], joined_files(spec))
        kind = model_type(spec)
        scenario = scenario_from_spec(kind(kind.study_declared_by(spec), spec), sizes, rng)
    else:
        member = Member.of(fit, "a fit")
        scenario = scenario_from_fit(member.model, member.fit, sizes, member.source, rng)
    text = simulated_text(scenario, rng, seed, progress)
    return written(text, out, lambda path: simulated_content(text, scenario.model, path))
