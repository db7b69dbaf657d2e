"""Time the fish fit and the set of 32 fish models as whole processes, with the `markpy` on PATH."""

import statistics
import subprocess
import time
from pathlib import Path

RUNS = {
    "markpy fit inp_files/fish_stream.inp --model examples/fish_stream.yaml": 21,
    "markpy select inp_files/fish_stream.inp --model examples/fish_set.yaml --jobs 2": 5,
}


def wall_seconds(command: str) -> float:
    start = time.perf_counter()
    subprocess.run(command.split(), cwd=Path(__file__).resolve().parents[1], capture_output=True, check=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    for command, runs in RUNS.items():
        times = [wall_seconds(command) for _ in range(runs)]
        print(command)
        print(
            f"  median {statistics.median(times):.2f} s, {min(times):.2f} to {max(times):.2f} s, {runs} runs"
        )
