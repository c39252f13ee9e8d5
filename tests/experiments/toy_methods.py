"""Cheap methods, topologies and metrics. The tests copy this file into a user's working folder as ``mine.py``."""

import os
import signal
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np


def _ridge(samples, penalty):
    return np.stack([np.linalg.inv(y.T @ y / len(y) + penalty * np.eye(y.shape[1])) for y in samples])


def shrink(samples, penalty=1.0, scale=1.0):
    """Logs each call, and is slow for as long as a file called ``slow`` exists."""
    with Path("calls.log").open("a") as log:
        log.write(f"{os.getpid()}\n")
    if Path("slow").exists():
        time.sleep(0.1)
    return scale * _ridge(samples, penalty)


def constant(samples, a=1.0, b=0.0):
    return np.stack([(a + b) * np.eye(y.shape[1]) for y in samples])


def walking(samples, a=1.0, b=0.0):
    raise AssertionError("a surface must come from walk")


def _walk_backwards(samples, grid):
    buffer = constant(samples)
    for index in reversed(list(np.ndindex(*map(len, grid.values())))):
        buffer[:] = constant(samples, **{name: grid[name][i] for name, i in zip(grid, index, strict=True)})
        yield index, buffer


walking.walk = _walk_backwards


def oracle(samples, truth):
    return truth


def noisy(samples, seed):
    return constant(samples, 1 + np.random.default_rng(seed).random() + np.random.random())  # noqa: NPY002


def vandal(samples, truth):
    for rows in samples:
        rows[:] = 0
    truth[:] = 0
    return constant(samples)


def rich(samples):
    diagnostics = {"steps": 7, "status": 3}
    return SimpleNamespace(
        precision=constant(samples), converged=False, penalty=[[1, 2], [2, 3]], diagnostics=diagnostics
    )


def threads(samples):
    from threadpoolctl import threadpool_info

    print("a method may print")
    count = max(pool["num_threads"] for pool in threadpool_info())
    return SimpleNamespace(precision=constant(samples), diagnostics={"threads": count, "pid": os.getpid()})


def faulty(samples, how="raise"):
    """Fails in the given way, until a file called ``mended`` exists."""
    good = constant(samples)
    if Path("mended").exists():
        return good
    if how == "raise":
        raise RuntimeError("no luck")
    if how == "hang":
        time.sleep(600)
    if how == "exit":
        os._exit(7)
    if how == "kill":
        os.kill(os.getpid(), signal.SIGKILL)
    if how == "quit":
        raise SystemExit(3)
    skew = good + np.triu(np.ones_like(good), 1)
    return {"shape": good[0], "missing": good * np.nan, "indefinite": -good, "none": None, "skew": skew}[how]


def chain(p, rng, strength=0.3):
    weights = strength * rng.uniform(0.5, 1, p - 1)
    return np.eye(p) + np.diag(weights, 1) + np.diag(weights, -1)


def largest_error(estimate, truth, power=1):
    return np.abs(estimate - truth).max() ** power
