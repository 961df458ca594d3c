"""Which rows are held out together, and how a prediction of them is scored."""

import math

import numpy as np
from scipy import sparse

FOLDS = 5  # unless a measured model says otherwise
_MEAN_TO_DEVIATION = math.sqrt(math.pi / 2)  # of the absolute values of Gaussian noise


def unordered_pairs(source: np.ndarray, receiver: np.ndarray) -> np.ndarray:
    """The number of each row's source–receiver pair. A path shares it with its repeats and its reverse."""
    sensor = np.unique(np.concatenate([source, receiver]), axis=0, return_inverse=True)[1]
    ends = np.sort(sensor.reshape(2, -1), axis=0)
    return np.unique(ends, axis=1, return_inverse=True)[1].ravel()


def assign_folds(pair: np.ndarray, folds: int) -> np.ndarray:
    """Each row's fold, which is the same for every method. The rows of one pair stay together."""
    pairs, index = np.unique(pair, return_inverse=True)
    return np.random.default_rng(0).permutation(len(pairs))[index] % min(folds, len(pairs))


def split_pairs(pair: np.ndarray, fold: np.ndarray) -> int:
    """How many pairs have rows in more than one fold."""
    pair_in_each_fold = np.unique([pair, fold], axis=1)[0]
    return int(np.count_nonzero(np.bincount(pair_in_each_fold) > 1))


def typical_size(residuals: np.ndarray, robust: bool) -> float:
    """The RMS, or if `robust` the mean absolute value, scaled to equal the RMS for Gaussian noise."""
    if robust:
        return _MEAN_TO_DEVIATION * float(np.mean(np.abs(residuals)))
    return math.sqrt(np.mean(np.square(residuals)))


def jackknife(residuals: np.ndarray, groups: sparse.csr_array, robust: bool) -> np.ndarray:
    """Tukey's pseudo-values of `typical_size`, one for each column of `groups`, whose ones mark its rows.

    Their spread gives its standard error where the rows of a group share their errors.
    """
    terms, count = np.abs(residuals) if robust else np.square(residuals), groups.shape[1]
    means = np.maximum(terms.sum() - groups.T @ terms, 0) / (len(terms) - groups.sum(axis=0))
    without = _MEAN_TO_DEVIATION * means if robust else np.sqrt(means)
    return count * typical_size(residuals, robust) - (count - 1) * without
