"""How soon ``monitor`` rings, beside the CUSUM and, for one series, strucchange's OLS-MOSUM.

Each sample is watched as it is, for false alarms, and again with a step of 1 and of 3 standard
deviations, two thirds of the way through the horizon. The MOSUM needs Rscript and strucchange.
"""

import copy
import subprocess
from functools import partial

import numpy as np

import cpxr
from cpxr.numerics.arrays import autoregress
from tests.studies.real import resampled
from tests.studies.table import main, percent

SIZES = (0, 1, 3)
MOSUM = """
input <- scan("stdin", quiet = TRUE); m <- input[1]; samples <- matrix(input[-(1:2)], input[2])
for (y in asplit(samples, 2)) {
  all <- data.frame(y = c(y))
  watch <- strucchange::mefp(y ~ 1, type = "OLS-MOSUM", data = all[1:m, , drop = FALSE],
                             h = 0.25, period = nrow(all) / m, alpha = 0.05)
  cat(max(strucchange::monitor(watch, all, verbose = FALSE)$breakpoint - 1, -1, na.rm = TRUE), "")
}
"""


def gaussian(series, length, seed, memory=0.0):
    return autoregress(np.random.default_rng(seed).standard_normal((length, series)), memory)


def real(name, cut, length, seed):
    return resampled(name, length, seed)[cut]


# The sample, its training and whole lengths, and how many series step.
DESIGNS = {
    "Gaussian, 1 series": (partial(gaussian, 1), 100, 400, 1),
    "AR(1) 0.5, 1 series": (partial(gaussian, 1, memory=0.5), 100, 400, 1),
    "Stock market, 1 series": (partial(real, "stock factors", np.s_[:, :1]), 100, 400, 1),
    "Gaussian, 2 of 20": (partial(gaussian, 20), 120, 360, 2),
    "Sector inflation, 4 of 17": (partial(real, "sector inflation", np.s_[:]), 120, 240, 4),
    "Industry returns, 4 of 48": (partial(real, "industry returns", np.s_[:]), 120, 240, 4),
    "FRED-MD, 4 of 40": (partial(real, "FRED-MD", np.s_[:, :40]), 120, 240, 4),
    "GVAR output, 4 of 24": (partial(real, "GVAR", np.s_[:, :, 0]), 60, 150, 4),
    "Bond yield changes, 4 of 24": (partial(real, "bond yield changes", np.s_[:]), 120, 240, 4),
    "Brain regions, 4 of 28": (partial(real, "brain regions", np.s_[:]), 120, 240, 4),
    "fMRI factors, 4 of 5": (partial(real, "fMRI factors", np.s_[:]), 100, 220, 4),
}


def start_of(training, length):
    return training + 2 * (length - training) // 3


def samples(name, seed):
    draw, training, length, moved = DESIGNS[name]
    values = draw(length, seed)
    step = np.zeros(values.shape)
    step[start_of(training, length) :, :moved] = values[:, :moved].std(axis=0)
    return [values + size * step for size in SIZES]


def first_alarms(name, seed):
    """By (method, size). The samples share their training, so each method is calibrated once."""
    _, training, length, _ = DESIGNS[name]
    data = samples(name, seed)
    window, horizon = data[0][:training], length - training
    trained = (
        cpxr.Monitor(window, horizon=horizon, restart=False, paths=False),
        cpxr.CusumMonitor(window, horizon=horizon),
    )
    return [[copy.deepcopy(m).update(own[training:]).alarm_index for own in data] for m in trained]


def by_mosum(data, training):
    numbers = " ".join(map(str, [training, data.shape[2], *data.ravel().tolist()]))
    done = subprocess.run(
        ["Rscript", "-e", MOSUM], input=numbers, capture_output=True, text=True, check=True
    )
    return np.array(done.stdout.split(), int).reshape(data.shape[:2])


def cell(alarms, start):
    """False alarms, then the median delays of the samples that were quiet until the step."""
    delays = []
    for rang in alarms.T[1:]:
        rang = rang[(rang < 0) | (rang >= start)]
        median = np.median(np.where(rang < 0, np.inf, rang - start + 1))
        delays.append(f"{median:.0f}" if np.isfinite(median) else "-")
    return f"{percent(alarms[:, 0] >= 0)}: {', '.join(delays)}"


def cells(name, replications, seed):
    _, training, length, _ = DESIGNS[name]
    study = partial(cpxr.simulate.run_study, replications=replications, seed=seed)
    found = list(np.swapaxes(study(partial(first_alarms, name)), 0, 1))
    if (data := np.array(study(partial(samples, name)))).shape[-1] == 1:
        found.append(by_mosum(data, training))
    return [*(cell(alarms, start_of(training, length)) for alarms in found), ""][:3]


def rows(replications, seed):
    for name in DESIGNS:
        yield name, partial(cells, name, replications, seed)


if __name__ == "__main__":
    main(__doc__, 200, ["Series that step", "`monitor`", "`cusum_monitor`", "MOSUM"], rows)
