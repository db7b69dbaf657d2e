"""A `data` section that states what was read, so that nothing is left to inference."""

import os
from pathlib import Path
from typing import Any

from markpy.data.declared import GROUP, Declared, numbered_groups
from markpy.data.reading import Reading
from markpy.data.study import Study, tidy_time


def stated_groups(study: Study) -> int | dict[str, list[str]]:
    if study.factors == {GROUP: tuple(numbered_groups(len(study.groups)))}:
        return len(study.groups)
    return {name: list(levels) for name, levels in study.factors.items()}


def stated_covariates(study: Study) -> list[str]:
    """A text covariate goes by its own name, in the place of its indicators."""
    names = [study.indicators.get(name, name) for name in study.covariates]
    return list(dict.fromkeys([*names, *study.categories]))


def stated_times(study: Study) -> dict[str, Any]:
    return {"intervals": list(map(tidy_time, study.intervals)), "begin_time": study.times[0]}


def data_section(reading: Reading, declared: Declared, folder: Path) -> dict[str, Any]:
    """`folder` is where the spec will be."""
    study, given = reading.encounters.study, declared.data.model_dump(mode="json", exclude_unset=True)
    section: dict[str, Any] = {} if study.responses else {"states": list(study.states)}
    section["groups"] = stated_groups(study)
    # A table's headings name its covariates already.
    if reading.layout == "inp" and study.covariates and "covariates" not in given:
        section["covariates"] = stated_covariates(study)
    section |= {key: value for key, value in given.items() if key not in section}
    section |= {key: value for key, value in stated_times(study).items() if key in given}
    if declared.data.join and not Path(declared.data.join).is_absolute():
        section["join"] = os.path.relpath(declared.folder / declared.data.join, folder)
    return section
