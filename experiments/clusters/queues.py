"""Workers in a SLURM, PBS, Grid Engine or LSF queue: submit their jobs, follow them, and pass on the queue's words."""

import getpass
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from distributed import Client
from distributed.security import Security

from ..errors import StudyError
from ..process import own_group
from ..study.cluster import SUBMIT_COMMANDS, Queue
from .job_script import interface_of, make_job, script_of
from .node import pack_keys
from .pool import Launcher, Warnings
from .scheduler import open_scheduler
from .watch import Terms

COMMAND_SECONDS = 120.0
LISTING_SECONDS = 1.0, 60.0
"""The shortest and the longest pause between two listings. It grows while nothing is submitted."""
LOG_BYTES, LOG_LINES = 4000, 12
JOB_NUMBERS = r"[Jj]ob <?(\d+)", r"(?m)^(\d+)(?:[.;]\S+)?$", r"(\d+)"
"""From the surest form down, since a site's wrapper may print other numbers first."""
WRONG_SETTING = re.compile(r"invalid|illegal|unknown|unrecognized|no such|not exist|is not available", re.IGNORECASE)
EMPTY_LISTING = re.compile(r"No (unfinished )?job found")
"""LSF reports this as an error."""


@dataclass(frozen=True)
class Dialect:
    cancel: str
    listing: tuple[str, ...]
    """Followed by a user's name, it prints a line for each of their jobs, which starts with the job's number."""
    dead: str
    """Matches the line of a job that has ended, or that can never start."""


DIALECTS = {
    "slurm": Dialect(
        "scancel",
        ("squeue", "--all", "--noheader", "--format=%i %T %r", "--user"),
        r"PENDING (Partition(TimeLimit|Config)|BadConstraints|\w+Per(Job|Node)\w*|launch.failed)",
    ),
    "pbs": Dialect("qdel", ("qstat", "-u"), r"\s[CF]\s+\S+$"),
    "sge": Dialect("qdel", ("qstat", "-u"), r"\sE\w*qw\s"),
    "lsf": Dialect("bkill", ("bjobs", "-w", "-u"), r"\s(EXIT|DONE)\s"),
}
OUTRANKING = {"SBATCH_TIMELIMIT": "walltime", "SBATCH_PARTITION": "queue", "SBATCH_ACCOUNT": "account"} | {
    f"SBATCH_MEM_PER_{unit}": "memory" for unit in ("NODE", "CPU")
}
"""Variables that a site may set, and that SLURM puts before a script's header, with the key that each would replace."""
INTERFERING = re.compile(r"(SQUEUE|SCANCEL)_.*|SBATCH_(WAIT|ARRAY_INX)|LSB_BJOBS_.*")
"""A user's variables that would hide jobs, spare them, change the form of a listing, or hold up a submission."""


class CommandError(OSError):
    """A command of the queue failed. ``said`` is what it printed."""

    def __init__(self, said: str) -> None:
        super().__init__(said)
        self.said = said


class Jobs(Launcher):
    def __init__(self, settings: Queue, keys: str | None, address: str) -> None:
        self.least, self.most, self.threads = 1, settings.workers, settings.cores
        self._settings, self._keys, self._address, self._dialect = settings, keys, address, DIALECTS[settings.kind]
        self._logs: str | None = None
        self._options: list[str] = []
        """For the commands that follow a job, if a directive has sent it to another of SLURM's clusters."""
        self._lines: dict[str, str] = {}
        self._missed: set[str] = set()
        self._submitted = self._listed = 0.0
        self._warnings = Warnings()

    def submit(self, name: str) -> str:
        job, command = make_job(self._settings, self._address, name), SUBMIT_COMMANDS[self._settings.kind]
        script, variables = script_of(job, self._keys)
        replaced = {variable for variable, key in OUTRANKING.items() if getattr(self._settings, key)}
        environment = {key: value for key, value in os.environ.items() if key not in replaced} | variables
        try:
            if getattr(job, "use_stdin", False):
                answer = _call([command], script, environment)
            else:
                with tempfile.TemporaryDirectory() as folder:  # Which no other user can read.
                    Path(folder, "job.sh").write_text(script, encoding="utf-8")
                    answer = _call([command, str(Path(folder, "job.sh"))], "", environment)
            if (number := next(filter(None, (re.search(form, answer) for form in JOB_NUMBERS)), None)) is None:
                raise CommandError(f"it gave no job number: {answer.strip()!r}")
        except OSError as error:
            refusal = OSError(f"{command} refused the job: {error}")
            is_wrong_setting = isinstance(error, CommandError) and WRONG_SETTING.search(error.said)
            raise (self.final(refusal) if is_wrong_setting else refusal) from None
        if other := re.search(r"on cluster (\S+)", answer):
            self._options = [f"--clusters={other[1]}"]
        self._logs, self._submitted = job.log_directory, time.monotonic()
        return number[1]

    def dead(self, jobs: Collection[str]) -> Collection[str]:
        pause = min(max((time.monotonic() - self._submitted) / 4, LISTING_SECONDS[0]), LISTING_SECONDS[1])
        if not jobs or time.monotonic() - self._listed < pause or (lines := self._list()) is None:
            return []
        self._lines |= {job: lines[job] for job in jobs if job in lines}
        # A listing may lag behind a submission, so a job must be missing twice.
        missing = set(jobs) - lines.keys()
        ended, self._missed = missing & self._missed, missing
        for job in ended:
            self._lines.pop(job, None)
        return [*ended, *(job for job in jobs if re.search(self._dialect.dead, lines.get(job, "")))]

    def _list(self) -> dict[str, str] | None:
        try:
            answer = _call([*self._dialect.listing, _user(), *self._options])
        except OSError as error:
            if isinstance(error, CommandError) and EMPTY_LISTING.search(error.said):
                return {}
            message = f"{self._dialect.listing[0]} failed: {error}. Until it works, a job that dies is not noticed."
            self._warnings.once("listing", message)
            return None
        finally:
            self._listed = time.monotonic()
        return {found[1]: " ".join(found[0].split()) for found in re.finditer(r"^ *(\d+)\b.*", answer, re.MULTILINE)}

    def cancel(self, jobs: Collection[str]) -> None:
        with suppress(OSError):  # Some have ended. Any that is missed ends when it finds no scheduler.
            _call([self._dialect.cancel, *self._options, *jobs])

    def account(self, job: str) -> str:
        if logs := _read_logs(Path(self._logs or "."), job):
            return f"{logs}\nThe usual causes are cluster.python, prologue, interface, memory and walltime."
        if job in self._lines:
            return (
                f"{self._dialect.listing[0]} said: {self._lines[job]}. "
                "Check cluster.walltime, cores, memory and queue against the queue's limits."
            )
        return f"Job {job} left no log in {self._logs or 'this folder'}. Set cluster.log_directory to a shared folder."

    def final(self, error: OSError) -> Exception:
        return error if self._submitted else StudyError(f"{error}", key="cluster")


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return str(os.getuid())


def _call(command: list[str], given: str = "", environment: Mapping[str, str] | None = None) -> str:
    """Return a command's output, or raise OSError with its words."""
    environment = {key: value for key, value in (environment or os.environ).items() if not INTERFERING.fullmatch(key)}
    # Into files, since a pipe stays open for as long as anything that a site's wrapper has started.
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        options = {"stdout": out, "stderr": err, "env": environment, "timeout": COMMAND_SECONDS, **own_group()}
        try:
            status = subprocess.run(command, input=given.encode(), **options).returncode
        except subprocess.TimeoutExpired:
            raise OSError(f"no answer came within {COMMAND_SECONDS:g} s") from None
        out.seek(0)
        err.seek(0)
        answer, complaint = (file.read().decode(errors="replace") for file in (out, err))
    if status:
        raise CommandError(" ".join(f"{complaint} {answer}".split()) or f"exit status {status}")
    return answer


def _read_logs(folder: Path, job: str) -> str:
    """Quote the ends of a job's logs. Each queue names them in its own way, but always with the job's number."""
    parts = []
    for path in sorted(folder.glob(f"*{job}*")):
        if re.search(rf"-{job}\.(out|err)$|\.[oe]{job}$|^{job}\..*\.(OU|ER)$", path.name):
            with suppress(OSError), path.open("rb") as file:
                file.seek(max(0, path.stat().st_size - LOG_BYTES))
                if lines := file.read().decode(errors="replace").strip().splitlines()[-LOG_LINES:]:
                    parts.append("\n    ".join([f"{path} ends with:", *lines]))
    return "\n".join(parts)


def open_queue(settings: Queue) -> AbstractContextManager[Client]:
    command = SUBMIT_COMMANDS[settings.kind]
    if shutil.which(command) is None:
        raise StudyError(f"cluster={settings.kind}: there is no {command} here. Run on a node that can submit jobs.")
    security = Security.temporary() if settings.tls else None
    return open_scheduler(
        partial(Jobs, settings, None if security is None else pack_keys(security)),
        Terms(settings.max_wait),
        workers=settings.workers,
        dashboard=settings.dashboard,
        security=security,
        host=settings.host,
        interface=interface_of(settings),
    )
