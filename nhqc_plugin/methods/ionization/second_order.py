"""Ionization energies from the opposite-spin part of the second-order self-energy."""

import numpy as np
from pyscf import lib, scf

from nhqc_plugin.support.arrays import RealArray

# In hartree. An inner hole lies among its satellites, and this averages over their poles.
_DAMPING = 0.25
_NEWTON_STEPS = 4


def by_spin(values: RealArray, mf: scf.hf.SCF) -> list[RealArray]:
    return list(values) if isinstance(mf, scf.uhf.UHF) else [values]


def second_order_energies(mf: scf.hf.SCF) -> list[RealArray]:
    """Return, for each spin, the energy that removes each electron of a real, density-fitted SCF.

    It solves ω = ε_p + Σ(ω), where, with j and b of the other spin,
    Σ(ω) = Σ (pi|jb)² / (ω - ε_i - ε_j + ε_b) + Σ (pa|jb)² / (ω - ε_a - ε_b + ε_j).
    """
    energies, orbitals = by_spin(mf.mo_energy, mf), by_spin(mf.mo_coeff, mf)
    counts = [int(np.count_nonzero(each)) for each in by_spin(mf.mo_occ, mf)]
    blocks = [
        [
            each[:, :count].T @ lib.unpack_tril(block) @ each
            for each, count in zip(orbitals, counts, strict=True)
        ]
        for block in mf.with_df.loop()
    ]
    factors = [np.concatenate(parts) for parts in zip(*blocks, strict=True)]
    results = []
    for spin, (own, count) in enumerate(zip(energies, counts, strict=True)):
        other, filled = energies[-1 - spin], counts[-1 - spin]
        gaps = (other[filled:] - other[:filled, None]).ravel()
        pairs = factors[-1 - spin][:, :, filled:].reshape(len(factors[0]), len(gaps))
        poles = own[:, None] + np.where(np.arange(len(own)) < count, -1, 1)[:, None] * gaps
        results.append(
            np.array(
                [-_quasiparticle(own[p], (factors[spin][:, p].T @ pairs) ** 2, poles) for p in range(count)]
            )
        )
    return results


def _quasiparticle(orbital_energy: float, strengths: RealArray, poles: RealArray) -> float:
    omega = orbital_energy
    for _ in range(_NEWTON_STEPS):
        distances = omega - poles
        squares = distances**2
        weights = strengths * squares / (squares**2 + _DAMPING**4)
        omega += (orbital_energy + np.sum(weights * distances) - omega) / (1 + weights.sum())
    return float(omega)
