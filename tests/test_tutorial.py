"""The tutorial's files and commands, taken from its page."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pandas as pd

from fusedbench.experiments.cli import main


def test_the_tutorial(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    outputs = []
    for language, text in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "sh":
            assert main([*shlex.split(text)[1:], "cluster=serial"]) == 0
            outputs.append("".join(capsys.readouterr()))
        else:
            Path(text.split()[1]).write_text(text)
    assert "The blend's graph" in outputs[0] and set(re.findall(r"(\d+) fits to do", outputs[1])) == {"0"}
    risks = pd.read_csv("results/blend/tables/risk.csv")
    assert len(risks) == 4 * 2 * 2 and (risks.risk[risks.metric == "auc"] > 0.8).all()
    if shutil.which("pdflatex"):
        done = subprocess.run(
            ["pdflatex", "-halt-on-error", "paper.tex"], capture_output=True, stdin=subprocess.DEVNULL
        )
        assert done.returncode == 0 and b"Overfull" not in done.stdout
