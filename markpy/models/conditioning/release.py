"""Likelihoods that take a history as given until the animal is first caught."""

from typing import TYPE_CHECKING

import numpy as np

from markpy.data.encounters import NOT_SEEN, Encounters, after_last_capture, first_capture
from markpy.design.design import Cells, Design
from markpy.models.conditioning.sampling_frame import Conditioning, has_detection
from markpy.models.declaration import Computed
from markpy.models.layout import Layout, session_times
from markpy.models.patterns import FREE, Patterns
from markpy.models.sample_size import captures
from markpy.models.saturated import release_cohort_keys, saturated_within
from markpy.models.symbolic.states import Mark, Row, State
from markpy.numerics.arrays import Array

if TYPE_CHECKING:
    from markpy.models.model import Model


class _StaggeredEntry(Conditioning):
    """Each animal comes under study at its own time, and its stratum then is known."""

    is_first_stratum = Computed("is_first_stratum", by=("stratum",))

    def compute(self, layout: Layout, cells: Cells, patterns: Patterns) -> Cells:
        return {"is_first_stratum": np.arange(len(layout.study.states))[:, None] == patterns.first_stratum}

    def initial(self, layout: Layout, states: list[State], of_process: Row) -> Row:
        """An animal begins in the first of its stratum's states that can be seen."""
        first_states = {state.stratum: state for state in reversed(states) if state.can_be_seen}.values()
        return {state: self.is_first_stratum.at(state) if layout.has_strata else 1 for state in first_states}

    def is_paused(self, patterns: Patterns) -> Array:
        return np.arange(len(patterns.schedule) - 1)[:, None] < patterns.start

    def is_recorded(self, symbols: Array) -> Array:
        return has_detection(symbols)


class Released(_StaggeredEntry):
    """A history is given up to its first capture, and that capture is given too."""

    def initial(self, layout: Layout, states: list[State], of_process: Row) -> Row:
        unmarked = super().initial(layout, states, of_process)
        return {state._replace(mark=Mark.JUST_MARKED): value for state, value in unmarked.items()}

    def schedules(self, model: "Model", encounters: Encounters) -> Array:
        symbols = encounters.symbols
        is_given = np.arange(symbols.shape[1]) <= first_capture(symbols)[:, None]
        return np.where(is_given, np.maximum(symbols, NOT_SEEN), super().schedules(model, encounters))

    def planned_schedules(self, model: "Model") -> Array:
        study = model.study
        since_release = np.arange(study.history_length) - _release_characters(model.layout)[:, None, None]
        code = np.arange(1, len(study.states) + 1)[:, None]
        return np.select([since_release > 0, since_release == 0], [FREE, code], NOT_SEEN).astype(np.int8)

    def effective_sample_size(self, model: "Model", encounters: Encounters) -> float:
        """Count the releases: the live encounters, less the losses and those at the end of the study."""
        symbols, characters = encounters.symbols, _release_characters(model.layout)
        is_lost = after_last_capture(symbols)[:, characters + 1] & encounters.lost[:, None]
        return float(encounters.count @ np.sum((symbols[:, characters] > NOT_SEEN) & ~is_lost, axis=1))

    def why_uninformative(self, model: "Model", encounters: Encounters) -> str | None:
        if self.effective_sample_size(model, encounters):
            return None
        has_last_interval = model.layout.is_dead_encounter[-1]
        return "there is no release" if has_last_interval else "there is no release before the last occasion"


def _release_characters(layout: Layout) -> Array:
    """Return the live encounters that something more can follow."""
    return np.flatnonzero(~layout.is_dead_encounter[:-1])


class FirstRelease(Released):
    """The Cormack-Jolly-Seber conditioning, with effects of cohort and age (Lebreton et al. 1992)."""

    has_cohorts = True

    def pooled_schedules(self, design: Design, patterns: Patterns) -> Array:
        """The HMM is the same after any release, unless the design tells the cohorts apart."""
        if any(design.index[name].shape[2] > 1 for name in design.triangular):
            return np.minimum(patterns.schedule, 1)
        pooled = np.where(patterns.schedule >= NOT_SEEN, np.int8(FREE), patterns.schedule)
        pooled[0] = 1
        return pooled

    def saturated_log_likelihood(self, model: "Model", encounters: Encounters) -> float:
        return saturated_within(encounters, *release_cohort_keys(encounters))


class FirstSession(_StaggeredEntry):
    """The robust design's conditioning (Kendall, Pollock and Brownie 1995).

    It is given that an animal is first caught in some session and stratum, but not on which occasions.
    """

    has_cohorts = True
    is_first_session = Computed("is_first_session", over=session_times)

    def compute(self, layout: Layout, cells: Cells, patterns: Patterns) -> Cells:
        is_first = (
            np.arange(len(layout.session_times))[:, None] == layout.session_of_character[patterns.start]
        )
        return super().compute(layout, cells, patterns) | {"is_first_session": is_first}

    def initial(self, layout: Layout, states: list[State], of_process: Row) -> Row:
        by_stratum = super().initial(layout, states, of_process)
        return {state: self.is_first_session.at() * value for state, value in by_stratum.items()}

    def possible_starts(self, layout: Layout) -> Array:
        return layout.session_starts

    def schedules(self, model: "Model", encounters: Encounters) -> Array:
        session, capture = model.layout.session_of_character, first_capture(encounters.symbols)
        is_before = session < session[capture][:, None]
        schedules = np.where(is_before, np.int8(NOT_SEEN), super().schedules(model, encounters))
        rows, first_sampled = np.arange(len(capture)), np.argmax(schedules == FREE, axis=1)
        schedules[rows, first_sampled] = FREE - np.maximum(encounters.symbols[rows, capture] - 1, 0)
        return schedules

    def planned_schedules(self, model: "Model") -> Array:
        since_start = np.arange(model.study.history_length) - model.layout.session_starts[:, None, None]
        in_stratum = FREE - np.arange(len(model.study.states))[:, None]
        return np.select([since_start > 0, since_start == 0], [FREE, in_stratum], NOT_SEEN).astype(np.int8)

    def detection_window(self, layout: Layout, patterns: Patterns) -> Array:
        session = layout.session_of_character
        return (session[:, None] == session[patterns.start]) & patterns.sampled

    def effective_sample_size(self, model: "Model", encounters: Encounters) -> float:
        """As in MARK, a capture that ends in a loss doesn't count."""
        return captures(model, encounters) - float(encounters.count[encounters.lost].sum())
