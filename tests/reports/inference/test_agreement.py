from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from fusedbench.reports.inference.agreement import judge
from fusedbench.reports.inference.samples import Sample
from fusedbench.reports.published import Published


def published(value, rounding=0.0, replicates=20, **spread):
    return Published({}, "loss", str(value), value, rounding, replicates, **spread)


def test_the_tolerance_joins_both_errors_and_the_printed_digits():
    values = np.random.default_rng(0).normal(10, 1, 20)
    found = judge(published(10, 0.05, standard_error=0.3), Sample.of(values), "mean")
    assert found.tolerance == pytest.approx(stats.t.ppf(0.995, 19) * np.hypot(stats.sem(values), 0.3) + 0.05)


def test_a_constant_agrees_only_within_the_printed_digits():
    values = Sample.of(np.full(10, 0.84))
    assert judge(published(0.8, 0.05), values, "median").agrees
    assert not judge(published(0.8, 0.005), values, "median").agrees


def test_no_rejection_in_a_few_replicates_agrees_with_a_small_rate():
    values = replace(Sample.of(np.zeros(20)), bounds=(0, 1))
    assert judge(published(0.05, replicates=1000), values, "mean").agrees
    assert not judge(published(0.5, replicates=1000), values, "mean").agrees


@pytest.mark.parametrize("summary", ["median", "mean"])
def test_a_rerun_mostly_agrees_and_a_shifted_one_does_not(summary):
    ours, theirs = np.random.default_rng(0).lognormal(0, 0.3, (2, 200, 20))
    pairs = list(zip(map(Sample.of, ours), getattr(np, summary)(theirs, axis=1), strict=True))
    assert np.mean([judge(published(value), own, summary).agrees for own, value in pairs]) > 0.95
    assert np.mean([judge(published(2 * value), own, summary).agrees for own, value in pairs]) < 0.05
