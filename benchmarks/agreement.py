"""How often `agrees` wrongly says no, when a study is compared with its own rerun at another seed.

Each seed's results are typed to three digits, as a paper would print them, and compared with those of every other seed.
Usage: agreement.py [SEEDS]
"""

import itertools
import sys
import tempfile
from pathlib import Path

import numpy as np

from fusedbench.experiments import run
from fusedbench.reports.inference.agreement import judge
from fusedbench.reports.inference.intervals import risk
from fusedbench.reports.inference.samples import sample
from fusedbench.reports.published import Published
from fusedbench.reports.results import Results

STUDY = """
defaults:
  - /method@methods.ridge: fixed_ridge
  - /method@methods.lasso: fused_lasso
p: 8
topology: {bands: 2}
replicates: 50
cluster: serial
axes:
  n: [10, 30]
  distribution: [gaussian, t]
methods:
  ridge: {ridge: 1, fusion: 1}
  lasso: {sparsity: 0.03, fusion: 0.02}
metrics: [frobenius, quadratic, kullback_leibler, auc]
"""
COUNTS = (5, 10, 50)
FORMS = [("median", "alone"), ("median", "quartiles"), ("mean", "alone"), ("mean", "standard error")]


def typed(values, summary, form, factor):
    text = f"{factor * risk(values, summary).value:.2e}"
    spread = {}
    if form == "quartiles":
        spread = dict(zip(("q1", "q3"), np.quantile(factor * values.values, [0.25, 0.75]), strict=True))
    if form == "standard error":
        spread = {"standard_error": factor * risk(values, "mean").error}
    rounding = 0.005 * 10.0 ** int(text.partition("e")[2])
    return Published({}, "", text, float(text), rounding, len(values.values), **spread)


def share_of_noes(runs, count, summary, form, factor=1.0):
    noes = []
    for metric, place in itertools.product(runs[0].metrics, runs[0].series()):
        samples = [sample(results, metric, place, count) for results in runs]
        papers = [typed(values, summary, form, factor) for values in samples]
        for ours, theirs in itertools.permutations(range(len(runs)), 2):
            noes.append(not judge(papers[theirs], samples[ours], summary).agrees)
    return np.mean(noes)


def main(seeds):
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.yaml")
        study.write_text(STUDY)
        runs = [Results(run(study, [f"seed={k}", f"output={folder}/{k}"], progress=False)) for k in range(seeds)]
    print(f"Share that disagree at {COUNTS} replicates; last, if the published values are 20% too high")
    for summary, form in FORMS:
        shares = [share_of_noes(runs, count, summary, form) for count in COUNTS]
        shares.append(share_of_noes(runs, COUNTS[-1], summary, form, 1.2))
        print(f"| {summary}, {form} | {' | '.join(f'{share:.3f}' for share in shares)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 6)
