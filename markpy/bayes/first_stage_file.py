"""The first of two stages in a file, which is reused only for the model that it was drawn for."""

import hashlib
import os

from markpy.bayes.draws_file import Variable, as_tree, load_tree, save_tree
from markpy.bayes.nuts import STATISTICS, Chains
from markpy.bayes.prior import Prior
from markpy.data.files import FilePath
from markpy.errors import MarkpyError
from markpy.estimate.likelihood import Likelihood


def _signature(likelihood: Likelihood, prior: Prior) -> str:
    """Of all that the first stage depends on, which leaves out M and the model of n."""
    model, design = likelihood.model, likelihood.design
    spec = model.spec.model_copy(
        update={"count": None, "data": model.spec.data.model_copy(update={"augment": None})}
    )
    parts = (
        likelihood.encounters.fingerprint(),
        model.study.groups,
        spec.identity(),
        [beta.label for beta in design.betas],
        [str(own.density) for own in prior.coordinates],
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def save_first_stage(first: Chains, likelihood: Likelihood, prior: Prior, path: FilePath) -> None:
    design = likelihood.design
    groups = {
        "posterior": {
            "beta": Variable(first.betas, [own.label for own in design.betas]),
            "sd": Variable(first.sds, list(design.random_effects)),
        },
        "sample_stats": {name: Variable(own) for name, own in first.statistics.items()},
    }
    save_tree(as_tree(groups, markpy_first_stage=_signature(likelihood, prior)), path)


def load_first_stage(likelihood: Likelihood, prior: Prior, path: FilePath) -> Chains:
    tree = load_tree(path)
    signature = tree["posterior"].attrs.get("markpy_first_stage") if "posterior" in tree else None
    if signature != _signature(likelihood, prior):
        what = "the first stage of other data, formulas or priors" if signature else "not a first stage"
        raise MarkpyError(f"{os.fspath(path)}: this is {what}. Choose another name, or delete the file.")
    betas = tree["posterior"]["beta"].to_numpy()
    sds = tree["posterior"]["sd"].to_numpy() if prior.spreads else betas[:, :, :0]
    return Chains(betas, sds, {name: tree["sample_stats"][name].to_numpy() for name in STATISTICS})
