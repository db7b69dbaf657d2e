"""A compiled design as a spec with PIMs, which fits the same."""

from typing import Any

from markpy.describe.compiled import DesignRow, Pim, entry_text
from markpy.design.design import Design
from markpy.spec.schema import TYPE_OPTIONS, Spec


def as_pim_spec(
    spec: Spec, data: dict[str, Any], design: Design, pims: list[Pim], rows: list[DesignRow]
) -> dict[str, Any]:
    subtracted = {name: {"subtract": own.subtract} for name, own in spec.parameters.items() if own.subtract}
    # A spec refuses an impossible history, where a batch file follows MARK.
    data = {key: value for key, value in data.items() if (key, value) != ("impossible", "penalise")}
    sections = {
        "type": spec.type,
        "name": design.name,
        "data": data,
        **{key: own for key, own in spec.as_dict().items() if key in TYPE_OPTIONS},
        "parameters": subtracted,
        "pims": _nested(pims),
        "design_matrix": [list(map(entry_text, row.entries)) for row in rows],
        "beta_labels": [beta.label for beta in design.betas],
        "real_labels": spec.real_labels,
        "initial": spec.initial,
        "links": _by_range([row.link for row in rows]),
        "fixed": _by_range([row.fixed for row in rows]),
        "npar": spec.npar,
    }
    return {key: own for key, own in sections.items() if own or own == 0}


def _nested(pims: list[Pim]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for pim in pims:
        *path, last = filter(None, (pim.parameter, pim.group, pim.qualifier))
        branch = tree
        for key in path:
            branch = branch.setdefault(key, {})
        branch[last] = pim.rows
    return tree


def _by_range(values: list[Any]) -> dict[str, Any]:
    """Key each run of equal values as '4' or '7-12'."""
    starts = [at for at, value in enumerate(values) if at == 0 or value != values[at - 1]]
    return {
        "-".join(dict.fromkeys((str(start + 1), str(end)))): values[start]
        for start, end in zip(starts, [*starts[1:], len(values)], strict=True)
        if values[start] is not None
    }
