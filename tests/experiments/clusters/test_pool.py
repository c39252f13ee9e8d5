"""The pool's rules, on a queue that is imitated, in time that is counted."""

import pytest

from fusedbench.experiments.clusters.pool import Launcher, Load, Pool


class Queue(Launcher):
    """Its jobs connect at once, unless ``fate`` is "die" or "wait"."""

    least, most = 1, 4

    def __init__(self, refuses=lambda queue: False, fate="connect"):
        self.refuses, self.fate, self.tasks = refuses, fate, 100
        self.jobs, self.asked, self.now, self.busy = {}, [], 0, set()
        self.pool = Pool(self, self.load)

    def load(self):
        return Load(self.tasks, {job: job in self.busy for job, fate in self.jobs.items() if fate == "connect"})

    def run(self, seconds):
        for _ in range(seconds):
            self.pool.step(self.now)
            self.now += 1

    def submit(self, name):
        self.asked.append(self.now)
        if self.refuses(self):
            raise OSError("too many jobs")
        self.jobs[name] = self.fate
        return name

    def dead(self, jobs):
        return [job for job in jobs if self.jobs[job] == "die"]

    def cancel(self, jobs):
        for job in jobs:
            self.jobs.pop(job, None)

    def account(self, job):
        return f"The log of {job}."


def test_a_queue_that_recovers_is_asked_again():
    queue = Queue(lambda queue: len(queue.asked) <= 2)
    queue.run(10)
    assert queue.asked == [0, 2, 6, 6, 6, 6] and len(queue.jobs) == 4


def test_a_queue_that_always_refuses_ends_the_run_with_its_words():
    queue = Queue(lambda _: True)
    with pytest.raises(OSError, match="too many jobs"):
        queue.run(1000)
    assert queue.asked == [0, 2, 6, 14, 30]


def test_jobs_that_die_are_tried_one_at_a_time_and_end_the_run_with_a_log():
    queue = Queue(fate="die")
    with pytest.raises(ChildProcessError, match="The log of worker-7"):
        queue.run(1000)
    assert queue.asked == [0, 0, 0, 0, 3, 8, 17, 34] and not queue.jobs


def test_a_limit_on_jobs_is_told_once_and_a_free_place_is_filled_at_once(capsys):
    queue = Queue(lambda queue: len(queue.jobs) >= 2)
    queue.run(10_000)
    assert len(queue.asked) < 50 and capsys.readouterr().err.count("too many jobs") == 1
    queue.jobs.clear()
    queue.run(1)
    assert len(queue.jobs) == 2


def test_an_outage_in_the_midst_of_a_run_is_outwaited_for_about_an_hour():
    queue = Queue(lambda queue: queue.now > 5)
    queue.run(10)
    queue.jobs.clear()
    with pytest.raises(OSError, match="too many jobs"):
        queue.run(10_000)
    assert 3000 < queue.now < 4200


def test_a_worker_that_never_connects_is_replaced():
    queue = Queue(fate="wait")
    queue.start_seconds = 20
    queue.run(10)
    queue.fate = "connect"
    queue.run(20)
    assert list(queue.jobs.values()) == ["connect"] * 4


def test_spare_jobs_go_after_a_while_and_those_that_wait_go_first():
    queue = Queue()
    queue.tasks = 3
    queue.run(2)
    queue.tasks, queue.fate, queue.busy = 4, "wait", {"worker-2"}
    queue.run(2)
    queue.tasks = 3
    queue.run(20)
    assert len(queue.jobs) == 4
    queue.run(20)
    assert list(queue.jobs.values()) == ["connect"] * 3
    queue.tasks = 0
    queue.run(40)
    assert list(queue.jobs) == ["worker-2"]
