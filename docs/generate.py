"""Write method_reference.md from the methods' declarations. Run it by ``make reference``; a test fails if it is due."""

from pathlib import Path

from fusedbench.estimators import methods
from fusedbench.estimators.contract import manual

PAGE = Path(__file__).with_name("method_reference.md")
OPENING = """\
# Every method

This page is generated from the methods' declarations, and `fusedbench list NAME` prints the same entry.
[Methods](methods.md) says how to use them. In the formulas, class g has n_g samples, the sample covariance S_g and the
estimated precision matrix P_g."""


def page() -> str:
    declarations = {name: getattr(methods, name).declaration for name in methods.__all__}
    rows = [f"| [`{name}`](#{name}) | {manual.summary(it)} |" for name, it in declarations.items()]
    overview = "\n".join(["| Method | What it is |", "|---|---|", *rows])
    return "\n\n".join([OPENING, overview, *(manual.entry(name, it) for name, it in declarations.items())]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
