"""A run whose processes are frozen, killed and starved at random for minutes. `make test-soak` runs it.

SOAK_SECONDS sets the least time, and SOAK_SEED repeats an order of faults.
"""

import os
import random
import signal
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import xarray

from fusedbench.experiments import load

pytestmark = pytest.mark.soak

SECONDS = float(os.environ.get("SOAK_SECONDS", 180))
SEED = int(os.environ.get("SOAK_SEED", random.randrange(10**6)))
PATIENCE = 15
"""In place of Dask's five minutes, so that many freezes outlast it."""
STUDY = f"replicates={int(15 * (SECONDS + 120))}", "+methods.shrink.time_limit=10"


def send(processes, number):
    for process in processes:
        with suppress(psutil.Error):
            process.send_signal(number)


def pause(processes, seconds):
    send(processes, signal.SIGSTOP)
    time.sleep(seconds)
    send(processes, signal.SIGCONT)


def starve(processes, seconds):
    """Leave the processes a twentieth of their time, which a busy neighbour would do at the cost of a core."""
    for _ in range(int(seconds)):
        pause(processes, 0.95)
        time.sleep(0.05)


class Chaos:
    def __init__(self, project):
        self.project, self.rng = project, random.Random(SEED)
        self.seen, self.faults, self.output = set(), Counter(), ""
        self.deck, self.calls = [], 0
        self.start()

    def start(self):
        environment = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": f"{PATIENCE}s"}
        self.driver = self.project.start(*STUDY, "cluster=local", "cluster.workers=3", env=environment)

    def restart(self, number):
        self.driver.send_signal(number)
        self.output += self.driver.communicate(timeout=120)[0]
        assert self.driver.returncode == (130 if number == signal.SIGTERM else -number), self.output
        self.start()
        self.wait_for_fits()

    def wait_for_fits(self):
        self.calls += self.project.calls()
        self.project.wait_until(lambda: Path("calls.log").exists() or self.driver.poll() is not None)

    def strike(self):
        rng, driver, workers, fitters = self.rng, [], [], []
        with suppress(psutil.Error):
            driver = [psutil.Process(self.driver.pid)]
            workers = driver[0].children()
            fitters = [process for process in driver[0].children(recursive=True) if process not in workers]
        everyone = [*driver, *workers, *fitters]
        self.seen.update(everyone)
        worker, fitter = (rng.sample(group, min(1, len(group))) for group in (workers, fitters))
        faults = {
            "kill a worker": lambda: send(worker, rng.choice([signal.SIGKILL, signal.SIGTERM])),
            "kill all workers": lambda: send(workers, signal.SIGKILL),
            "kill a fit": lambda: send(fitter, rng.choice([signal.SIGKILL, signal.SIGTERM])),
            "freeze a worker for good": lambda: send(worker, signal.SIGSTOP),
            "freeze a fit for good": lambda: send(fitter, signal.SIGSTOP),
            "freeze some briefly": lambda: pause([p for p in everyone if rng.random() < 0.5], rng.uniform(1, 4)),
            "freeze the driver": lambda: pause(driver, rng.choice([3, PATIENCE + 5])),
            "freeze everything": lambda: pause(everyone, rng.choice([3, 2 * PATIENCE + 5])),
            "starve some": lambda: starve([*driver, *worker, *fitter], rng.uniform(3, 10)),
            "end the driver": lambda: self.restart(rng.choice([signal.SIGKILL, signal.SIGTERM])),
        }
        self.deck = self.deck or rng.sample(list(faults), len(faults))
        name = self.deck.pop()
        if name != "end the driver" or Path("slow").exists():
            print(f"{time.strftime('%X')} {name}, with {len(self.project.stored())} files stored", flush=True)
            self.faults[name] += 1
            faults[name]()
        if rng.random() < 0.75:  # The other faults strike while the run is still recovering.
            self.wait_for_fits()
        time.sleep(rng.uniform(0, 6))


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


def test_the_losses_are_those_of_a_calm_run(project):
    print(f"SOAK_SEED={SEED}")
    Path("slow").touch()
    chaos, end = Chaos(project), time.monotonic() + SECONDS
    project.wait_until(project.stored)
    while time.monotonic() < end or chaos.deck:
        chaos.strike()
        assert chaos.driver.poll() is None, chaos.driver.communicate()[0]
    print(f"{sum(chaos.faults.values())} faults, during {chaos.calls:,} calls of the method")
    Path("slow").unlink()
    for _ in range(3):  # The end of the run gets its share.
        chaos.strike()
    output = chaos.output + chaos.driver.communicate(timeout=600)[0]
    print(output)
    assert chaos.driver.returncode == 0 and "Traceback" not in output
    project.wait_until(lambda: all(map(is_gone, chaos.seen)))
    calm, soaked = project.run(*STUDY, "output=calm"), load("out")
    for name in ("frobenius", "quadratic", "kullback_leibler", "status"):
        xarray.testing.assert_identical(soaked[name], calm[name])
