# SPDX-License-Identifier: GPL-3.0-or-later
"""P-HBKF and D-HBKF with the paper's full matrices. Numbers in brackets are its equations.

Nothing here uses the orthogonality of the code to shrink a matrix. Each antenna sends unit power.
"""

import numpy as np

# Codewords X [tx, slot] as functions of the symbols.
CODES = {
    1: lambda a: np.array([[a]]),
    2: lambda a, b: np.array([[a, -np.conj(b)], [b, np.conj(a)]]),
    4: lambda a, b, c: (
        np.sqrt(4 / 3)
        * np.array(
            [
                [a, -np.conj(b), -np.conj(c), 0],
                [b, np.conj(a), 0, -np.conj(c)],
                [c, 0, np.conj(a), np.conj(b)],
                [0, c, -b, a],
            ]
        )
    ),
}


class DenseHbkf:
    def __init__(
        self, taps, rx, tx, rho, noise_variance, conventional=False, fft_size=64, iterations=50
    ):
        self.taps, self.rx, self.tx, self.rho, self.noise = taps, rx, tx, rho, noise_variance
        self.conventional, self.iterations = conventional, iterations
        self.dft = np.exp(-2j * np.pi * np.outer(np.arange(fft_size), np.arange(taps)) / fft_size)
        self.h = np.zeros(taps * rx * tx, complex)
        self.m = np.eye(len(self.h)) if conventional else None
        self.gamma = np.ones(taps)

    def pilot_update(self, received, symbols, carriers):
        """Algorithm 1. `received` is [carrier, slot, rx] and `symbols` [carrier, symbol]."""
        self.h, self.m, self.gamma = self._iterate(received[None], symbols[None], carriers)

    def data_update(self, received, known, pilots, points):
        """Section VI, on [codeword, carrier, slot, rx]. Returns the symbols."""
        h, m, _ = self._iterate(received[:1, pilots], known[:1, pilots], pilots)

        def decide(h, m):
            return np.where(known != 0, known, self._detect(received, h, m, points))

        self.h, self.m, self.gamma = self._iterate(
            received, decide(h, m), range(len(self.dft)), decide
        )
        return decide(self.h, self.m)

    def response(self, h=None):
        """(64): [FFT bin, rx, tx]."""
        taps = (self.h if h is None else h).reshape(self.rx, self.tx, self.taps)
        return np.einsum("kl,rtl->krt", self.dft, taps)

    def variance(self, m=None):
        """The diagonal of the matrix after (72): [rx, tx, FFT bin]."""
        spread = np.kron(np.eye(self.rx * self.tx), self.dft)
        diagonal = np.sum(spread @ (self.m if m is None else m) * spread.conj(), axis=1)
        return diagonal.real.reshape(self.rx, self.tx, -1)

    def _dictionary(self, symbols, carriers):
        """(55), (56) and (58)."""
        dft = np.kron(np.eye(self.tx), self.dft[list(carriers)])
        stacked = []
        for codeword in symbols:
            x = np.array([CODES[self.tx](*row) for row in codeword])
            slots = [[np.diag(x[:, t, slot]) for t in range(self.tx)] for slot in range(x.shape[2])]
            stacked.append(np.block(slots) @ dft)
        return np.kron(np.eye(self.rx), np.vstack(stacked))

    def _iterate(self, received, symbols, carriers, decide=None):
        y = received.transpose(3, 0, 2, 1).ravel()
        phi = self._dictionary(symbols, carriers)
        renewed = 1 - self.rho**2
        gamma = np.ones(self.taps) if self.conventional else self.gamma
        for _ in range(self.iterations):
            error = y - phi @ (self.rho * self.h)  # (76)
            prior = np.diag(np.tile(1 / gamma, self.rx * self.tx))
            sigma = np.linalg.inv(renewed / self.noise * phi.conj().T @ phi + prior)  # (20)
            mu = np.sqrt(renewed) / self.noise * sigma @ (phi.conj().T @ error)
            before = gamma
            gamma = (
                (np.diag(sigma).real + np.abs(mu) ** 2).reshape(-1, self.taps).mean(axis=0)
            )  # (23)
            if decide:
                phi = self._dictionary(decide(*self._kalman(y, phi, gamma)), carriers)
            if np.linalg.norm(gamma - before) <= 1e-5:
                break
        return *self._kalman(y, phi, gamma), gamma

    def _kalman(self, y, phi, gamma):
        innovation = np.diag(np.tile(gamma, self.rx * self.tx))
        last = innovation if self.m is None else self.m  # section III-B
        m = self.rho**2 * last + (1 - self.rho**2) * innovation  # (74)
        gain = (
            m @ phi.conj().T @ np.linalg.inv(self.noise * np.eye(len(y)) + phi @ m @ phi.conj().T)
        )  # (75)
        h = self.rho * self.h + gain @ (y - phi @ (self.rho * self.h))  # (73), (77)
        return h, (np.eye(len(h)) - gain @ phi) @ m  # (78)

    def _detect(self, received, h, m, points):
        """(65) to (72), then the nearest point."""
        count = min(self.tx, 3)
        bases = np.array(
            [CODES[self.tx](*(part * unit)) for part in (1, 1j) for unit in np.eye(count)]
        )
        channel = self.response(h)
        c = np.einsum("krt,bts->ksrb", channel, bases)
        zeta = np.sum(np.abs(channel) ** 2, axis=(1, 2)) + self.variance(m).sum(axis=(0, 1))
        energy = np.sum(np.abs(bases[0]) ** 2) / self.tx
        a = np.einsum("ksrb,cksr->ckb", c.conj(), received).real / (energy * zeta[:, None])
        estimates = a[..., :count] + 1j * a[..., count:]
        return points[np.abs(estimates[..., None] - points).argmin(axis=-1)]
