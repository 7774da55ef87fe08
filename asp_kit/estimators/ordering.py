"""Where each patient stands in the risk sets, found by a sort that is written for speed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from asp_kit.estimators.sums import BLOCK, Array


@dataclass(frozen=True)
class Order:
    """Which patient is in each slot. Both arrays are (trials, strata, slots)."""

    index: Array
    """Positions in a flattened (trials, patients) array."""
    filled: Array
    """False for the slots that only pad a stratum to the common length."""

    @classmethod
    def longest_first(cls, stratum: Array, time: Array, event: Array) -> Order:
        """Order each stratum from the longest `time` to the shortest.

        At equal times the censored come first, for they are still at risk at the events.
        """
        sizes = stratum.sum(axis=1, keepdims=True)
        filled = np.arange(BLOCK * -(-sizes.max() // BLOCK)) < sizes
        members = np.zeros(filled.shape, dtype=int)
        members[filled] = np.nonzero(stratum)[1]

        index = _rough_order(time, members, filled)
        index += time.shape[1] * np.arange(len(time))[:, None, None]

        # One integer for both: a non-negative float's bits sort as it does, and the last is spare.
        key = (time.view(np.uint64) << 1 | ~event).take(index)
        key[:, ~filled] = 0
        wrong = (key[..., :-1] < key[..., 1:]).any(axis=-1)
        if wrong.any():
            exact = np.argsort(~key[wrong], kind="stable")
            index[wrong] = np.take_along_axis(index[wrong], exact, -1)
        return cls(index, np.broadcast_to(filled, index.shape))

    def arrange(self, value: Array) -> Array:
        """Put (trials, patients) or (trials, covariates, patients) values into the slots."""
        if value.ndim == 2:
            return value.take(self.index)
        trials, p, n = value.shape
        return value.swapaxes(0, 1).reshape(p, trials * n).take(self.index, axis=1).swapaxes(0, 1)

    def restore(self, value: Array, patients: int) -> Array:
        """Put the values in the slots back into a (trials, patients) array."""
        restored = np.zeros(len(value) * patients)
        restored[self.index[self.filled]] = value[self.filled]
        return restored.reshape(-1, patients)


def _rough_order(time: Array, members: Array, filled: Array) -> Array:
    """Each stratum's patients by falling time, rounded. That is the exact order in most trials.

    Sorting 32-bit values is several times faster than sorting positions, so each rounded time
    carries its patient's number in its lowest bits.
    """
    bits, longest = time.shape[1].bit_length(), time.max()
    if bits > 12 or not 1e-100 < longest < np.inf:  # Too little would be left of the times.
        return np.tile(members, (len(time), 1, 1))
    levels = 2 ** (32 - bits) - 1
    packed = (time * ((levels - 1) / longest)).astype(np.int32).view(np.uint32)
    np.subtract(levels - 1, packed, out=packed)
    packed <<= bits
    packed |= np.arange(time.shape[1], dtype=np.uint32)
    packed = packed.take(members, axis=1)
    packed[:, ~filled] = levels << bits
    packed.sort()
    packed &= 2**bits - 1
    return packed.astype(np.intp)
