"""Write the tables of this example. Every number is simulated: no patient, gene or pathway here is real.

Usage: python generate.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

GENES = [f"SIM{number:02d}" for number in range(1, 25)]
SUBTYPES = ("ABC", "III", "GCB")
SIZES = {"sim1": (31, 13, 45), "sim2": (51, 30, 60), "sim3": (40, 18, 52), "sim4": (31, 21, 49)}
PILOT_SIZES = (40, 30, 30)


def draw_pathway(rng: np.random.Generator) -> tuple[dict[str, np.ndarray], list[tuple[int, int]]]:
    """Return each subtype's regression coefficients (child, parent), and the edges that the "database" lists.

    A tree is common to all. ABC and GCB each have five more edges, which type III has at half strength.
    The database knows the tree alone, so the rewired edges must be found in the data.
    """
    p = len(GENES)
    tree = [(int(rng.integers(max(0, child - 5), child)), child) for child in range(1, p)]
    free = [(parent, child) for child in range(p) for parent in range(child) if (parent, child) not in tree]
    extra = [free[k] for k in rng.choice(len(free), 10, replace=False)]

    def coefficients(edges: list[tuple[int, int]]) -> np.ndarray:
        matrix = np.zeros((p, p))
        for parent, child in edges:
            matrix[child, parent] = rng.choice([-1, 1], p=[0.3, 0.7]) * rng.uniform(0.5, 0.7)
        return matrix

    common, abc, gcb = coefficients(tree), coefficients(extra[:5]), coefficients(extra[5:])
    return {"ABC": common + abc, "III": common + (abc + gcb) / 2, "GCB": common + gcb}, tree


def draw_class(coefficients: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Draw one class, with its own means and a small data set effect on the coefficients."""
    p = len(GENES)
    disturbed = coefficients * rng.normal(1, 0.1, (p, p))
    return rng.normal(8, 1, p) + np.linalg.solve(np.eye(p) - disturbed, rng.standard_normal((p, size))).T / 2


def main(folder: Path) -> None:
    rng = np.random.default_rng(2020)
    pathway, edges = draw_pathway(rng)
    classes = [(name, *cell) for name, sizes in SIZES.items() for cell in zip(SUBTYPES, sizes, strict=True)]
    sheet = pd.DataFrame([cell[:2] for cell in classes for _ in range(cell[2])], columns=["dataset", "subtype"])
    sheet.index = pd.Index([f"s{number + 1:03d}" for number in range(len(sheet))], name="sample")
    values = np.vstack([draw_class(pathway[subtype], size, rng) for _, subtype, size in classes])
    rows = [draw_class(pathway[subtype], size, rng) for subtype, size in zip(SUBTYPES, PILOT_SIZES, strict=True)]
    pilot = pd.DataFrame(np.vstack(rows), columns=GENES)
    pilot.insert(0, "subtype", np.repeat(SUBTYPES, PILOT_SIZES))
    graph = pd.DataFrame([(GENES[parent], GENES[child]) for parent, child in edges], columns=["parent", "child"])

    options = {"float_format": "%.2f", "lineterminator": "\n"}
    pd.DataFrame(values, sheet.index, GENES).T.to_csv(folder / "simulated_expression.csv", **options)
    sheet.to_csv(folder / "simulated_samples.csv", **options)
    pilot.to_csv(folder / "simulated_pilot.csv", index=False, **options)
    graph.to_csv(folder / "simulated_pathway.csv", index=False, **options)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
