"""A YAML file or a mapping, with overrides, to a Spec that remembers where each key was written."""

from pydantic import ValidationError

from markpy.data.files import File
from markpy.spec.draft import Draft, SpecSource
from markpy.spec.flags import NO_FLAGS, Flags
from markpy.spec.joins import with_joined_rows
from markpy.spec.schema import MAKES_A_SET, Spec
from markpy.spec.validation import explain

_SECTIONS = ("data", "variables", "parameters", "priors")


def load_spec(source: SpecSource | File | None, flags: Flags = NO_FLAGS, name: str = "the spec") -> Spec:
    """Read and check a spec. `name` stands for a mapping in messages."""
    draft = Draft.read(source, name)
    if "models" in draft.tree:
        raise draft.error(("models",), f"this {MAKES_A_SET}")
    flags.apply(draft)
    return checked(draft)


def checked(draft: Draft) -> Spec:
    # A section whose lines are all commented out is empty.
    tree = {key: own for key, own in draft.tree.items() if own is not None or key not in _SECTIONS}
    try:
        spec = Spec.model_validate(tree)
    except ValidationError as error:
        raise draft.error(*explain(error)) from None
    spec._places, spec._folder, spec._warnings = draft.places, draft.folder, draft.warnings
    return with_joined_rows(spec)
