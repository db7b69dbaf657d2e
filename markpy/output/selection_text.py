"""A model table, an average or a prediction as plain text."""

from markpy.errors import plural
from markpy.output import text_layout
from markpy.output.text_layout import Facts, Parts, Table, fixed_point
from markpy.results.model_table import Average, ModelRow, ModelTable, Prediction, Ranked


def format_table(table: ModelTable) -> str:
    """Lay out a model table as the text that `markpy select` and `markpy compare` print.

    Parameters
    ----------
    table : ModelTable
        The result of `select` or `compare`.

    Returns
    -------
    str
        The ranking, and any likelihood-ratio tests.

    Examples
    --------
    >>> table = markpy.select("examples/two_stage.inp", type="cjs", set="p=[~1, ~time]", jobs=1)
    >>> print(markpy.format_table(table))
    Cormack-Jolly-Seber: 2 models
    ...
    Models
    ...
    """
    return table_parts(table).as_text(table.warnings)


def table_parts(table: ModelTable) -> Parts:
    notes = [*_model_legend(table), *table.notes]
    if any(test.on_boundary for test in table.test_rows):
        notes.append(
            "boundary: the reduced model fixes a value at 0 or 1, or ties ordered values, so the true "
            "p-value is smaller."
        )
    return Parts(_summary(table, ""), [_models(table), _tests(table)], notes)


def format_average(average: Average) -> str:
    """Lay out a model average as the text that `markpy average` prints.

    Parameters
    ----------
    average : Average
        The result of `average`.

    Returns
    -------
    str
        The ranking, the weights of the terms and the averaged values.

    Examples
    --------
    >>> table = markpy.select("examples/two_stage.inp", type="cjs", set="p=[~1, ~time]", jobs=1)
    >>> print(markpy.format_average(markpy.average(table)))
    Cormack-Jolly-Seber: average of 2 models
    ...
    Summed weight of each term
    ...
    """
    facts, tables, notes = average_parts(average)
    return text_layout.page([facts, _models(average), *tables], notes, average.warnings)


def average_parts(average: Average) -> Parts:
    terms = [
        [row.parameter, row.term, fixed_point(row.weight, 5), str(row.models)] for row in average.term_rows
    ]
    reals = [([text_layout.real_label(row.label, row.subtracted)], row) for row in average.real_rows]
    tables = [
        Table("Summed weight of each term", ["Parameter", "Term", "Weight", "Models"], "<<>>", terms),
        text_layout.estimate_table(
            text_layout.real_title(average.data, average.report_at),
            ["Parameter"],
            reals,
            average.level,
            decimals=7,
        ),
        *text_layout.derived_tables(average.derived_rows, average.quantities, average.data, average.level),
    ]
    legend = text_layout.legend((*average.real_rows, *average.derived_rows)) or _model_legend(average)
    return Parts(_summary(average, "average of "), tables, [*legend, *average.notes])


def format_prediction(prediction: Prediction) -> str:
    """Lay out a prediction as the text that `markpy predict` prints.

    Parameters
    ----------
    prediction : Prediction
        The result of `predict`.

    Returns
    -------
    str
        The models that were used, and the predicted values.

    Examples
    --------
    >>> text = markpy.simulate("examples/types/cjs.yaml", out="birds.inp")
    >>> fit = markpy.fit("birds.inp", type="cjs", set="Phi=~mass")
    >>> print(markpy.format_prediction(markpy.predict(fit, {"mass": [0]})))
    Cormack-Jolly-Seber: prediction from 1 model
    ...
    Real parameters
      Parameter  mass   Estimate         SE  95% lower  95% upper
      -----------------------------------------------------------
      Phi        0     0.6756...
    """
    rows = [
        (
            [
                text_layout.real_label(row.label, row.subtracted),
                *(f"{value:.7g}" for value in row.covariates.values()),
            ],
            row,
        )
        for row in prediction.real_rows
    ]
    headings = ["Parameter", *prediction.covariates]
    sections: list[text_layout.Section] = [
        _summary(prediction, "prediction from "),
        _models(prediction),
        text_layout.estimate_table("Real parameters", headings, rows, prediction.level, decimals=7),
    ]
    return text_layout.page(
        sections, [*text_layout.legend(prediction.real_rows), *prediction.notes], prediction.warnings
    )


def _summary(result: Ranked, title_prefix: str) -> Facts:
    title = f"{result.title}: {title_prefix}{plural(len(result.model_rows), 'model')}"
    return text_layout.facts(
        title, result.data, {"Sample size": f"{result.ess:.10g}", "c-hat": f"{result.chat:g}"}
    )


def _models(result: Ranked) -> Table:
    def cells(rank: int, row: ModelRow) -> list[str]:
        remark = f"no weight: {row.error}" if row.error else ("confounded" if row.confounded else "")
        return [
            "" if row.error else str(rank),
            row.name,
            *(fixed_point(value, 4) for value in (row.aicc, row.delta)),
            fixed_point(row.weight, 5),
            fixed_point(row.npar, 0),
            *(fixed_point(value, 4) for value in (row.deviance, row.neg2lnl)),
            remark,
        ]

    deviance = "Deviance" if result.chat == 1 else "QDeviance"
    headings = ["", "Model", result.criterion, "Delta", "Weight", "npar", deviance, "-2lnL", ""]
    rows = [cells(rank, row) for rank, row in enumerate(result.model_rows, 1)]
    return Table("Models", headings, "><>>>>>><", rows)


def _model_legend(result: Ranked) -> list[str]:
    meaning = "confounded: the data can't identify some of that model's parameters, and npar allows for it."
    return [meaning] if any(row.confounded for row in result.model_rows) else []


def _tests(table: ModelTable) -> Table:
    """Tabulate the tests. Models are given by their ranks, since two long names don't fit on a line."""
    rank = {row.name: str(number) for number, row in enumerate(table.model_rows, 1)}
    rows = [
        [
            rank[test.reduced],
            rank[test.general],
            fixed_point(test.chi_square, 4),
            str(test.df),
            text_layout.p_value(test.p_value),
            "boundary" if test.on_boundary else "",
        ]
        for test in table.test_rows
    ]
    headings = ["Reduced model", "General model", "Chi-square", "df", "p", ""]
    return Table("Likelihood-ratio tests of nested models", headings, ">>>>><", rows)
