"""Every type's likelihood against its textbook formula, with a value of its own in every cell."""

from itertools import product

import numpy as np
import pytest
import textbook
from helpers import likelihood_of

from markpy.models.registry import MODEL_TYPES

OPEN, WITH_DEATHS, SESSIONS = (1, 2, 0.5), (1, 2, 0.5, 1.5), (0, 1, 0, 0, 2, 0, 0.5, 0)


def row(size, *leading):
    return list(product(*map(range, (*leading, size))))


def triangle(size, *leading):
    return [cell for cell in row(size, *leading, size) if cell[-2] <= cell[-1]]


def by_visit(fewer=0):
    return [(session, visit) for session, size in enumerate((2, 3, 2, 2)) for visit in range(size - fewer)]


ONE = [()]
CLOSED, MIXED = {"p": row(4), "c": row(3)}, {"pi": row(1), "p": row(4, 2), "c": row(3, 2)}
PRADEL = {"Phi": row(3), "p": row(4)}
ROBUST = {
    "S": triangle(3),
    "GammaDoublePrime": triangle(3),
    "GammaPrime": triangle(2),
    "p": by_visit(),
    "c": by_visit(1),
}
# The intervals, whether the formula allows for dots (.) and losses (-), and the cells in MARK's order.
LAYOUTS = {
    "cjs": (OPEN, ".-", {"Phi": triangle(3), "p": triangle(3)}),
    "multistate": (OPEN, ".-", dict.fromkeys(("S", "p", "Psi"), triangle(3, 2))),
    "popan": (OPEN, "-", PRADEL | {"pent": row(3), "N": ONE}),
    "pradsen": (OPEN, "-", PRADEL | {"Gamma": row(3)}),
    "pradlambda": (OPEN, "-", PRADEL | {"Lambda": row(3)}),
    "pradrec": (OPEN, "-", PRADEL | {"f": row(3)}),
    "closed": (OPEN, "-", CLOSED | {"f0": ONE}),
    "hetclosed": (OPEN, "-", {"pi": row(1), "p": row(2), "f0": ONE}),
    "fullhet": (OPEN, "-", MIXED | {"f0": ONE}),
    "huggins": (OPEN, ".-", CLOSED),
    "hughet": (OPEN, ".-", {"pi": row(1), "p": row(2)}),
    "hugfullhet": (OPEN, ".-", MIXED),
    "robust": (SESSIONS, "", ROBUST | {"f0": row(4)}),
    "rdhuggins": (SESSIONS, "", ROBUST),
    "burnham": (WITH_DEATHS, ".-", {"S": triangle(4), "p": triangle(3), "r": triangle(4), "F": triangle(3)}),
    "mslivedead": (
        WITH_DEATHS,
        ".-",
        {"S": triangle(4, 2), "p": triangle(3, 2), "Psi": triangle(3, 2), "r": triangle(4, 2)},
    ),
    "seber": (WITH_DEATHS, "", {"S": triangle(4), "r": triangle(4)}),
    "brownie": (WITH_DEATHS, "", {"S": triangle(3), "f": triangle(4)}),
    "known": (WITH_DEATHS, "", {"S": row(4)}),
    "nest": (WITH_DEATHS, "", {"S": row(4)}),
    "occupancy": (OPEN, ".", {"p": row(4), "Psi": ONE}),
    "occuphet": (OPEN, ".", {"pi": row(1), "p": row(4, 2), "Psi": ONE}),
    "msoccupancy": (OPEN, ".", {"Psi1": ONE, "Psi2": ONE, "p1": row(4), "p2": row(4), "Delta": row(4)}),
    "multscalocc": (SESSIONS, ".", {"Psi": ONE, "Theta": row(4), "p": by_visit()}),
    "rdoccupeg": (SESSIONS, ".", {"Psi": ONE, "Epsilon": row(3), "Gamma": row(3), "p": by_visit()}),
    "rdoccuppe": (SESSIONS, ".", {"Psi": row(4), "Epsilon": row(3), "p": by_visit()}),
    "rdoccuppg": (SESSIONS, ".", {"Psi": row(4), "Gamma": row(3), "p": by_visit()}),
}
# test_likelihood.py, test_augmentation.py and test_mixtures.py have these.
ELSEWHERE = ("msjs", "js", "jsdead", "scr", "mixture", "zero-inflated", "diagnostic")
RANGES = {
    "pent": (0.1, 0.3),
    "f": (0.05, 0.2),
    "Lambda": (0.9, 1.4),
    "N": (1, 90),
    "f0": (1, 90),
    "Psi": (0.45, 0.55),
}


def random_history(kind, occasions, rng):
    if kind.name == "nest":
        found, active, failed = np.sort(rng.integers(occasions + 1, size=3))
        return "".join(
            "1" if found <= day <= active else "0F"[int(day == failed)] for day in range(occasions)
        )
    alive = rng.choice(["0", *(kind.states or "AB")], occasions).tolist()
    if kind.coding == "single":
        return "".join(alive)
    seen = [at for at, code in enumerate(alive) if code != "0"] or [0]
    if kind.family == "recoveries":
        alive[seen[0] + 1 :] = "0" * (occasions - seen[0] - 1)
    death = rng.choice([-1, seen[-1] if kind.name == "known" else rng.integers(seen[-1], occasions)])
    return "".join(code + "01"[int(at == death)] for at, code in enumerate(alive)) * (set(alive) != {"0"})


def random_records(kind, lengths, allows, rng):
    occasions, is_of_sites = len(lengths) + (kind.coding != "live-dead"), "occup" in kind.title.lower()
    records = []
    while len(records) < 40:
        history, count = random_history(kind, occasions, rng), rng.integers(1, 5)
        if not (history.strip("0") or is_of_sites):
            continue
        at = rng.integers(occasions) * (len(history) // occasions)
        if "." in allows and history[at] == "0" and rng.random() < 0.4:
            history = f"{history[:at]}.{history[at + 1 :]}"
        elif (
            "-" in allows and rng.random() < 0.2 and not (kind.coding == "live-dead" and "1" in history[1::2])
        ):
            count = -count
        records.append((history, count))
    return records


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "kind", [own for own in MODEL_TYPES if own.name not in ELSEWHERE], ids=lambda kind: kind.name
)
def test_the_likelihood_is_the_textbooks(kind, seed):
    rng = np.random.default_rng(seed)
    lengths, allows, cells = LAYOUTS[kind.name]
    values = {
        name: {cell: rng.uniform(*RANGES.get(name, (0.3, 0.7))) for cell in own}
        for name, own in cells.items()
    }
    records = random_records(kind, lengths, allows, rng)
    data = {"intervals": lengths} | ({} if kind.states else {"states": ["A", "B"]})
    spec = {"type": kind.name, "data": data, "pims": dict.fromkeys(cells, "all"), "links": "identity"}
    if not kind.states:
        # One key for all the states would give them the same indices.
        keys = {name: ("A to B", "B to A") if name == "Psi" else "AB" for name in cells}
        spec["pims"] = {name: dict.fromkeys(own, "all") for name, own in keys.items()}
    if kind.has_sessions:
        for name in cells.keys() & {"p", "c", "f0"}:
            spec["pims"][name] = {f"session {time}": "all" for time in (1, 2, 4, 4.5)}
    likelihood = likelihood_of("".join(f"{history} {count};\n" for history, count in records), spec)
    betas = np.array([value for own in values.values() for value in own.values()])
    # Rounding error alone.
    assert -likelihood.value(betas) == pytest.approx(
        getattr(textbook, kind.name)(values, lengths, records), rel=1e-11
    )
