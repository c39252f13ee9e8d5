"""Take from each row of a time series what its variables' own past predicts, by an autoregression."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array

MOST_LAGS = 10
ROWS_PER_LAG = 10


def prewhiten(series: Sequence[Array], residuals: Sequence[Array]) -> tuple[list[Array], int]:
    """Filter some ``(n, p)`` series alike, by a fit to their centred ``residuals``.

    Also return the number of lags, which is the number of rows that each series loses at its start.
    """
    coefficients = _autoregression(residuals)
    lags, filtered = coefficients.shape[1], []
    for rows in series:
        count = max(len(rows) - lags, 0)
        past = sum(coefficients[:, lag - 1] * rows[lags - lag :][:count] for lag in range(1, lags + 1))
        filtered.append(rows[lags:] - past)
    return filtered, lags


def _autoregression(series: Sequence[Array]) -> Array:
    """Solve Yule and Walker's equations for ``(p, lags)`` coefficients. The variables' mean AIC chooses the order."""
    n, p = sum(map(len, series)), series[0].shape[1]
    most = min(int(np.median([len(rows) for rows in series])) // ROWS_PER_LAG, MOST_LAGS)
    products = np.zeros((p, most + 1))
    for rows in series:
        for lag in range(min(most + 1, len(rows))):
            products[:, lag] += (rows[lag:] * rows[: len(rows) - lag]).sum(axis=0)
    products[products[:, 0] == 0, 0] = 1
    correlations = products / products[:, :1]
    best, least = np.empty((p, 0)), 0.0
    for lags in range(1, most + 1):
        inverse = np.linalg.inv(correlations[:, np.abs(np.subtract.outer(range(lags), range(lags)))])
        wanted = correlations[:, 1 : lags + 1]
        coefficients = np.einsum("jab,jb->ja", inverse, wanted)
        unexplained = 1 - (coefficients * wanted).sum(axis=1)
        criterion = n * np.log(unexplained).mean() + 2 * lags
        if criterion < least:
            noise = np.mean(unexplained * np.trace(inverse, axis1=1, axis2=2)) / n
            best, least = _towards_common(coefficients, noise), criterion
    return best


def _towards_common(coefficients: Array, noise: float) -> Array:
    """Shrink as James and Stein do. One filter for all keeps the network as it is, so filters differ only for cause."""
    common = coefficients.mean(axis=0)
    spread = np.mean(((coefficients - common) ** 2).sum(axis=1))
    return common + (1 - noise / max(spread, noise)) * (coefficients - common)
