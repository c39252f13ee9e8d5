"""The coverage of intervals on real data, whose replicates are overlapping splits of one table.

Each of many simulated tables is one user's data. The truth is the mean over all of them: the loss that a method can
expect on new samples. Usage: splits.py [TABLES]
"""

import sys
from dataclasses import replace

import numpy as np

from fusedbench import simulate
from fusedbench.experiments.metrics.checked import Checked
from fusedbench.experiments.metrics.losses import classification_error, held_out_loss
from fusedbench.experiments.study.model import Split
from fusedbench.experiments.worker.draws import split_table
from fusedbench.reports.inference.intervals import contrast, risk
from fusedbench.reports.inference.samples import Sample

P, SPLITS = 10, 40


def scores(draw):
    """Both metrics, of a shrunken covariance for each class and of a less shrunken one for both."""
    own = np.stack([rows.T @ rows / len(rows) for rows in draw.samples])
    covariances = 0.6 * own + 0.4 * np.eye(P), (0.8 * own.mean(axis=0) + 0.2 * np.eye(P))[None].repeat(2, axis=0)
    fits = [Checked(np.linalg.inv(it), draw.truth) for it in covariances]
    return [[metric(fit).mean() for fit in fits] for metric in (held_out_loss, classification_error)]


def table_scores(rng, truth, size):
    rows = np.vstack(simulate.draw_samples(truth, [size] * 2, rng)) + np.repeat([0, 0.3], size)[:, None]
    return [scores(split_table(rows, Split((size, size), "pooled"), [size * 4 // 5] * 2, rng)) for _ in range(SPLITS)]


def coverage(values, count, overlap):
    means, hits = values.mean(axis=(0, 1)), []
    for table in values:
        first, second = (replace(Sample.of(it), overlap=overlap) for it in table[:count].T)
        pairs = (risk(first, "mean"), means[0]), (contrast(first, second, "mean"), means[0] - means[1])
        hits.append([it.interval()[0] <= truth <= it.interval()[1] for it, truth in pairs])
    return " / ".join(f"{share:.2f}" for share in np.mean(hits, axis=0))


def main(tables):
    rng = simulate.stream(0, "splits")
    truth = simulate.draw_truth(simulate.related, P, 2, rng, params={"classes": {"move": 3}, "margin": 0.3}).precision
    print("Coverage of a risk / of a difference: 10 and 40 splits, and 40 without the correction")
    for size in (25, 100):
        values = np.array([table_scores(rng, truth, size) for _ in range(tables)])
        for number, name in enumerate(("held_out_loss", "classification_error")):
            cells = (coverage(values[:, :, number], *it) for it in ((10, 0.25), (SPLITS, 0.25), (SPLITS, 1e-12)))
            print(f"| {size} | {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400)
