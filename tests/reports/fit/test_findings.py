import numpy as np
import pandas as pd
import pytest

from fusedbench import simulate
from fusedbench.experiments.application import fit
from fusedbench.reports import write_fit_report
from fusedbench.reports.fit.findings import edge_rule, verdict

FIXED = {"penalty": {"fixed": {"ridge": 1, "fusion": 1}}, "test": {"permutations": 19}}


@pytest.fixture(scope="module")
def frame():
    truth = np.stack([simulate.planted(6, absent=absent) for absent in (0, 2)])
    rows = np.vstack(simulate.draw_samples(truth, [400, 400], np.random.default_rng(0)))
    return pd.DataFrame(rows).add_prefix("Root;k__Bacteria;p__Taxon").assign(sex=np.repeat([1, 2], 400))


@pytest.fixture(scope="module")
def result(frame):
    return fit(frame, "sex", network={"fdr": 0.01}, **FIXED)


def test_the_page_ranks_the_differences_with_their_intervals(result, tmp_path):
    page = write_fit_report(result, tmp_path).read_text()
    assert "finds that the classes differ (p = 0.05). 2 edges differ by sex" in page
    assert (
        "5 for sex = 1; 3 for sex = 2" in page and "p__Taxon3</td>" in page and ", not " not in page.split("<nav>")[0]
    )
    rows = pd.read_csv(tmp_path / "tables" / "differences.csv")
    assert sorted(rows.variable.str[-1] + rows.other_variable.str[-1]) == ["12", "34"]
    assert rows.adjusted_p_value.is_monotonic_increasing and ((rows.lower < 0.4) & (rows.upper > 0.4)).all()
    assert np.allclose(rows.difference, rows.in_first - rows.in_second)
    assert set(pd.read_csv(tmp_path / "tables" / "compared_edges.csv").network) == {"1 and 2"}


def test_a_disagreement_of_the_tests_is_put_in_words(result):
    none, accepted = {"difference": slice(0)}, result.assign(score_p_value=0.4)
    assert "cannot say in which edges" in verdict(result.isel(none)) and "variances" in verdict(result.isel(none))
    assert "The two disagree" in verdict(accepted) and "disagree" not in verdict(result)
    assert "does not show that the classes are equal" in verdict(accepted.isel(none))
    weak = result.assign(difference_adjusted_p_value=("difference", [0.08, 0.09]))
    assert "as much in up to 8% of data sets" in verdict(weak) and "weak" not in verdict(result)
    assert "too few permutations" in verdict(accepted.isel(permutation=slice(9)))


def test_a_cutoff_is_said_to_control_nothing(frame, result, tmp_path):
    page = write_fit_report(fit(frame, "sex", network={"cutoff": 0.9}, **FIXED), tmp_path).read_text()
    assert "does not control the share of false edges" in page and "no error rate is controlled" in page
    assert "does not control" not in edge_rule(result)
