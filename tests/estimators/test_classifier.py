import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax
from scipy.stats import multivariate_normal
from sklearn.covariance import EmpiricalCovariance
from sklearn.datasets import load_wine
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency, check_estimator

from fusedbench.estimators import FusedRidge, make_targets, select_penalty
from fusedbench.estimators.arrays import sample_covariances

pytestmark = pytest.mark.filterwarnings("error")
_rng = np.random.default_rng(0)
Y = _rng.permutation(np.repeat(["c", "a", "b"], [12, 20, 15]))
X = _rng.standard_normal((47, 4)) @ (np.eye(4) + 0.3) * np.where(Y == "a", 2, 1)[:, None] + (Y == "b")[:, None]
SAMPLES = [X[label == Y] for label in "abc"]


@pytest.mark.parametrize("estimator", [FusedRidge(), FusedRidge(1, 2)])
def test_it_passes_scikit_learns_checks(estimator):
    check_estimator(estimator, on_skip=None)
    check_dataframe_column_names_consistency("FusedRidge", estimator)


def test_a_fit_is_that_of_select_penalty_on_the_sorted_classes():
    fit = FusedRidge().fit(pd.DataFrame(X, columns=[*"wxyz"]), pd.Series(Y, dtype="category"))
    targets = make_targets("pooled_trace", *sample_covariances(SAMPLES, center=True))
    chosen = select_penalty(SAMPLES, targets, center=True)
    assert fit.converged_ and [*fit.classes_] == [*"abc"] and [*fit.feature_names_in_] == [*"wxyz"]
    np.testing.assert_allclose(fit.precision_, chosen.precision, atol=1e-7)
    np.testing.assert_allclose(fit.penalty_, chosen.penalty, rtol=1e-6)


@pytest.mark.parametrize("priors", [None, [0.1, 0.3, 0.6]])
def test_without_penalties_it_is_plain_quadratic_discriminant_analysis(priors):
    fit = FusedRidge(1e-10, 0, priors=priors).fit(X, Y)
    normals = [multivariate_normal(rows.mean(axis=0), np.cov(rows.T, bias=True)) for rows in SAMPLES]
    expected = softmax(np.transpose([each.logpdf(X) for each in normals]) + np.log(priors or [20, 15, 12]), axis=1)
    np.testing.assert_allclose(fit.predict_proba(X), expected, atol=1e-7)
    assert fit.score(X, Y) == np.mean(np.array([*"abc"])[expected.argmax(axis=1)] == Y)
    assert fit.log_likelihood(SAMPLES[1], ["b"] * 15) == pytest.approx(
        EmpiricalCovariance().fit(SAMPLES[1]).score(SAMPLES[1])
    )


def test_under_total_fusion_it_is_linear_discriminant_analysis():
    expected = LinearDiscriminantAnalysis(solver="lsqr").fit(X, Y).predict_proba(X)
    np.testing.assert_allclose(FusedRidge(1e-8, 1e12).fit(X, Y).predict_proba(X), expected, atol=1e-6)


def test_a_given_penalty_is_kept_and_the_others_are_chosen():
    penalty = FusedRidge(fusion=3, structure="unrestricted").fit(X, Y).penalty_
    assert (penalty[~np.eye(3, dtype=bool)] == 3).all() and len(set(penalty.diagonal())) == 3
    assert (FusedRidge(ridge=2).fit(X, Y).penalty_.diagonal() == 2).all()
    np.testing.assert_allclose(FusedRidge(1e12, 0, target=np.eye(4) + 1).fit(X, Y).precision_[2], np.eye(4) + 1, 1e-6)


def test_it_works_in_pipelines_and_searches():
    table, labels = load_wine(return_X_y=True, as_frame=True)
    pipeline = make_pipeline(StandardScaler(), FusedRidge()).set_output(transform="pandas")
    assert cross_val_score(pipeline, table, labels, cv=3).mean() > 0.93
    grid = {"fusedridge__ridge": [1e-6, 1, 1e6], "fusedridge__fusion": [1]}
    assert GridSearchCV(pipeline, grid, cv=3, scoring="neg_log_loss").fit(table, labels).best_index_ == 1
    scaled = StandardScaler().fit_transform(table)
    search = GridSearchCV(FusedRidge(fusion=1), {"ridge": [1e-6, 1, 1e6]}, scoring=FusedRidge.log_likelihood, cv=3)
    assert search.fit(scaled, labels).best_params_ == {"ridge": 1}


def test_it_classifies_with_more_variables_than_samples():
    rng, labels = np.random.default_rng(1), np.arange(220) % 2
    rows = rng.standard_normal((220, 60)) + labels[:, None]
    assert FusedRidge().fit(rows[:20], labels[:20]).score(rows[20:], labels[20:]) > 0.95


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"ridge": 0}, "ridge: must be None or a finite number above 0"),
        ({"fusion": "auto"}, "fusion: must be None"),
        ({"priors": [0.5, 0.5]}, "priors: must be 3 probabilities"),
        ({"target": np.eye(3)}, r"target: has shape \(3, 3\)"),
        ({"target": pd.DataFrame(np.eye(4), columns=[*"zyxw"])}, "target has its variables in another order"),
        ({"scheme": "kfold", "folds": 13}, "but class 'c' has 12"),
    ],
)
def test_a_bad_parameter_is_named(params, message):
    with pytest.raises(ValueError, match=message):
        FusedRidge(**params).fit(pd.DataFrame(X, columns=[*"wxyz"]), Y)


def test_masked_values_and_unknown_classes_are_refused():
    fit, masked = FusedRidge(1, 1).fit(X, Y), np.ma.masked_less(X, -1)
    for call in fit.fit, fit.score, fit.log_likelihood:
        with pytest.raises(ValueError, match="X has masked values"):
            call(masked, Y)
    with pytest.raises(ValueError, match="y has the class 'd'"):
        fit.log_likelihood(X[:2], ["a", "d"])


def named_classes():
    rng = np.random.default_rng(0)
    return rng.standard_normal((60, 3)) * [1, 5, 20], np.repeat(["B", "C", "A"], 20)


def test_settings_by_class_name_are_matched_by_name():
    X, y = named_classes()
    priors, scales = {"C": 0.8, "B": 0.15, "A": 0.05}, {"C": 3, "A": 1, "B": 2}
    structure = pd.DataFrame([[3, 0, 5], [0, 2, 0], [5, 0, 1]], index=[*"CBA"], columns=[*"CBA"])
    by_position = FusedRidge(target=[k * np.eye(3) for k in (1, 2, 3)], structure=[[1, 0, 5], [0, 2, 0], [5, 0, 3]])
    for form in dict, pd.Series:
        named = FusedRidge(
            priors=form(priors), target={k: v * np.eye(3) for k, v in scales.items()}, structure=structure
        )
        assert named.fit(X, y).priors_.tolist() == [0.05, 0.15, 0.8]
        np.testing.assert_allclose(named.precision_, by_position.fit(X, y).precision_)
    assert FusedRidge(1, 1, priors=pd.Series([0.5, 0.3, 0.2])).fit(X, y).priors_[0] == 0.5
    with pytest.raises(ValueError, match=r"priors: names the classes \['a', 'B', 'C'\]"):
        FusedRidge(1, 1, priors={"a": 0.8, "B": 0.1, "C": 0.1}).fit(X, y)


def test_the_likelihood_scores_the_last_step_of_a_pipeline():
    X, y = named_classes()
    pipeline, scaled = make_pipeline(StandardScaler(), FusedRidge(1, 1)), StandardScaler().fit_transform(X)
    expected = FusedRidge(1, 1).fit(scaled, y).log_likelihood(scaled, y)
    assert FusedRidge.log_likelihood(pipeline.fit(X, y), X, y) == pytest.approx(expected)
    assert np.isfinite(cross_val_score(pipeline, X, y, cv=2, scoring=FusedRidge.log_likelihood)).all()
