"""Figures of the derived values: each quantity alone, and those that a model type sets side by side."""

from collections.abc import Iterator, Sequence

from markpy.models.derived import Comparison
from markpy.reporting.cells import Labels, group_label, into_panels, joined
from markpy.reporting.figures import MOST_POINTS, Chart, Figure, Panel, Scale, Series, Value
from markpy.reporting.parameters import dot_panels, has_several_values
from markpy.reporting.subject import Subject

_Timed = dict[Labels, dict[float | None, Value]]
"""By the labels of the group and the state, and then by time."""
_WIDEST_ROW = 3


def derived_figures(subject: Subject) -> Iterator[Figure]:
    model, quantities = subject.model, _by_quantity(subject)
    remarks = " ".join(filter(None, [subject.basis, subject.abundance_note]))
    for name, comparison in model.comparisons.items():
        if compared := {
            label: quantities[own] for own, label in comparison.labels.items() if own in quantities
        }:
            chart = _side_by_side(comparison, compared)
            yield Figure(
                name, "derived", comparison.title, remarks if chart.position_label else subject.basis, chart
            )
    in_comparisons = {own for comparison in model.comparisons.values() for own in comparison.labels}
    for quantity, timed in quantities.items():
        title = subject.result.quantities[quantity]
        chart = _alone(quantity, title, timed)
        name = f"{quantity}_derived" if quantity in (own.name for own in model.parameters) else quantity
        is_reported = quantity not in in_comparisons and has_several_values(chart)
        is_abundance = quantity == model.population or bool(chart.position_label)
        yield Figure(name, "derived", title, remarks if is_abundance else subject.basis, chart, is_reported)


def _by_quantity(subject: Subject) -> dict[str, _Timed]:
    rows, study = subject.result.derived_rows, subject.model.study
    # With one state, the sum over the states is the same again.
    by_state = {row.quantity for row in rows if row.stratum is not None and len(study.states) > 1}
    found: dict[str, _Timed] = {}
    for row in rows:
        state = "all states" if row.stratum is None else f"state {row.stratum}"
        labels = (group_label(study, row.group), *[state] * (row.quantity in by_state))
        found.setdefault(row.quantity, {}).setdefault(labels, {})[row.time] = Value.of(row)
    return found


def _is_single(timed: _Timed) -> bool:
    return all(None in own for own in timed.values())


def _over_time(values: dict[float | None, Value]) -> Series:
    return Series("", [time or 0 for time in values], list(values.values()), len(values) > MOST_POINTS)


def _scale(every: Sequence[_Timed]) -> Scale:
    values = (value for timed in every for own in timed.values() for value in own.values())
    return (
        "signed" if any((value.estimate or 0) < 0 or (value.lcl or 0) < 0 for value in values) else "positive"
    )


def _alone(quantity: str, title: str, timed: _Timed) -> Chart:
    if _is_single(timed):
        dots = [(joined(labels) or quantity, own[None]) for labels, own in timed.items()]
        return Chart("", title, _scale([timed]), dot_panels(dots))
    panels = into_panels(((labels, _over_time(own)) for labels, own in timed.items()), grouping=1)
    return Chart("Time", title, _scale([timed]), panels)


def _side_by_side(comparison: Comparison, compared: dict[str, _Timed]) -> Chart:
    every = list(compared.values())
    places, scale = list(every[0]), _scale(every)
    if _is_single(every[0]):
        by_group = [
            (own, Series("", range(len(every)), [timed[own][None] for timed in every])) for own in places
        ]
        return Chart("", comparison.units, scale, into_panels(by_group, 1, list(compared)))
    panels = [
        Panel(
            joined(place),
            [_over_time(timed[place])._replace(label=label) for label, timed in compared.items()],
        )
        for place in places
    ]
    states = len({place[1:] for place in places})
    return Chart(
        "Time",
        comparison.units,
        scale,
        panels,
        columns=states * (1 < states <= _WIDEST_ROW),
        shares_scale=False,
    )
