"""The Network Comparison Test. Its size is measured in benchmarks/nct.py."""

import numpy as np
import pytest
from scipy.stats import false_discovery_control

from fusedbench.estimators import methods, partial_correlations
from fusedbench.estimators.errors import InputError

PAIRS = np.triu_indices(4, 1)


def draw(n=60):
    rng = np.random.default_rng(0)
    return [rng.standard_normal((n, 4)) @ (np.eye(4) + link * np.eye(4, k=1)) for link in (0.9, 0.4)]


@pytest.mark.filterwarnings("ignore:the classes' means")
@pytest.mark.parametrize("number", [3, 4])
def test_the_authors_answers(reference, number):
    case = reference("ebic")[number]
    fit = methods.nct(case["samples"], case["gamma"], case.get("permutations", 19))
    assert fit.converged and np.abs(np.triu(partial_correlations(fit.precision) - case["networks"], 1)).max() < 1e-4
    assert [fit.diagnostics["maximum"], fit.diagnostics["strength"]] == pytest.approx([case["M"], case["S"]], abs=1e-4)
    if "p_edges" in case:
        ours = np.append(fit.difference_p_value, [fit.global_p_value, fit.diagnostics["p_strength"]])
        theirs = np.append(case["p_edges"], [case["p_M"], case["p_S"]])
        mean = (ours + theirs) / 2
        assert (np.abs(ours - theirs) <= 3.5 * np.sqrt(2 * mean * (1 - mean) / case["permutations"])).all()


def test_the_p_values_are_those_of_a_plain_loop():
    samples, rng = draw(), np.random.default_rng(3)

    def gaps(classes):
        first, second = partial_correlations(methods.ebic_glasso(classes, exhaustive=False).precision)
        return np.abs(first - second)[PAIRS]

    null = [gaps(np.split(np.vstack(samples)[rng.permutation(120)], 2)) for _ in range(9)]
    expected = (1 + np.sum(null >= gaps(samples), axis=0)) / 10
    fit = methods.nct(samples, permutations=9, level=0.3, seed=3, adjust="fdr", statistic="strength")
    assert fit.difference_p_value[PAIRS] == pytest.approx(expected)
    assert np.array_equal(fit.differences[PAIRS], false_discovery_control(expected) <= 0.3)
    assert fit.global_p_value == fit.diagnostics["p_strength"]


def test_pairing_finds_a_small_change_in_the_same_subjects():
    before = draw(150)[0]
    after, subjects = before + 0.25 * before[:, [1]] * np.eye(4)[0], np.arange(150)
    paired = methods.nct([before, after[::-1]], permutations=39, subjects=[subjects, subjects[::-1]])
    assert paired.global_p_value <= 0.05 < methods.nct([before, after], permutations=39).global_p_value


def test_unequal_means_get_a_warning_unless_the_classes_are_aligned():
    first, second = draw()
    with pytest.warns(UserWarning, match="set align to true"):
        methods.nct([first, second + 3], permutations=19)
    fits = [methods.nct([first, it], permutations=19, align=True) for it in (second, 5 * second + 3)]
    assert np.array_equal(fits[0].difference_p_value, fits[1].difference_p_value)


def test_answers_stay_ordinal_in_the_pool_after_each_class_was_centred():
    answers = [np.digitize(rows, [-1, -0.3, 0.3, 1]).astype(float) for rows in draw()]
    centred = [rows - rows.mean(axis=0) for rows in answers]
    fits = [methods.nct(it, permutations=19, correlation="polychoric") for it in (answers, centred)]
    assert np.array_equal(fits[0].difference_p_value, fits[1].difference_p_value)


def test_settings_that_cannot_work_are_refused():
    with pytest.raises(InputError, match="compares exactly 2 classes"):
        methods.nct.check([20] * 3, 4)
    with pytest.raises(InputError, match="at least 99"):
        methods.nct.check([20] * 2, 4, permutations=50, level=0.01)
