"""What every model type in the registry must do, tried on its example."""

import json

import numpy as np
import pandas
import pytest
import yaml
from helpers import ROOT, likelihood_of, numerical_gradient, run

import markpy
from markpy.estimate.starts import arbitrary_point
from markpy.models.registry import MODEL_TYPES
from markpy.simulation.from_spec import scenario_from_spec
from markpy.spec.load import load_spec

every_type = pytest.mark.parametrize("kind", MODEL_TYPES, ids=lambda kind: kind.name)


def example(kind):
    return ROOT / f"examples/types/{kind.name}.yaml"


def true_values(kind, fit):
    """By label, at the covariate means of the data."""
    spec = load_spec(example(kind))
    model = kind(kind.study_declared_by(spec), spec)
    scenario = scenario_from_spec(model, None, np.random.default_rng(0))
    design = scenario.design
    values = scenario.values(design.features(np.array([list(fit.data.covariate_means.values())])))[:, 0]
    reals = zip(design.reals, values, strict=True)
    return {real.label: value for real, value in reals if real.kind not in ("count", "population")}


@every_type
def test_known_values_are_recovered_and_the_gradient_is_exact(kind, tmp_path):
    text = markpy.simulate(example(kind), seed=1, out=tmp_path / "data.inp")
    fit = markpy.fit(tmp_path / "data.inp", example(kind), starts=2, variance="total")
    assert (fit.type, fit.converged, fit.npar) == (kind.name, True, fit.nbeta)
    truth = true_values(kind, fit)
    rows = [row for row in fit.real_rows if row.label in truth]
    assert len(rows) == len(truth)
    for row in rows:
        # One of the 200 is beyond 3.5 errors less than a tenth of the time. Wide errors would prove nothing.
        assert (row.status, row.se < 0.15 * max(truth[row.label], 1)) == ("estimated", True), row
        assert row.estimate == pytest.approx(truth[row.label], abs=3.5 * row.se), row
    sizes = np.broadcast_to(load_spec(example(kind)).simulate.animals, len(fit.data.groups))
    populations = [row for row in fit.derived_rows if row.quantity == kind.population and row.time is None]
    for row, size in zip(populations, sizes, strict=bool(kind.population)):
        assert row.estimate == pytest.approx(size, abs=3.5 * row.se), row

    assert f"<h1>{kind.title}: " in markpy.report(fit).html

    likelihood = likelihood_of(text, example(kind))
    point = arbitrary_point(likelihood, np.random.default_rng(1))
    # Central differences are good to about 1e-9 of the likelihood's size.
    expected = numerical_gradient(likelihood.value, point)
    assert likelihood.value_and_gradient(point)[1] == pytest.approx(expected, rel=1e-6, abs=1e-5)


def with_group_and_covariate(kind):
    """The example, made small, with a group effect and a covariate on one parameter that can take them."""
    spec = yaml.safe_load(example(kind).read_text())
    data, truth = spec["data"], spec["simulate"]
    data.setdefault("groups", {"sex": ["female", "male"]})
    data["covariates"] = [*data.get("covariates", []), "size"]
    truth.setdefault("covariates", {})["size"] = {"bernoulli": 0.5}
    truth["animals"] = 150
    return spec


@every_type
def test_every_command_works_with_groups_covariates_and_pims(kind, tmp_path):
    spec, data, saved = with_group_and_covariate(kind), tmp_path / "data.inp", tmp_path / "fit.json"
    markpy.simulate(spec, seed=2, out=data)
    names = ("S", "Phi", "Psi", "Psi1", "zero", "p", "p0", "mu", "prevalence")
    name = next(own for own in names if own in kind.meanings)
    section = spec["parameters"][name]
    formula = section["formula"] if isinstance(section, dict) else section
    # These have a term for the animals never caught, whose covariates nobody knows.
    larger = f"{formula} + group" + " + size" * (kind.family != "closed" and not kind.is_augmented)
    table = markpy.select(data, spec, set=[f"{name}=[{formula}, {larger}]"], jobs=1, starts=1)
    small, large = sorted(table.fits, key=lambda fit: fit.nbeta)
    assert large.nbeta > small.nbeta
    [test] = markpy.compare(table).test_rows
    assert (test.reduced, test.general) == (small.name, large.name)
    assert all(row.estimate is not None for row in markpy.average(table).real_rows)
    assert markpy.predict(large).real_rows
    assert {name, *[f"{name}:size"] * ("size" in larger)} <= markpy.figures(table).keys()

    large.save(saved)
    with_pims = markpy.design_of(data, large.spec).spec
    again = markpy.fit(data, with_pims, start=saved, max_iter=0)
    assert again.neg2lnl == pytest.approx(large.neg2lnl, rel=1e-12)

    assert run("gof", data, "--fit", saved, "--bootstrap", 2).exit_code == (0 if kind.is_discrete else 2)
    assert run("decode", data, "--fit", saved).exit_code == 0
    decoded = json.loads(run("decode", data, "--fit", saved, "--format", "json").stdout)
    chances = [own for animal in decoded["animals"] for own in animal["probabilities"] if own]
    assert np.sum(chances, axis=1) == pytest.approx(1, abs=1e-8)

    markpy.simulate(fit=saved, seed=3, out=data)
    # What no data file can say.
    needed = {key: spec[key] for key in spec.keys() & {"traps"}}
    needed |= {f"data.{key}": spec["data"][key] for key in spec["data"].keys() & {"augment", "columns"}}
    needed |= {"data.occasions": spec["data"]["occasions"]} if "traps" in spec else {}
    flags = [f"{key}={json.dumps(own)}" for key, own in needed.items()]
    (tmp_path / "first.yaml").write_text(markpy.init(data, type=kind.name, set=flags))
    assert np.isfinite(markpy.fit(data, tmp_path / "first.yaml", max_iter=0).neg2lnl)


@every_type
def test_the_posterior_is_around_the_fit(kind, tmp_path):
    spec, data = yaml.safe_load(example(kind).read_text()), tmp_path / "data.inp"
    if "traps" in spec:
        spec["traps"] = {"grid": {"columns": 5, "rows": 5, "spacing": 50}, "buffer": 150, "cell": 35}
    markpy.simulate(spec, seed=1, out=data)
    fit = markpy.fit(data, spec, starts=2)
    files = {"paths": tmp_path / "paths.csv", "out": tmp_path / "posterior.json"}
    posterior = markpy.sample(data, spec, chains=2, draws=25, warmup=25, replicates=3, path_draws=1, **files)
    assert markpy.load_posterior(files["out"]).to_json() == posterior.to_json()
    assert [row.label for row in posterior.real_rows] == [row.label for row in fit.real_rows]
    for drawn, fitted in zip(posterior.real_rows, fit.real_rows, strict=True):
        # 50 draws give a median to about 0.2 errors, and skew moves it further.
        assert drawn.median == pytest.approx(fitted.estimate, abs=1.5 * fitted.se), drawn
    assert {row.quantity for row in posterior.derived_rows} >= fit.quantities.keys()
    assert markpy.figures(posterior).keys() >= {*markpy.figures(fit), "trace"}
    assert posterior.check_rows
    assert posterior.loo.elpd < 0
    animals = pandas.read_csv(files["paths"]).frequency.sum()
    assert animals > fit.data.animals if kind.population else animals == fit.data.animals


@every_type
def test_a_type_goes_by_each_of_its_names_and_is_in_the_docs(kind):
    page = (ROOT / "docs/types.md").read_text()
    assert f"examples/types/{kind.name}.yaml" in page
    assert all(f"`{name}`" in page for name in (kind.name, *kind.meanings))
    for name in (kind.name.upper(), *kind.aliases):
        assert kind.title in markpy.simulate(example(kind), type=name, animals=50).splitlines()[1]
