"""Threads change no result."""

import threading

import numpy as np
import pytest
from helpers import ROOT

import markpy
from markpy import cores
from markpy.estimate import likelihood
from markpy.models import footprint


@pytest.mark.parametrize(("allowed", "threads"), [("1", 1), ("3", 3), ("64", 4)])
def test_the_environment_limits_the_threads(allowed, threads, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", allowed)
    assert cores.thread_count() == threads


@pytest.mark.parametrize("allowed", ["", "0", "-1", "many", "4,2"])
def test_a_limit_that_is_not_a_count_is_no_limit(allowed, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    unlimited = cores.thread_count()
    monkeypatch.setenv("OMP_NUM_THREADS", allowed)
    assert cores.thread_count() == unlimited


def test_results_come_in_order_though_the_first_ends_last(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    second_is_done = threading.Event()

    def work(part):
        if part == 0:
            assert second_is_done.wait(60)
        second_is_done.set()
        return part, np.geterr()["divide"]

    with np.errstate(divide="ignore"):
        assert list(cores.on_cores(work, range(9), is_large=True)) == [(own, "ignore") for own in range(9)]


def test_an_error_on_a_thread_reaches_the_caller(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    with pytest.raises(ZeroDivisionError):
        list(cores.on_cores(lambda part: 1 / part, [2, 1, 0, 3], is_large=True))


def test_a_fit_is_the_same_to_the_last_digit_on_any_number_of_threads(fit_text, monkeypatch):
    monkeypatch.setattr(footprint, "_BATCH_SIZE", 10_000)
    monkeypatch.setattr(likelihood, "_PASS_SIZE", 1)
    spec, fits = ROOT / "examples/body_mass.yaml", []
    text = markpy.simulate(spec, animals=300)
    for threads in ("1", "3"):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        fits.append(fit_text(text, spec, starts=1).to_json())
    assert fits[0] == fits[1]
