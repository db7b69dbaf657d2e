"""One simulated study, written in every layout with random headings and decoy columns.

Each file must give the study's own data, and so its fit, or be refused. It must never give other data.
"""

import json
import random
from collections import Counter

import pytest
from helpers import advice_in, run

import markpy
from markpy.data.files import File
from markpy.models.registry import model_type
from markpy.spec.flags import Flags
from markpy.spec.load import load_spec

HEADINGS = {
    "id": ["id", "ID", "tag", "Ring", "band_no", "AnimalID", "bird", "name", "code", "PIT", "who"],
    "site": ["site", "Site ID", "station", "plot", "id", "pond", "place", "quadrat", "where"],
    "occasion": ["occasion", "year", "visit", "session", "Survey", "trip", "round", "wave", "t", "when"],
    "detection": [
        "detected",
        "detect",
        "y",
        "seen",
        "obs",
        "status",
        "found",
        "Presence",
        "result",
        "frog",
        "z",
    ],
    "history": ["ch", "history", "EH", "hist", "record", "string"],
    "stem": ["y", "visit", "occ", "det", "V", "s", "night", "frog", "obs.", "Survey ", "t", "count_", ""],
    "record number": [
        "ID",
        "id",
        "no",
        "record",
        "row",
        "X",
        "n",
        "count",
        "obs_id",
        "number",
        "survey",
        "tag",
    ],
    "binary": [
        "rain",
        "male",
        "flag",
        "wind",
        "recap",
        "adult",
        "treated",
        "x",
        "season",
        "tag",
        "n",
        "status",
    ],
    "radio": ["freq", "Frequency", "frequency", "MHz", "channel", "count"],
}
LAYOUTS = ("histories", "bare histories", "occasions", "bare matrix", "captures", "visits")


def simulated(rng, kind):
    occasions, histories = rng.randint(3, 6), []
    for _ in range(rng.randint(15, 50)):
        if kind == "occupancy":
            chance = 0.5 * (rng.random() < 0.7)
            histories.append([int(rng.random() < chance) for _ in range(occasions)])
        else:
            first = rng.randrange(occasions - 1)
            last = first + int(rng.expovariate(0.3))
            histories.append(
                [int(at == first or (first < at <= last and rng.random() < 0.6)) for at in range(occasions)]
            )
    return histories if all(map(any, zip(*histories, strict=True))) else simulated(rng, kind)


def written(rng, kind, layout, histories):
    """Return the text of the table."""
    used = set()

    def heading(role):
        name = rng.choice([name for name in HEADINGS[role] if name.strip(" ._").lower() not in used])
        used.add(name.strip(" ._").lower())
        return name

    occasions, is_long = range(len(histories[0])), layout in ("captures", "visits")
    first_time = rng.choice([1, 1, 2011])
    cells = [(animal, at) for animal in range(len(histories)) for at in (occasions if is_long else [None])]
    cells = [(animal, at) for animal, at in cells if layout != "captures" or histories[animal][at]]
    if rng.random() < 0.3:
        rng.shuffle(cells)
    pattern, blocks = rng.choice(["{}", "A{}", "9851{:05d}"]), []
    if is_long or rng.random() < 0.6:
        blocks.append(
            {
                heading("site" if kind == "occupancy" else "id"): [
                    pattern.format(animal + 1) for animal, _ in cells
                ]
            }
        )
    if is_long:
        blocks.append({heading("occasion"): [first_time + at for _, at in cells]})
    if layout == "visits":
        blocks.append({heading("detection"): [histories[animal][at] for animal, at in cells]})
    elif "histories" in layout:
        blocks.append({heading("history"): ["".join(map(str, histories[animal])) for animal, _ in cells]})
    elif not is_long:
        stem = heading("stem")
        labels = (
            "ABCDEF" if stem.endswith(("t", " ", "_")) and rng.random() < 0.3 else range(first_time, 9999)
        )
        blocks.append(
            {f"{stem}{labels[at]}": [histories[animal][at] for animal, _ in cells] for at in occasions}
        )
    if rng.random() < 0.5:
        blocks.append({heading("record number"): list(range(1, len(cells) + 1))})
    # Nothing could tell a 0/1 covariate from an occasion in a matrix that has no headings.
    if rng.random() < 0.7 and layout != "bare matrix":
        name, of_animals = heading("binary"), [rng.randint(0, 1) for _ in histories]
        if rng.random() < 0.3:
            blocks.append({name: [of_animals[animal] for animal, _ in cells]})
        else:
            names = (
                [name] if is_long or layout == "bare histories" else [f"{name}{at + 1}" for at in occasions]
            )
            blocks.append({name: [rng.randint(0, 1) for _ in cells] for name in names})
    if rng.random() < 0.5:
        band, scale = rng.sample(range(148_000, 152_000), len(histories)), rng.choice([1, 1000])
        blocks.append({heading("radio"): [f"{band[animal] / scale:g}" for animal, _ in cells]})
    rng.shuffle(blocks)
    columns = [(name, values) for block in blocks for name, values in block.items()]
    rows = zip(*([name, *values] for name, values in columns), strict=True)
    separator = rng.choice(",;\t")
    return "".join(separator.join(map(str, row)) + "\n" for row in list(rows)[layout.startswith("bare") :])


def animals_read(text, kind, words=()):
    spec = load_spec(None, Flags(kind, tuple(words[1::2])))
    encounters = model_type(spec).read(File("data.csv", text.encode()), spec).encounters
    found = Counter()
    for symbols, count in zip(encounters.symbols.tolist(), encounters.count.tolist(), strict=True):
        found[tuple(symbols)] += count
    return found, set(encounters.study.intervals)


def leads_to(wanted, text, kind, words=(), questions=3):
    """Whether some answers to the questions give these data."""
    try:
        return animals_read(text, kind, words) == wanted
    except markpy.MarkpyError as refusal:
        answers = advice_in(str(refusal)) if questions else []
    return any(leads_to(wanted, text, kind, [*words, *answer], questions - 1) for answer in answers)


def check(seed, kind, layout):
    """Return whether the file was read as it stood."""
    rng = random.Random(f"{seed} {kind} {layout}")
    histories = simulated(rng, kind)
    text, wanted = written(rng, kind, layout, histories), (Counter(map(tuple, histories)), {1})
    try:
        found = animals_read(text, kind)
    except markpy.MarkpyError as refusal:
        if not leads_to(wanted, text, kind):
            raise AssertionError(f"{refusal}\n{text}") from None
        return False
    assert found == wanted, text
    return True


PAIRS = [
    (kind, layout)
    for kind in ("cjs", "occupancy")
    for layout in LAYOUTS
    if (kind, layout) != ("occupancy", "captures")
]


@pytest.mark.parametrize(("kind", "layout"), PAIRS)
def test_a_file_gives_the_studys_data_or_a_question_whose_answer_does(kind, layout):
    were_read = [check(seed, kind, layout) for seed in range(40)]
    # Refusing everything would be safe, and useless.
    assert sum(were_read) >= 4


@pytest.mark.parametrize("kind", ["cjs", "occupancy"])
def test_the_command_gives_the_same_fit_or_exits_with_2(kind):
    rng = random.Random(kind)
    histories = simulated(rng, kind)
    texts = ["".join("".join(map(str, history)) + " 1;\n" for history in histories)]
    texts += [written(rng, kind, layout, histories) for of_kind, layout in PAIRS * 3 if of_kind == kind]
    results = [
        run("fit", "-", "--type", kind, "--format", "json", "--starts", 1, input=text) for text in texts
    ]
    values = [json.loads(result.stdout)["neg2lnl"] for result in results if result.exit_code != 2]
    assert len(values) > 6
    assert values == pytest.approx(values[:1] * len(values), abs=1e-6)
