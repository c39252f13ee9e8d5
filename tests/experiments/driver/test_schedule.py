import numpy as np

from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.driver.schedule import Schedule, jobs
from fusedbench.experiments.results import store
from fusedbench.experiments.results.records import Record
from fusedbench.experiments.study.build import build_studies


def test_batches_grow_to_the_time_asked_for_and_keep_the_order(project):
    (study,) = build_studies(compose(["experiment=study.yaml", "replicates=50"]))
    schedule = Schedule(jobs(study, np.ones((2, 1, 50), dtype=bool)))
    (first,) = schedule.take(1.0)
    schedule.observe(first, 0.125)
    batch = schedule.take(1.0)
    assert [job.replicate for job in batch] == [0, 1, 1, 2, 2, 3, 3, 4]
    schedule.isolate(batch[6])
    schedule.give_back(batch[6:])
    assert schedule.take(1.0) == [batch[6]]
    assert len(schedule.take(100.0)) == 100 - 8


def test_a_week_of_fits_makes_few_files(tmp_path, monkeypatch):
    names, clock = [], [0.0]
    monkeypatch.setattr(store, "time", type("Clock", (), {"monotonic": lambda: clock[0], "time": lambda: clock[0]}))
    monkeypatch.setattr(store, "write_atomically", lambda path, content: names.append(path))
    monkeypatch.setattr(store, "encode", lambda part: b"")
    writer = store.Writer(tmp_path)
    for second in range(0, 7 * 24 * 3600, 5):
        clock[0] = second
        writer.add([Record("series", second, 0)])
    assert 500 < len(names) < 2000
