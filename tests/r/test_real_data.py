"""The authors' code on the data of their papers."""

import numpy as np
import pytest
import rdata

import cpxr
from tests.r.support import need, slow, verdicts


@pytest.fixture
def fmri(real_data):
    need("dpd_VAR")
    return np.asarray(rdata.read_rda(real_data / "rsfmri-example.Rdata")["z"]).T


@slow
@pytest.mark.parametrize("alpha", [0, 0.3])
def test_the_comparison_on_the_fmri_data(fmri, alpha):
    comparison = cpxr.r.compare_dpd_var(fmri, alpha=alpha, breaks=alpha == 0)
    print(comparison.cpxr.summary())
    found = verdicts(comparison)
    assert "disagrees" not in found.values()
    if alpha == 0:
        assert {found[layer] for layer in found if layer != "breaks"} == {"agrees"}
        assert comparison["r_value"].sel(layer="peak") == 557
        detail = comparison["detail"].sel(layer="breaks").item()
        # The authors' script also has 1071, by its simulated critical value; see the next test.
        assert detail.endswith("in R: 137, 293, 454, 557, 890")
    else:
        assert found["coefficient path"] == "agrees"
        assert found["loss"] == "differs"


@slow
def test_one_published_break_hangs_on_the_simulated_critical_value(fmri):
    last = cpxr.r.dpd_var_segment(fmri[890:], alpha=0, trim=60, depth=1, critical_value=16.08714)
    assert (890 + last["break_index"]).values.tolist() == [1071]
    assert last["max_statistic"].item() < 16.1238  # the exact 5% value


@slow
def test_the_authors_segmentation_gives_their_breaks(fmri):
    result = cpxr.r.dpd_var_segment(fmri, alpha=0.3, critical_value=16.08714)
    assert result["break_index"].values.tolist() == [292, 436, 878]


@slow
@pytest.mark.parametrize(("alpha", "outlier_rate"), [(0, 0), (0.2, 0), (0.2, 0.05)])
def test_the_comparison_on_the_papers_bivariate_design(alpha, outlier_rate):
    need("dpd_VAR")
    data = cpxr.simulate.var(1000, model="1.2", outlier_rate=outlier_rate).data
    comparison = cpxr.r.compare_dpd_var(data - data.median("time"), alpha=alpha, breaks=False)
    print(comparison.cpxr.summary())
    found = verdicts(comparison)
    assert "disagrees" not in found.values()
    assert found["loss"] == found["objective"] == found["path"] == "agrees"


@slow
def test_olcpm_on_the_fama_french_portfolios(real_data):
    need("OLCPM")
    span = {"start": "1964", "end": "2020"}
    returns = cpxr.read_panel(real_data / "100_Portfolios_10x10.CSV", shape=(10, 10), **span)
    panel = cpxr.prepare.standardize(cpxr.prepare.interpolate(returns))
    comparison = cpxr.r.compare_olcpm(panel, training=60, projection_rank=3, center=False)
    print(comparison.cpxr.summary())
    assert set(verdicts(comparison).values()) == {"agrees"}


def test_recresid_on_sectoral_inflation(real_data):
    need("strucchange")
    prices = cpxr.read_panel(real_data / "pce_17_sectors.csv", start="1999-12")
    inflation = cpxr.prepare.growth_rate(prices)
    trend = np.arange(inflation.sizes["time"], dtype=float)
    for regressors in (None, trend):
        comparison = cpxr.r.compare_recresid(inflation, regressors=regressors)
        print(comparison.cpxr.summary())
        assert comparison["difference"].item() < 1e-8
