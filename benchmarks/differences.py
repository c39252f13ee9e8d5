"""Time xia_test, a D-trace path and neighbourhood selection at p = 200 and n = 400, beside their R peers' scaled times.

The peers are not run. Their recorded times are carried over to this machine by the time of one eigendecomposition.
"""

from functools import partial

import numpy as np
from common import cpu_seconds, peer_scale

from fusedbench import simulate
from fusedbench.estimators import methods

PEERS = {"xia_test": ("DiffNetFDR", 15.0), "dtrace": ("DiffGraph", 40 * 0.3), "neighbourhood": ("huge", 0.1)}


def main() -> None:
    classes = [{}, {"move": 25, "definite": "inherit"}]
    truth = simulate.related(200, 2, simulate.stream(0), edges=2, blocks=4, margin=1.0, classes=classes)
    samples = simulate.draw_samples(truth.precision, [400, 400], simulate.stream(1))
    path, short_path = {"sparsity": np.linspace(0.08, 0.8, 40)}, methods.neighbourhood.default_grid(samples[:1])
    runs = {
        "xia_test": partial(methods.xia_test, samples),
        "dtrace": lambda: list(methods.dtrace.walk(samples, path, standardize=True)),
        "neighbourhood": lambda: list(methods.neighbourhood.walk(samples[:1], short_path)),
    }
    for name, run in runs.items():
        getattr(methods, name).warm_up()
        ours, (peer, recorded) = min(cpu_seconds(run)[0] for _ in range(3)), PEERS[name]
        scaled = recorded * peer_scale(100)
        print(f"{name}: {ours:.3f} s. {peer}: {recorded:g} s, scaled to {scaled:.2g} s. {scaled / ours:.1f} times")


if __name__ == "__main__":
    main()
