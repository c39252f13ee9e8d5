"""A few numbers from each built-in, on fixed inputs.

Run this file to pin the built-ins that are new, or whose revision was raised. It leaves all other pins alone.
"""

import json
import warnings
from inspect import signature
from pathlib import Path
from pkgutil import resolve_name
from types import SimpleNamespace

import numpy as np

from fusedbench import estimators as e
from fusedbench import simulate as s

FILE = Path(__file__).with_name("pinned.json")
EXACT, SOLVED, SEARCHED = 1e-7, 3e-4, 5e-3
"""Relative tolerances: of a formula or a tight solver, of a lasso in a study, and of an estimate after a search."""

P = 8
TRUTH = np.stack([np.eye(P) + 0.4 * (np.eye(P, k=k) + np.eye(P, k=-k)) for k in (1, 1, 2)])
_noise = np.random.RandomState(0)  # Its stream is frozen, unlike that of a Generator.
SAMPLES = [_noise.randn(n, P) @ np.linalg.inv(np.linalg.cholesky(t)) for n, t in zip((6, 30, 40), TRUTH, strict=True)]
SIZES = [len(y) for y in SAMPLES]
COVARIANCES = np.stack([y.T @ y / len(y) for y in SAMPLES])
TARGETS, PENALTY = np.stack([np.eye(P)] * 3), 2 + np.eye(3)
ESTIMATE = np.linalg.inv(COVARIANCES + 0.2 * np.eye(P))
CORRELATIONS = np.tanh(np.append(0.1 * _noise.randn(300), 0.6 + 0.1 * _noise.randn(20)))


def _method(name, samples=SAMPLES, **params):
    def call():
        function = resolve_name(f"fusedbench.estimators.methods.{name}")
        result = function(samples, **params)
        parts = [part for name in ("precision", "edges") if (part := getattr(result, name, None)) is not None]
        if not parts:
            parts = [result.difference if result.difference_score is None else result.difference_score]
        return [*parts, *(v for k, v in result.diagnostics.items() if k != "kkt_residual")]

    return call


def _topology(name):
    function = getattr(s, name)
    return lambda: [function(30, **({"rng": s.stream(0)} if "rng" in signature(function).parameters else {}))]


def _metric(name):
    def call():
        from fusedbench.experiments.metrics.checked import Checked, KnownTruth
        from fusedbench.experiments.metrics.scores import METRICS

        result = SimpleNamespace(precision=ESTIMATE, edges=abs(ESTIMATE) > 0.15, global_p_value=0.04)
        from fusedbench.experiments.metrics.reference import HeldOut

        test = HeldOut(SAMPLES, np.zeros((3, P)), np.ones((3, P)))
        return [METRICS[name].score(Checked(result, KnownTruth(TRUTH, None, lambda size: test)))]

    return call


def _truths():
    kinds = {}, {"heterogeneity": "per_class"}, {"heterogeneity": "inverse_wishart", "nu": 30}
    return [s.draw_truth(s.erdos_renyi, 12, 2, s.stream(0), **kind).precision for kind in kinds]


def _related():
    classes = [{"move": 1, "swap": 1, "rewire": 2}, {"from": 1, "add": 2, "remove": 1, "drop_blocks": 1}]
    kinds = {"graph": "nearest_neighbours", "edges": 3}, {"definite": "row_sums", "shrink": 0.6, "unit": "covariance"}
    return [s.related(16, 2, s.stream(0), blocks=2, classes=classes, **kind).precision for kind in kinds]


def _classifier():
    fit = e.FusedRidge().fit(np.vstack(SAMPLES), np.repeat([0, 1, 2], SIZES))
    return [fit.precision_, fit.predict_proba(SAMPLES[1])]


def _elastic_nets():
    return [e.fused_elastic_net(COVARIANCES, SIZES, 2, 1, 1, k, targets=TARGETS).precision for k in ("lasso", "ridge")]


def _structure():
    rows = e.product_structure({"a": [*"xy"], "b": [*"uvw"]}, ordered=["b"])
    return [[[sum(str(entry).encode()) for entry in row] for row in rows]]


_TARGET_NAMES = [f"{a}_{b}" for a in ("class", "pooled") for b in ("trace", "variance", "eigenvalue", "diagonal")]
_METHODS = {
    "baselines.scikit_learn": (EXACT, {"estimator": "sklearn.covariance.OAS"}),
    "baselines.graphical_lasso": (SEARCHED, {"alpha": 0.2}),
    "baselines.ledoit_wolf": (EXACT, {}),
    "bayes.bmggm": (EXACT, {"iterations": 60, "burn_in": 20}),
    "dtrace": (SOLVED, {"samples": SAMPLES[1:], "sparsity": 0.2}),
    "fisher_z": (EXACT, {"samples": SAMPLES[1:]}),
    "neighbourhood": (EXACT, {"sparsity": 0.3}),
    "xia_test": (EXACT, {"samples": SAMPLES[1:]}),
    "ebic_fused_lasso": (SEARCHED, {}),
    "ebic_glasso": (SOLVED, {"gamma": 0}),
    "edges.tested": (EXACT, {"fdr": 0.3}),
    "elastic_net.fused": (SOLVED, {"sparsity": 2, "ridge": 1, "fusion": 1}),
    "horseshoes.mode": (SOLVED, {"tol": 1e-7, "delta": 1}),
    "horseshoes.sampled": (SOLVED, {"burn_in": 0, "draws": 20}),
    "homogeneity.score_test": (EXACT, {}),
    "lasso.joint": (SOLVED, {"sparsity": 0.1, "fusion": 0.05}),
    "lasso.lasich": (SOLVED, {"sparsity": 2, "fusion": 2}),
    "nct": (SOLVED, {"samples": SAMPLES[1:], "gamma": 0, "permutations": 19}),
    "reweighted.guo": (SEARCHED, {"sparsity": 0.05}),
    "reweighted.ssjgl": (SEARCHED, {"v0": [0.2, 0.1]}),
    "ridge.fixed": (EXACT, {}),
    "ridge.fused": (SEARCHED, {}),
    "ridge.pooled": (SEARCHED, {}),
    "ridge.separate": (SEARCHED, {}),
    "ridge.target_only": (EXACT, {}),
    "ridge.spot_on": (SEARCHED, {"truth": TARGETS}),
    "stabjgl": (SOLVED, {"subsamples": 5}),
}
_ESTIMATORS = {
    "FusedRidge": (SEARCHED, _classifier),
    "bmggm": (EXACT, lambda: [e.bmggm(SAMPLES, 60, 20).precision]),
    "class_laplacian": (EXACT, lambda: [e.class_laplacian(SAMPLES)]),
    "cv_score": (1e-5, lambda: [e.cv_score(SAMPLES, PENALTY, TARGETS, k) for k in ("loocv", "kfold", "approximate")]),
    "decompose_covariance": (EXACT, lambda: [part.terms for part in e.decompose_covariance(TRUTH, 0, 2)]),
    "edge_tests": (EXACT, lambda: [(t := e.edge_tests(SAMPLES, 0.5)).adjusted_p_value, t.differences.interval]),
    "fused_elastic_net": (3e-6, _elastic_nets),
    "fused_ridge": (EXACT, lambda: [e.fused_ridge(COVARIANCES, SIZES, PENALTY, TARGETS).precision]),
    "graph_target": (EXACT, lambda: [e.graph_target(SAMPLES[1], [(0, 1), (1, 2), (0, 2)])]),
    "guo": (SOLVED, lambda: [e.guo(SAMPLES, 0.05).precision]),
    "horseshoe": (SOLVED, lambda: [e.horseshoe(SAMPLES, 0, 20).precision]),
    "joint_horseshoe": (
        SOLVED,
        lambda: [e.joint_horseshoe(SAMPLES, 1, form=f).precision for f in ("authors", "model")],
    ),
    "joint_lasso": (3e-6, lambda: [e.joint_lasso(COVARIANCES, 0.1, 0.05, k).precision for k in ("fused", "group")]),
    "lasich": (3e-6, lambda: [e.lasich(COVARIANCES, SIZES, 3 * np.eye(3) - 1, 2, 1).precision]),
    "local_fdr": (1e-5, lambda: [e.local_fdr(CORRELATIONS).lfdr]),
    "make_targets": (EXACT, lambda: [e.make_targets(name, COVARIANCES, SIZES) for name in _TARGET_NAMES]),
    "partial_correlations": (EXACT, lambda: [e.partial_correlations(ESTIMATE)]),
    "pilot_target": (SEARCHED, lambda: [e.pilot_target(SAMPLES[1])]),
    "product_structure": (EXACT, _structure),
    "score_test": (EXACT, lambda: [e.score_test(SAMPLES, PENALTY, TARGETS, permutations=9).null]),
    "select_edges": (EXACT, lambda: [e.select_edges(ESTIMATE, "top", 5), e.select_edges(ESTIMATE, "lfdr", 0.3)]),
    "select_penalty": (SEARCHED, lambda: [e.select_penalty(SAMPLES, TARGETS).precision]),
    "tune": (SOLVED, lambda: [e.tune(e.methods.fused_lasso, SAMPLES, by=by).precision for by in ("cv", "bic")]),
    "ssjgl": (SOLVED, lambda: [e.ssjgl(SAMPLES, 1, 1, 1, v0=[0.2, 0.1], doubly=True).precision]),
}
_LOSSES = ["frobenius", "quadratic", "kullback_leibler"]
_EDGE_SCORES = ["accuracy", "empty_accuracy", "edge_precision", "recall", "f1", "matthews", "false_share"]
_EDGE_SCORES += ["differential_false_share", "differential_recall"]
_LOSSES += [
    "relative_frobenius",
    "spectral",
    "matrix_l1",
    "difference_frobenius",
    "held_out_loss",
    "classification_error",
]
_EDGE_SCORES += ["false_positive_rate", "edge_count", "density", "auc", "average_precision"]
_EDGE_SCORES += ["differential_false_positive_rate", "differential_matthews"]
_EDGE_SCORES += ["differential_precision", "differential_count", "differential_auc", "differential_power_area"]
_LOSSES += ["error_where_different", "error_where_equal", "rejection_rate"]
_TOPOLOGIES = ["banded", "star", "erdos_renyi", "scale_free", "small_world", "planted"]

PROBES = {
    **{f"estimators.methods.{name}": (tol, _method(name, **params)) for name, (tol, params) in _METHODS.items()},
    **{f"estimators.{name}": probe for name, probe in _ESTIMATORS.items()},
    **{f"simulate.{name}": (EXACT, _topology(name)) for name in _TOPOLOGIES},
    **{f"metrics.{name}": (EXACT, _metric(name)) for name in [*_LOSSES, *_EDGE_SCORES]},
    "simulate.related": (EXACT, _related),
    "simulate.stream": (EXACT, lambda: [s.stream(1, "a", [2]).random(3)]),
    "simulate.draw_truth": (EXACT, _truths),
    "simulate.draw_samples": (
        EXACT,
        lambda: [s.draw_samples(TRUTH, [4] * 3, s.stream(0), distribution=kind) for kind in ("gaussian", "t")],
    ),
}
"""By the name that a change would give: a tolerance, and a function that returns a list of arrays."""


def sketch(name):
    """Reduce each array of a probe to its length and three projections. None moves further than the array does."""
    with warnings.catch_warnings(action="ignore"):
        arrays = [np.ravel(array).astype(float) for array in PROBES[name][1]()]
    waves = [np.sin(np.outer([1, 2, 3], np.arange(1, len(array) + 1) ** 2)) for array in arrays]
    return [
        [float(f"{value:.12g}") for value in (np.linalg.norm(array), *(wave @ array / np.linalg.norm(wave, axis=1)))]
        for array, wave in zip(arrays, waves, strict=True)
    ]


if __name__ == "__main__":
    from fusedbench.experiments.study.revisions import revision_of

    pins = json.loads(FILE.read_text())
    for name in PROBES:
        if name not in pins or pins[name]["revision"] != revision_of(name):
            pins[name] = {"revision": revision_of(name), "values": sketch(name)}
            print("pinned", name)
    FILE.write_text("{\n" + ",\n".join(f' "{name}": {json.dumps(pins[name])}' for name in sorted(pins)) + "\n}\n")
