"""How well `markpy gof` estimates c-hat, on simulated studies of each of MARK's types.

Usage: python benchmarks/dispersion.py [STUDIES [TYPE ...]]

Each study is simulated from the type's example, and checked as it is, where c is 1, and with half as many
animals that are each counted twice, where c is 2.
"""

import re
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import yaml

import markpy

EXAMPLES = Path(__file__).resolve().parents[1] / "examples/types"
METHODS = ("ucare", "fletcher", "bootstrap_deviance", "bootstrap_pearson")
REPLICATES = 19
NOT_MARKS = ("js", "jsdead", "scr", "mixture", "zero-inflated", "diagnostic")


def measured(name: str, studies: int) -> str:
    example = EXAMPLES / f"{name}.yaml"
    animals = np.array(yaml.safe_load(example.read_text())["simulate"]["animals"])
    chats, rejected = defaultdict(list), 0
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "simulated.inp")
        for seed in range(studies):
            for copies in (1, 2):
                text = markpy.simulate(example, animals=(animals // copies).tolist(), seed=seed)
                data.write_text(
                    re.sub(r"(?m)^\d.*;\n|^[A-C].*;\n", lambda record, n=copies: record[0] * n, text)
                )
                fit = markpy.fit(data, example, starts=1)
                for row in markpy.gof(data, fit=fit, bootstrap=REPLICATES, seed=seed).chat_rows:
                    chats[row.method, copies].append(row.chat)
                    rejected += row.method == "bootstrap_deviance" and copies == 1 and row.p_value <= 0.05
    cells = [
        " / ".join(f"{np.mean(chats[method, copies]):.2f}" for copies in (1, 2)) if chats[method, 1] else ""
        for method in METHODS
    ]
    return f"| {name} | {' | '.join(cells)} | {rejected} of {studies} |"


def main() -> None:
    studies = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    names = sys.argv[2:] or sorted(
        path.stem for path in EXAMPLES.glob("*.yaml") if path.stem not in NOT_MARKS
    )
    print(f"| type | {' | '.join(METHODS)} | rejected at 5% when c is 1 |")
    with ProcessPoolExecutor() as pool:
        for line in pool.map(measured, names, [studies] * len(names)):
            print(line, flush=True)


if __name__ == "__main__":
    main()
