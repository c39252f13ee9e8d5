import numpy as np
import pytest
import xarray
import yaml


@pytest.fixture
def study():
    """Make the results of methods a and b at two sample sizes, from ``(2, 2, replicates, classes)`` losses."""

    def study(losses, labels=("A", "B"), title="A study", attrs=(), **config):
        fit, shape = ("n", "method", "replicate"), losses.shape[:3]
        meanings = {"flag_meanings": "ok not_converged failed timed_out crashed invalid pending excluded"}
        failed = np.isnan(losses).all(axis=3)
        variables = {
            "loss": ((*fit, "group"), losses, {"role": "metric", "better": "lower"}),
            "status": (fit, 2 * failed, meanings),
            "reason": (fit, np.where(failed, "<b>no luck</b>", "")),
            "seconds": (fit, np.ones(shape)),
            "cpu_seconds": (fit, np.ones(shape)),
            "penalty": ((*fit, "group", "other_group"), np.ones((*losses.shape, losses.shape[3]))),
            "redraws": (("n", "replicate"), np.ones(shape[::2])),
        }
        coordinates = {"n": [10, 20], "method": ["a", "b"], "group": np.arange(losses.shape[3]) + 1}
        coordinates |= {"method_label": ("method", list(labels)), "oracle": ("method", [0, 0])}
        attributes = {"title": title, "config": yaml.safe_dump(config), "seed": 0, "versions": "{}", "hardware": ""}
        return xarray.Dataset(
            variables, coordinates, attributes | {"wall_seconds": 1, "format_version": 1} | dict(attrs)
        )

    return study
