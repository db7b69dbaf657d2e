"""How long `markpy sample` takes on the fish model, and what it gives for the two-stage example.

    python benchmarks/posteriors.py [--runs 5]

Each is a whole process with the default options.
"""

import argparse
import json
import statistics
from itertools import product
from pathlib import Path
from typing import Any

from processes import MARKPY, timed

ROOT = Path(__file__).resolve().parents[1]


def sampled(data: str, spec: str, *flags: str) -> tuple[dict[str, Any], float]:
    run = timed([*MARKPY, "sample", ROOT / data, "--model", ROOT / spec, "--format=json", *flags], (0, 3))
    return json.loads(run.output), run.wall


def fish(runs: int) -> None:
    print(
        "| seed | seconds | least bulk ESS | least tail ESS | worst R-hat | divergences |\n"
        + "|---" * 6
        + "|"
    )
    times = []
    for seed in range(1, runs + 1):
        posterior, seconds = sampled(
            "inp_files/fish_stream.inp", "examples/fish_stream.yaml", f"--seed={seed}"
        )
        rows, sampler = [*posterior["beta"], *posterior["real"], *posterior["derived"]], posterior["sampler"]
        bulk, tail = (min(row[key] for row in rows) for key in ("ess_bulk", "ess_tail"))
        health = f"{sampler['worst_rhat']:.3f} | {sampler['divergences']}"
        print(f"| {seed} | {seconds:.1f} | {bulk:.0f} | {tail:.0f} | {health} |", flush=True)
        times.append(seconds)
    print(f"\nmedian: {statistics.median(times):.1f} s\n")


def two_stage() -> None:
    print("Means, with their SDs and Monte Carlo errors.\n")
    print("| n | stages | p | psi | N | converged | seconds |\n" + "|---" * 7 + "|")
    for count, stages in product(("binomial", "poisson"), (1, 2)):
        flags = f"--set=count={count}", f"--stages={stages}"
        posterior, seconds = sampled("examples/two_stage.inp", "examples/two_stage.yaml", *flags)
        rows = [*posterior["real"], *posterior["derived"]]
        cells = " | ".join(f"{row['mean']:.4g} ({row['sd']:.3g}; {row['mcse']:.1g})" for row in rows)
        print(f"| {count} | {stages} | {cells} | {posterior['converged']} | {seconds:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--runs", type=int, default=5)
    fish(parser.parse_args().runs)
    two_stage()


if __name__ == "__main__":
    main()
