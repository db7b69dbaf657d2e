"""A model table, an average or a prediction as plain text."""

from markpy.errors import plural
from markpy.output import layout
from markpy.output.layout import Facts, Parts, Table, fixed_point
from markpy.selection.results import Average, ModelRow, ModelTable, Prediction, Ranked


def format_table(table: ModelTable) -> str:
    """Return the ranking, and any likelihood-ratio tests."""
    return table_parts(table).as_text(table.warnings)


def table_parts(table: ModelTable) -> Parts:
    notes = [*_model_legend(table), *table.notes]
    if any(test.on_boundary for test in table.test_rows):
        notes.append("boundary: the reduced model fixes a value at 0 or 1, so the true p-value is smaller.")
    return Parts(_summary(table, ""), [_models(table), _tests(table)], notes)


def format_average(average: Average) -> str:
    """Return the ranking, the terms' weights and the averaged values."""
    facts, tables, notes = average_parts(average)
    return layout.page([facts, _models(average), *tables], notes, average.warnings)


def average_parts(average: Average) -> Parts:
    terms = [
        [row.parameter, row.term, fixed_point(row.weight, 5), str(row.models)] for row in average.term_rows
    ]
    reals = [([layout.real_label(row.label, row.subtracted)], row) for row in average.real_rows]
    tables = [
        Table("Summed weight of each term", ["Parameter", "Term", "Weight", "Models"], "<<>>", terms),
        layout.estimate_table(
            layout.real_title(average.data), ["Parameter"], reals, average.level, decimals=7
        ),
        *layout.derived_tables(average.derived_rows, average.quantities, average.data, average.level),
    ]
    legend = layout.legend((*average.real_rows, *average.derived_rows)) or _model_legend(average)
    return Parts(_summary(average, "average of "), tables, [*legend, *average.notes])


def format_prediction(prediction: Prediction) -> str:
    """Return the models used, and the predicted values."""
    rows = [
        (
            [
                layout.real_label(row.label, row.subtracted),
                *(f"{own:.7g}" for own in row.covariates.values()),
            ],
            row,
        )
        for row in prediction.real_rows
    ]
    headings = ["Parameter", *prediction.covariates]
    sections: list[layout.Section] = [
        _summary(prediction, "prediction from "),
        _models(prediction),
        layout.estimate_table("Real parameters", headings, rows, prediction.level, decimals=7),
    ]
    return layout.page(
        sections, [*layout.legend(prediction.real_rows), *prediction.notes], prediction.warnings
    )


def _summary(result: Ranked, what: str) -> Facts:
    title = f"{result.title}: {what}{plural(len(result.model_rows), 'model')}"
    return layout.facts(
        title, result.data, {"Sample size": f"{result.ess:.10g}", "c-hat": f"{result.chat:g}"}
    )


def _models(result: Ranked) -> Table:
    def cells(position: int, row: ModelRow) -> list[str]:
        remark = f"no weight: {row.error}" if row.error else "confounded" * row.confounded
        return [
            "" if row.error else str(position),
            row.name,
            *(fixed_point(value, 4) for value in (row.aicc, row.delta)),
            fixed_point(row.weight, 5),
            fixed_point(row.npar, 0),
            *(fixed_point(value, 4) for value in (row.deviance, row.neg2lnl)),
            remark,
        ]

    deviance = "Deviance" if result.chat == 1 else "QDeviance"
    headings = ["", "Model", result.criterion, "Delta", "Weight", "npar", deviance, "-2lnL", ""]
    rows = [cells(position, row) for position, row in enumerate(result.model_rows, 1)]
    return Table("Models", headings, "><>>>>>><", rows)


def _model_legend(result: Ranked) -> list[str]:
    meaning = "confounded: the data can't identify some of that model's parameters, and npar allows for it."
    return [meaning] * any(row.confounded for row in result.model_rows)


def _tests(table: ModelTable) -> Table:
    """Models go by their numbers, since two long names don't fit a line."""
    position = {row.name: str(number) for number, row in enumerate(table.model_rows, 1)}
    rows = [
        [
            position[test.reduced],
            position[test.general],
            fixed_point(test.chi_square, 4),
            str(test.df),
            layout.p_value(test.p_value),
            "boundary" * test.on_boundary,
        ]
        for test in table.test_rows
    ]
    headings = ["Reduced model", "General model", "Chi-square", "df", "p", ""]
    return Table("Likelihood-ratio tests of nested models", headings, ">>>>><", rows)
