import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray

from fusedbench.experiments import load
from fusedbench.experiments.results.records import Status

RUN = "run", "experiment=study.yaml"


@pytest.mark.parametrize(("replicates", "parts"), [(3, 3), (4, 3), (1, 2), (1, 9)])
def test_shards_are_disjoint_and_merge_to_the_unbroken_run(project, replicates, parts):
    lines = f"replicates={replicates}", "+methods.c._target_=mine.constant", "+methods.c.a=1,2"
    whole = project.run(*lines, "output=whole")
    calls = project.calls()
    shards = [project.run(*lines, f"shard={k}/{parts}") for k in range(1, parts + 1)]
    assert project.calls() == calls and (sum(shard.status == Status.OK for shard in shards) == 1).all()
    assert np.ptp([int((shard.status.sel({"method": "c"}) == Status.OK).sum()) for shard in shards]) <= 1
    assert project.command("merge", "--no-report", "out", *map(str, Path("out").glob("shard_*")))[0] == 0
    xarray.testing.assert_identical(load("out").frobenius, whole.frobenius)
    assert ": 0 fits to do" in project.command("run", "--no-report", "experiment=out/config.yaml")[1]


def test_a_parts_results_take_no_room_for_the_fits_of_other_parts(project):
    Path("odd.py").write_text("def method(samples): raise KeyError('é')")
    part = project.run("replicates=20000", "shard=1/20000", "output=a", "+methods.odd._target_=odd.method")
    assert Path("a/results.nc").stat().st_size < 4 * part.status.size
    assert (xarray.load_dataset("a/results.nc").reason == part.reason).all() and (part.reason == "KeyError: 'é'").any()


def test_costly_cells_are_spread_over_the_shards(project):
    lines = "replicates=1", "n=10,11,12,13", "p=4,40"
    for k in (1, 2):
        done = project.run(*lines, f"shard={k}/2").status == Status.OK
        assert int(done.sel(p=40).sum()) == 2


def test_merge_names_what_is_missing_and_can_be_repeated(project):
    for k in (1, 3):
        assert "fusedbench merge" in project.command(*RUN, f"shard={k}/3", f"output=part{k}")[1]
    Path("part3/results.nc").unlink()
    status, output = project.command("merge", "all", "part1", "part3")
    assert status == 1 and "2 fits are in no folder: shard=2/3 is missing; part3 is unfinished" in output
    assert "partial" in Path("all/report.html").read_text()
    project.run("shard=2/3", "output=part2")
    assert project.command("merge", "--no-report", "all", "part2")[0] == 0 and (load("all").status == 0).all()


@pytest.mark.parametrize(
    ("line", "why"),
    [("seed=1", "seeds"), ("n=8,9", "axes"), ("methods.shrink.penalty=2", "settings"), ("metrics=[f1]", "metrics")],
)
def test_merge_refuses_another_study(project, line, why):
    project.run("shard=1/2", "output=one")
    project.run("shard=2/2", "output=two", line)
    for folders in ("all", "one", "two"), ("two", "one"):
        status, output = project.command("merge", *folders)
        assert status == 2 and "another study" in output and why in output and not Path("all").exists()


def merge(project, *folders):
    return project.command("merge", "--no-report", *folders)


def test_the_order_of_metrics_methods_and_values_is_no_difference(project):
    first, second = "+methods.c._target_=mine.constant", "+methods.d._target_=mine.noisy"
    project.run("replicates=2", "shard=1/2", "output=a", "metrics=[frobenius,recall]", first, second)
    project.run("replicates=2", "shard=2/2", "output=b", "metrics=[recall,frobenius]", second, first, "n=12,8")
    status, output = merge(project, "all", "a", "b")
    assert status == 0 and "Warning" not in output
    whole = project.run("replicates=2", "metrics=[frobenius,recall]", first, second)
    xarray.testing.assert_identical(load("all").frobenius, whole.frobenius)


@pytest.mark.parametrize(
    ("line", "words"),
    [("risk=mean", "take risk=mean from a"), ("+methods.shrink.label=x", "labels"), ("figures=[{name:f}]", "figures")],
)
def test_merge_says_whose_settings_of_the_report_it_takes(project, line, words):
    project.run("shard=1/2", "output=a", line)
    project.run("shard=2/2", "output=b")
    status, output = merge(project, "all", "a", "b")
    assert status == 0 and words in output and output.count("Warning") == 1


def test_a_damaged_estimate_never_replaces_a_sound_one(project):
    project.run("keep_estimates=true", "output=a")
    shutil.copytree("a", "b")
    name = next(Path("a").glob("estimates/*/0.npz")).relative_to("a")
    sound = ("a" / name).read_bytes()
    ("b" / name).write_bytes(sound[:-40])
    assert f"{'b' / name} is damaged" in merge(project, "a", "b")[1] and ("a" / name).read_bytes() == sound
    assert merge(project, "b", "a")[0] == 0 and ("b" / name).read_bytes() == sound


@pytest.mark.parametrize("layout", [None, "", '{"axes": ', "[]"])
def test_a_part_that_was_killed_at_its_start_is_named_as_missing(project, layout):
    project.run("shard=1/2", "output=a")
    Path("b/store").mkdir(parents=True)
    if layout is not None:
        Path("b/store/layout.json").write_text(layout)
    status, output = merge(project, "all", "b", "a")
    assert status == 1 and "the part in b is missing" in output and "shard=2/2 is missing" in output
    assert int((load("all").status == Status.OK).sum()) == 3
    assert merge(project, "none", "b")[0] == 2


def test_the_command_that_finishes_a_merge_finds_the_users_modules(project, monkeypatch):
    Path("my code").mkdir()
    Path("my code/other.py").write_text("from numpy import eye\ndef method(samples): return [eye(4)] * 2")
    lines = "--no-report", "--config-dir", "my code", "+methods.other._target_=other.method", "shard=1/2", "output=a"
    assert project.command(*RUN, *lines)[0] == 0
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    command = merge(project, "all of it", "../a")[1].split("with: fusedbench ")[1]
    assert project.command(*shlex.split(command), "--no-report")[0] == 0 and (load("all of it").status == 0).all()


@pytest.mark.parametrize("edit", ["+methods.c._target_=mine.constant", "n=8,12,16", "methods.shrink.penalty=2"])
def test_a_merged_folder_follows_its_study(project, edit):
    for lines in (), (edit,):
        for k in (1, 2):
            project.run(*lines, f"shard={k}/2", f"output=part{k}")
        assert merge(project, "all", "part1", "part2")[0] == 0
    xarray.testing.assert_identical(load("all").frobenius, project.run(edit).frobenius)
    project.run("seed=1", "output=other")
    assert merge(project, "all", "other")[0] == 2


def test_a_set_of_studies_is_sharded_and_merged(project):
    Path("conf/experiment").mkdir(parents=True)
    for name in "ab":
        Path(f"conf/experiment/{name}.yaml").write_text(Path("study.yaml").read_text())
    Path("conf/experiment/both.yaml").write_text("studies: [a, b]\n")
    for k in (1, 2):
        assert project.command("run", "--config-dir", "conf", "experiment=both", f"shard={k}/2")[0] == 0
    assert project.command("merge", "--no-report", "all", *map(str, Path("results/both").glob("shard*")))[0] == 0
    assert all((load(f"all/{name}").status == 0).all() for name in "ab")


@pytest.mark.parametrize("text", ["0/2", "3/2", "2", "a/b"])
def test_a_wrong_shard_is_refused(project, text):
    with pytest.raises(ValueError, match="K/N"):
        project.run(f"shard={text}")
