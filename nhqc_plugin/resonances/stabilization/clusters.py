"""From the clouds of the plateaus to resonances with uncertainties, or to reasons for giving none."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nhqc_plugin.resonances.stabilization.cloud import Cloud
from nhqc_plugin.resonances.stationary import in_ev
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray
from nhqc_plugin.support.constants import PADE_TRUNCATION, SINGLE_PLATEAU_FACTOR

_COVERED = 0.8


@dataclass(frozen=True)
class Cluster:
    """What the plateaus at one energy agree on.

    Attributes:
        clouds: one for each plateau, the most stationary first.
        uncertainty: that of Re E, plus i times that of Im E.
        dipole: shape (3,), from the lowest level.
        dipole_uncertainty: the relative one of its size, plus i times that of its phase.
    """

    clouds: tuple[Cloud, ...]
    energy: complex
    uncertainty: complex
    dipole: ComplexArray
    dipole_uncertainty: complex

    def __repr__(self) -> str:
        return f"<Cluster at {in_ev(self.energy.real, -2 * self.energy.imag)}, plateaus: {len(self.clouds)}>"

    @property
    def resolved(self) -> bool:
        """Whether the width exceeds its uncertainty."""
        return self.uncertainty.imag < -self.energy.imag


def clusters_of(clouds: Sequence[Cloud]) -> list[Cluster]:
    """Join the plateaus of different levels that lie at the same energy. Return them in rising order."""
    groups: list[list[Cloud]] = []
    for cloud in sorted(clouds, key=lambda cloud: cloud.curvature):
        homes = [group for group in groups if _belongs(cloud, group)]
        if homes:
            min(homes, key=lambda group: abs(group[0].centre - cloud.centre)).append(cloud)
        else:
            groups.append([cloud])
    return sorted(map(_cluster, groups), key=lambda cluster: cluster.energy.real)


def _belongs(cloud: Cloud, group: list[Cloud]) -> bool:
    """Two plateaus that stand at the same x are two states, however close they lie."""
    first = group[0]
    reach = max(cloud.plateau.reach, first.plateau.reach, -cloud.centre.imag, -first.centre.imag)
    windows = [each.plateau.windows[0] for each in group]
    own = cloud.plateau.windows[0]
    together = any(
        min(own.stop, w.stop) - max(own.start, w.start) > (own.stop - own.start) / 2 for w in windows
    )
    return abs(cloud.plateau.energy - first.plateau.energy) < reach and not together


def _cluster(clouds: list[Cloud]) -> Cluster:
    counts = [len(cloud.energies) for cloud in clouds]
    shares = np.array([1 / (cloud.curvature * cloud.plateau.span**2) for cloud in clouds])
    weights = np.repeat(shares / counts, counts)
    energy, scatter = _centre_and_scatter(np.concatenate([cloud.energies for cloud in clouds]), weights)
    truncation = np.average([(PADE_TRUNCATION / cloud.order) ** 2 for cloud in clouds], weights=shares)
    # A plateau is flattest at the resonance, unless the resonance itself drifts with the basis.
    # The continuation takes such a drift for a width.
    drift = np.average([abs(cloud.centre.real - cloud.plateau.energy) for cloud in clouds], weights=shares)
    uncertainty = scatter + (1 + 1j) * (drift - truncation * energy.imag)
    uncertainty *= SINGLE_PLATEAU_FACTOR if len(clouds) == 1 else 1
    dipole, spread = _dipole(np.vstack([cloud.dipoles for cloud in clouds]), weights)
    # The phase of the dipole falls short as the width does.
    phase = abs(np.angle(np.nansum(dipole**2))) / 2
    return Cluster(tuple(clouds), energy, uncertainty, dipole, spread + truncation * (0.5 + 1j * phase))


def _dipole(dipoles: ComplexArray, weights: RealArray) -> tuple[ComplexArray, complex]:
    known = np.isfinite(dipoles).all(axis=0)
    values = np.where(known, dipoles, 0)
    # Each plateau has its own sign.
    values *= np.where((values @ values[0].conj()).real < 0, -1, 1)[:, None]
    centre = np.array([_centre_and_scatter(component, weights)[0] for component in values.T])
    square = centre @ centre
    spread = _centre_and_scatter(np.sqrt(np.sum(values**2, axis=1) / square), weights)[1] if square else 0j
    return np.where(known, centre, np.nan), spread


def _centre_and_scatter(values: ComplexArray, weights: RealArray) -> tuple[complex, complex]:
    centre = complex(_quantile(values.real, weights, 0.5), _quantile(values.imag, weights, 0.5))
    off = values - centre
    return centre, complex(*(_quantile(np.abs(part), weights, _COVERED) for part in (off.real, off.imag)))


def _quantile(values: Array, weights: RealArray, fraction: float) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), fraction * weights.sum())])
