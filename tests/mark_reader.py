"""Reads MARK's output files by the rules that RMark has for them, and fails wherever RMark would misread."""

import re
import struct
from types import SimpleNamespace

import numpy as np


def lines_with(lines, marker, flags=re.IGNORECASE):
    return [number for number, line in enumerate(lines) if re.search(marker, line, flags)]


def value_after(lines, marker, once=True):
    first, *others = lines_with(lines, re.escape(marker))
    assert not (once and others), f"{marker} occurs more than once"
    line = lines[first]
    return float(line.partition("} = " if "} = " in line else " = ")[2])


def numbered_rows(lines, first_column):
    """Row j is the next line that has ' j:' by column 20. Its four numbers are 16 columns each."""
    rows = []
    for line in lines:
        if 0 <= line.find(f" {len(rows) + 1}:") < 20:
            assert "#" not in line
            rows.append(line)
    numbers = [
        [float(row[start : start + 16]) for start in range(first_column, first_column + 64, 16)]
        for row in rows
    ]
    return np.array(numbers), [row[93:98] == "Fixed" for row in rows]


def read_listing(text, link):
    lines = text.splitlines()
    [betas_start] = lines_with(lines, f"{link} link")
    [reals_start] = lines_with(lines, "Real Function Parameters")
    reals_end = [*lines_with(lines, "Estimates of Derived"), len(lines) - 1][0]
    assert lines_with(lines, "proc stop")
    covariates = []
    for heading in lines_with(lines, "Variable *Value", flags=0):
        width = len(lines[heading + 2])
        for line in lines[heading + 2 :]:
            if "Confidence" in line:
                break
            covariates.append(float(line[width - 15 :]))
    ordering = []
    for heading in lines_with(lines, "Attempted ordering of parameters"):
        for line in lines[heading + 1 :]:
            if not re.fullmatch(r"( +\d+){1,25} *", line):
                break
            ordering += map(int, line.split())
    real, is_fixed = numbered_rows(lines[reals_start:reals_end], 27)
    return SimpleNamespace(
        n=value_after(lines, "Effective Sample Size "),
        neg2lnl=value_after(lines, "-2logL {"),
        npar=value_after(lines, "Number of Estimated"),
        deviance=value_after(lines, "DEVIANCE ", once=False),
        df=value_after(lines, "DEVIANCE Degrees of Freedom "),
        aicc=value_after(lines, "AICc"),
        beta=numbered_rows(lines[betas_start:reals_start], 26)[0],
        real=real,
        is_fixed=is_fixed,
        covariates=covariates,
        ordering=ordering,
    )


def fortran_records(content):
    while content:
        [length] = struct.unpack("<i", content[:4])
        assert content[4 + length : 8 + length] == content[:4]
        yield content[4:12].decode(), content[12 : 4 + length]
        content = content[8 + length :]


def read_covariances(content):
    """Each block has a `table` of estimate, error and limits, and a `vcov`."""
    records = fortran_records(content)

    def block(prefix, size):
        tags, columns = zip(*(next(records) for _ in range(4 + size)), strict=True)
        assert tags[:4] == tuple(f"{prefix} {name}" for name in ("PAR", "SE ", "LCI", "UCI"))
        assert tags[4:] == tuple(f"ROW{row:5}" for row in range(1, size + 1))
        numbers = np.array([np.frombuffer(column, "<f8") for column in columns])
        assert numbers.shape == (4 + size, size)
        return SimpleNamespace(table=numbers[:4].T, vcov=numbers[4:])

    tag, counts = next(records)
    assert tag == "BINARY  "
    betas, reals, groups, _ = struct.unpack("<4i", counts)
    result = SimpleNamespace(beta=block("BETA", betas), real=block("REAL", reals), groups=groups, derived=[])
    for tag, size in records:
        assert tag == f"DERIVED{len(result.derived) + 1 if result.derived else ' '}"
        result.derived.append(block("DERV", *struct.unpack("<i", size)))
    return result


def read_residuals(text):
    """Return the histories, and their observed and expected counts as (history, group)."""
    rows = [line.split("\t") for line in text.splitlines()]
    assert all(row[0].startswith(" ") and row[-1] == "" for row in rows)
    assert all([len(field) for field in row[1:-1]] == [10, 15] * (len(row) // 2 - 1) for row in rows)
    counts = np.array([row[1:-1] for row in rows], dtype=float)
    return [row[0].strip() for row in rows], counts[:, ::2], counts[:, 1::2]
