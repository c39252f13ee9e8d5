"""Queues whose commands are imitated by shell scripts."""

import os
from pathlib import Path

import pytest
import xarray

from fusedbench.experiments.clusters import pool, queues
from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.study.cluster import SUBMIT_COMMANDS, parse_cluster

SLURM = "cluster=slurm", "cluster.host=127.0.0.1", "cluster.workers=1"
RUN_JOB = 'cp "$1" job.sh; setsid bash job.sh > slurm-7.out 2>&1 & echo $! > job.pid; echo Submitted batch job 7'


@pytest.fixture
def commands(project, monkeypatch):
    """Set what each command does. Those that are not set do nothing."""
    Path("bin").mkdir()
    monkeypatch.setenv("PATH", f"{project.path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(queues, "LISTING_SECONDS", (0, 0))
    monkeypatch.setattr(pool, "TICK_SECONDS", 0.05)
    monkeypatch.setattr(pool, "FIRST_DELAY", 0.01)

    def write(**bodies):
        for name, body in bodies.items():
            Path("bin", name).write_text(f"#!/bin/sh\n{body}\n")
            Path("bin", name).chmod(0o755)

    for kind, dialect in queues.DIALECTS.items():
        write(**dict.fromkeys((SUBMIT_COMMANDS[kind], dialect.cancel, dialect.listing[0]), ""))
    return write


def jobs(kind):
    return queues.Jobs(
        parse_cluster(compose([f"cluster={kind}"]).studies[0].config["cluster"]), "key", "tls://127.0.0.1:1"
    )


@pytest.mark.parametrize(
    ("kind", "answer", "listing"),
    [
        ("slurm", "2 notices\\nSubmitted batch job 12", "12 PENDING Priority\\n13 PENDING PartitionTimeLimit"),
        (
            "pbs",
            "12.head",
            "head:\\nJob ID S Time\\n12.head me q fb -- 1 1 2gb 01:00 Q --\\n13.head me q 01:00 C 00:01",
        ),
        ("sge", "Your job 12 (fb) has been submitted", "job-ID\\n  12 0.5 fb me qw 12/21\\n  13 0.5 fb me Eqw 12/21"),
        ("lsf", "Job <12> is submitted to queue <q>.", "JOBID USER STAT\\n12 me PEND q\\n13 me EXIT q"),
    ],
)
def test_each_queues_answers_are_read(commands, kind, answer, listing):
    dialect, queue = queues.DIALECTS[kind], jobs(kind)
    commands(**{SUBMIT_COMMANDS[kind]: f"printf '{answer}'", dialect.listing[0]: f"printf '{listing}'"})
    assert queue.submit("w") == "12"
    assert queue.dead(["12", "13", "14"]) == ["13"]
    assert queue.dead(["12", "14"]) == ["14"]
    assert "said: 13" in queue.account("13")


def test_a_listing_that_fails_takes_no_job_for_dead(commands, capsys):
    commands(squeue="echo 'Unable to contact slurm controller' >&2; exit 1")
    queue = jobs("slurm")
    assert [queue.dead(["1"]) for _ in range(3)] == [[]] * 3
    assert capsys.readouterr().err.count("Unable to contact") == 1


def test_lsfs_words_are_passed_on_and_a_command_that_hangs_is_ended(commands, monkeypatch):
    commands(bsub="echo 'Pending job threshold reached.' >&2; exit 255", qsub="exec sleep 60")
    with pytest.raises(OSError, match="bsub refused the job: Pending job threshold reached"):
        jobs("lsf").submit("w")
    monkeypatch.setattr(queues, "COMMAND_SECONDS", 0.1)
    with pytest.raises(OSError, match="no answer came"):
        jobs("pbs").submit("w")


def test_a_sites_variables_do_not_outrank_the_script(commands, monkeypatch):
    monkeypatch.setenv("SBATCH_TIMELIMIT", "5")
    monkeypatch.setenv("SBATCH_ACCOUNT", "lab")
    commands(
        sbatch="env | grep ^SBATCH_ > seen; echo Submitted batch job 3 on cluster far", scancel='echo "$@" >> seen'
    )
    queue = jobs("slurm")
    queue.cancel([queue.submit("w")])
    assert Path("seen").read_text() == "SBATCH_ACCOUNT=lab\n--clusters=far 3\n"


@pytest.mark.parametrize("variable", ["SQUEUE_STATES", "SQUEUE_PARTITION", "SCANCEL_STATE"])
def test_a_users_filters_neither_hide_nor_spare_a_job(commands, monkeypatch, variable):
    monkeypatch.setenv(variable, "PENDING")
    unfiltered = f'[ -n "${variable}" ] ||'
    commands(squeue=f"{unfiltered} echo 7 RUNNING None", scancel=f'{unfiltered} echo "$@" > cancelled')
    queue = jobs("slurm")
    assert [queue.dead(["7"]) for _ in range(3)] == [[]] * 3
    queue.cancel(["7"])
    assert Path("cancelled").read_text() == "7\n"


def test_a_wrong_setting_is_refused_at_once(project, commands):
    commands(sbatch="echo x >> asked; echo 'sbatch: error: invalid partition specified: absent' >&2; exit 1")
    status, output = project.command("run", "--no-report", "experiment=study.yaml", *SLURM)
    assert status == 2 and "invalid partition specified" in output and Path("asked").read_text() == "x\n"


def test_jobs_that_die_at_their_start_end_the_run_with_their_log(project, commands):
    commands(sbatch='bash "$1" > slurm-7.out 2>&1; echo Submitted batch job 7')
    status, output = project.command("run", "--no-report", "experiment=study.yaml", *SLURM, "cluster.python=/no/python")
    assert status == 3 and "slurm-7.out ends with" in output and "/no/python: No such file" in output


def test_a_run_outlasts_two_refusals_and_its_tls_worker_listens_on_loopback_only(project, commands):
    commands(
        sbatch=f"echo x >> asked; [ $(wc -l < asked) -gt 2 ] || {{ echo Socket timed out >&2; exit 1; }}\n{RUN_JOB}",
        squeue="echo 7 RUNNING None",
        scancel="kill -9 -$(cat job.pid)",
    )
    Path("look.py").write_text(
        "import mine, psutil\n"
        "def method(samples):\n"
        "    worker = psutil.Process().parent()\n"
        "    assert any(word.startswith('tls://127.0.0.1:') for word in worker.cmdline())\n"
        "    assert {c.laddr.ip for c in worker.net_connections()} == {'127.0.0.1'}\n"
        "    return mine.constant(samples)\n"
    )
    results = project.run(*SLURM, "+methods.look._target_=look.method")
    assert set(results.reason.values.flat) == {""}
    alone = project.run("output=serial")
    xarray.testing.assert_identical(results.frobenius.sel({"method": ["shrink"]}), alone.frobenius)
