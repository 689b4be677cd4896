import warnings
from functools import cache

import numpy as np
import pytest
from matplotlib import pyplot as plt

import cpxr
from tests.report import samples


@cache
def _computed(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cpxr.ReliabilityWarning)
        return getattr(samples, name)()


@pytest.fixture
def result():
    """Gives the result of a function in ``samples``, computed once."""
    return lambda name: _computed(name).copy(deep=True)


@pytest.fixture
def fmri(real_data):
    return cpxr.dpd_test(cpxr.read_panel(real_data / "rsfmri-example.Rdata"), alpha=0.3)


@pytest.fixture(autouse=True)
def _strict_and_tidy():
    with warnings.catch_warnings(), np.errstate(all="warn", under="ignore"):
        warnings.filterwarnings("error", module=r"cpxr\.report|matplotlib", category=UserWarning)
        warnings.filterwarnings("error", module=r"cpxr\.report", category=RuntimeWarning)
        warnings.simplefilter("ignore", cpxr.ReliabilityWarning)
        yield
    plt.close("all")
