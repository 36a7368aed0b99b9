# SPDX-License-Identifier: GPL-3.0-or-later
"""HS-EM as the paper writes it. Numbers in brackets are its equations."""

import numpy as np


def hs_em(received, candidates, noise_variance, pilots, iterations):
    """`candidates` is [header, tx, time], and `received` holds the `pilots` first."""
    known = list(zip(received.T, pilots.T, strict=False))
    soft = []
    for y, options in zip(
        received[:, pilots.shape[1] :].T, candidates.transpose(2, 0, 1), strict=True
    ):
        distinct = np.unique(options, axis=0).astype(complex)
        known.append((y, distinct[0])) if len(distinct) == 1 else soft.append((y, distinct))
    hard_cross = sum(np.outer(y, x.conj()) for y, x in known)
    hard_gram = sum(np.outer(x, x.conj()) for _, x in known)
    channel = hard_cross @ np.linalg.inv(hard_gram)
    for _ in range(iterations):
        cross, gram = hard_cross.copy(), hard_gram.copy()
        for y, options in soft:
            likelihoods = np.exp(
                -(np.linalg.norm(y - options @ channel.T, axis=1) ** 2) / noise_variance
            )
            for probability, u in zip(likelihoods / likelihoods.sum(), options, strict=True):
                cross += probability * np.outer(y, u.conj())
                gram += probability * np.outer(u, u.conj())
        channel = cross @ np.linalg.inv(gram)  # (6)
    return channel
