import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

# Small matrices are faster on one BLAS thread, and the tests run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

DATA = Path(__file__).parent / "data"


@pytest.fixture(scope="session")
def data_folder():
    return DATA


@pytest.fixture(scope="session")
def reference():
    """Load the cases of one reference file by name, such as ``reference("fused_ridge")``."""
    return lambda name: json.loads((DATA / f"{name}.json").read_text())


@pytest.fixture(scope="session")
def has_r_glasso():
    command = ["Rscript", "-e", "library(glasso)"]
    return bool(shutil.which("Rscript")) and subprocess.run(command, capture_output=True).returncode == 0
