"""Time `markpy summary` as a whole process on simulated .inp files of a million lines. Unix only."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LINES, OCCASIONS, RUNS = 1_000_000, 20, 5
LAYOUTS = {
    "history and frequency": "{history} 1;\n",
    "id, 2 groups, a covariate, CRLF": "/* {number:07} */ {history} {groups} {mass:.2f};\r\n",
}


def write_file(path: str, layout: str) -> None:
    """Independent detections in three states make nearly every history distinct, which is the hard case."""
    import numpy as np

    rng = np.random.default_rng(1)
    codes = rng.choice(np.frombuffer(b"000ABC", dtype=np.uint8), (LINES, OCCASIONS))
    histories, masses = codes.view(f"S{OCCASIONS}").ravel().astype(str), rng.normal(20, 3, LINES)
    with Path(path).open("w", newline="") as file:
        for number, (history, mass) in enumerate(zip(histories, masses, strict=True)):
            groups = "1 0" if number % 2 else "0 1"
            file.write(LAYOUTS[layout].format(number=number, history=history, groups=groups, mass=mass))


def seconds_and_megabytes(path: Path) -> tuple[float, float]:
    start = time.perf_counter()
    process = subprocess.Popen(
        ["markpy", "summary", path], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"markpy summary failed on {path}")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.inp")
        for layout in LAYOUTS:
            # In a process of its own, since a child's peak memory starts from its parent's.
            subprocess.run([sys.executable, __file__, path, layout], check=True)
            times, peaks = zip(*(seconds_and_megabytes(path) for _ in range(RUNS)), strict=True)
            print(f"{layout}, {path.stat().st_size / 1e6:.0f} MB")
            print(
                f"  median {statistics.median(times):.2f} s, {min(times):.2f} to {max(times):.2f} s, "
                f"{max(peaks):.0f} MB at the peak, {RUNS} runs"
            )


if __name__ == "__main__":
    write_file(*sys.argv[1:]) if sys.argv[1:] else main()
