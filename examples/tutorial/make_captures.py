"""Print the tutorial's simulated captures, laid out as a field crew might keep them."""

import csv
import datetime
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import markpy

TRUTH = Path(__file__).with_name("truth.yaml")
POOLS = {"L": "lower", "U": "upper"}
DAYS_IN_THE_FIELD = 4


def simulated_captures() -> list[dict[str, str]]:
    with TemporaryDirectory() as folder:
        histories = Path(folder) / "trout.inp"
        markpy.simulate(TRUTH, seed=1, out=histories)
        table = markpy.convert(histories, to="csv", layout="captures")
    return list(csv.DictReader(str(table.content).splitlines()))


def as_recorded(capture: dict[str, str]) -> list[object]:
    fish = int(capture["id"])
    day = datetime.date(int(capture["occasion"]), 6, 10 + fish % DAYS_IN_THE_FIELD)
    return [day, f"T{fish:04}", POOLS[capture["state"]], capture["sex"], round(float(capture["length"]))]


if __name__ == "__main__":
    print("# SIMULATED trout and not field data. See make_captures.py and truth.yaml.")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["Date", "Tag", "Pool", "Sex", "Length (mm)"])
    writer.writerows(sorted(map(as_recorded, simulated_captures())))
