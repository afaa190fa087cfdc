"""A stabilization graph, its resonances, and the Dataset of them."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.dataset import BOUND, RESONANCE, Dataset, DipoleTable
from nhqc_plugin.resonances.stabilization.cloud import Cloud, continued
from nhqc_plugin.resonances.stabilization.clusters import Cluster, clusters_of
from nhqc_plugin.resonances.stabilization.levels import ordered_graph
from nhqc_plugin.resonances.stabilization.plateaus import FEWEST_POINTS, Plateau, count_bound, find_plateaus
from nhqc_plugin.resonances.stationary import in_ev
from nhqc_plugin.support.arrays import ComplexArray
from nhqc_plugin.support.drawable import Drawable
from nhqc_plugin.support.errors import ConvergenceError, first_few, warn
from nhqc_plugin.support.messages import Message, as_notes, note, warning
from nhqc_plugin.support.units import HARTREE_EV

_SPARSE = warning("sparse-plateau", f"fewer than {FEWEST_POINTS} points lie on it; compute more of them")
_UNCROSSED = warning(
    "uncrossed-plateau",
    "no other level comes near it, as at an avoided crossing; add levels, or widen the range",
)
_SCATTERED = warning(
    "scattered-plateau",
    "the results do not cluster at a width; it is no resonance, or it needs more digits or a better basis",
)
_NO_PLATEAU = (
    "the graph has no plateau, so it shows no resonance; a plateau needs an avoided crossing on each side, "
    "so widen the range of the scale, or add levels"
)


class Stabilization(Drawable):
    """A stabilization graph holds real levels along a scale of the basis, and the resonances they give.

    The arguments are those of `stabilization`, with notes to pass on to the Dataset. `plot` draws the
    levels with their plateaus, and beside them the stationary points of each resonance.

    Attributes:
        parameters, energies: the graph, with both in rising order.
        plateaus: every plateau that was found.
        clusters: what the plateaus at each energy gave.
        resonances: the clusters that have a width, in rising order, with its `energy` and `uncertainty`.
        rejected: each plateau that gave no resonance, with the reason.
        warnings: why plateaus were rejected. `to_dataset` issues these, and the Dataset does not keep them.
    """

    _drawing = "stabilization:draw_stabilization"

    def __init__(
        self,
        parameters: ArrayLike,
        energies: ArrayLike,
        dipoles: ArrayLike | None = None,
        *,
        notes: Iterable[str] = (),
    ) -> None:
        self.parameters, self.energies, self._dipoles = ordered_graph(parameters, energies, dipoles)
        self.notes = as_notes(notes)
        if self.energies.size < np.size(energies):
            self.notes.append(
                note(
                    "merged-levels",
                    "degenerate levels count as one, whose dipole has their strength but no direction",
                )
            )
        # In the logarithm, a length and an exponent give the same graph.
        x = np.log(self.parameters) if self.parameters[0] > 0 else self.parameters
        self._bound = count_bound(self.energies)
        levels = range(self._bound, self.energies.shape[1])
        self.plateaus = [plateau for level in levels for plateau in find_plateaus(x, self.energies, level)]
        self.rejected: list[tuple[Plateau, Message]] = []
        clouds: list[Cloud] = []
        for plateau in self.plateaus:
            if not plateau.crossed or not plateau.windows:
                self.rejected.append((plateau, _SPARSE if plateau.crossed else _UNCROSSED))
                continue
            cloud = continued(x, self.energies[:, plateau.level], self._dipoles[:, plateau.level], plateau)
            if cloud is None:
                self.rejected.append((plateau, _SCATTERED))
            else:
                clouds.append(cloud)
        self.clusters = clusters_of(clouds)
        self.resonances = [cluster for cluster in self.clusters if cluster.resolved]
        for cluster in self.clusters:
            self.rejected += [(cloud.plateau, _SCATTERED) for cloud in cluster.clouds if not cluster.resolved]

    def __repr__(self) -> str:
        points, levels = self.energies.shape
        found = first_few([in_ev(each.energy.real, -2 * each.energy.imag) for each in self.resonances], 2)
        return f"<Stabilization of {levels} levels at {points} scales: {found or 'no resonance'}>"

    @property
    def labels(self) -> list[str]:
        """The names of the resonances."""
        return [f"resonance {number}" for number in range(1, len(self.resonances) + 1)]

    @property
    def warnings(self) -> list[Message]:
        places: dict[Message, list[str]] = {}
        for plateau, reason in sorted(self.rejected, key=lambda pair: pair[0].energy):
            known = any(abs(plateau.energy - each.energy.real) < plateau.reach for each in self.resonances)
            if not known and not (reason.code == _UNCROSSED.code and self.resonances):
                places.setdefault(reason, []).append(f"{plateau.energy * HARTREE_EV:.3f}")
        return [
            reason.reworded(
                f"no resonance comes from the plateau at {first_few(list(dict.fromkeys(energies)))} eV: "
                f"{reason}"
            )
            for reason, energies in places.items()
        ]

    @property
    def caveats(self) -> list[Message]:
        """The warnings that stay with the Dataset."""
        warnings = []
        lone = [
            name for name, each in zip(self.labels, self.resonances, strict=True) if len(each.clouds) == 1
        ]
        if lone:
            text = (
                f"one plateau alone gives {first_few(lone)}, so nothing confirms it and the uncertainty may "
                "be too small; widen the range of the scale"
            )
            warnings.append(warning("single-plateau", text))
        if not self._bound and not np.isnan(self._dipoles).all():
            text = "the lowest level moves with the scale, so it is no bound state, and no dipoles were kept"
            warnings.append(warning("no-bound-level", text))
        return warnings

    def to_dataset(self) -> Dataset:
        """Return the bound levels and the resonances. Raises ConvergenceError if there is no resonance."""
        if not self.resonances:
            raise ConvergenceError("; ".join(self.warnings) or _NO_PLATEAU)
        for message in (*self.warnings, *self.caveats):
            warn(message)
        # Where the basis suits the lowest resonance, the errors of the bound levels are most like its own.
        window = self.resonances[0].clouds[0].plateau.windows[-1]
        bound = self.energies[window, : self._bound]
        # Levels that cross leave their dipoles in no fixed order, so those of one point are taken.
        lines = self._dipoles[(window.start + window.stop) // 2, : self._bound]
        energies = np.array([*bound.mean(axis=0), *(each.energy for each in self.resonances)])
        errors = [*-np.ptp(bound, axis=0) / 2, *(each.uncertainty.conjugate() for each in self.resonances)]
        rounding = max(cloud.plateau.rounding for each in self.resonances for cloud in each.clouds)
        notes = [
            *self.notes,
            note(
                "resonant-part-only",
                f"the resonances were continued from a stabilization graph of {len(self.parameters)} points; "
                "its continuum is left out, so a cross section is the resonant part alone",
            ),
        ]
        if rounding:
            notes.append(
                note("rounded-energies", f"the energies are rounded to {rounding * HARTREE_EV:.2g} eV")
            )
        data = Dataset(
            energies,
            self._table([*lines, *(each.dipole for each in self.resonances)]),
            [*(f"bound {number}" for number in range(1, self._bound + 1)), *self.labels],
            kinds=[BOUND] * self._bound + [RESONANCE] * len(self.resonances),
            provenance={"method": "stabilization", "scales": self.parameters},
            messages=[*notes, *self.caveats],
        )
        shifted = self._table([*lines, *map(_shifted_dipole, self.resonances)])
        return data.replace(alternates=[data.replace(energies=energies + errors, dipoles=shifted)])

    def _table(self, dipoles: list[ComplexArray]) -> DipoleTable | None:
        if not self._bound:
            return None
        finals, row = np.arange(1, len(dipoles)), np.array(dipoles[1:]).T[:, None]
        return DipoleTable.from_blocks(len(dipoles), [([0], finals, row), (finals, [0], row.swapaxes(1, 2))])


def _shifted_dipole(cluster: Cluster) -> ComplexArray:
    """Return the dipole moved by its uncertainty, towards the real axis, where q changes fastest."""
    towards = -1 if np.nansum(cluster.dipole**2).imag > 0 else 1
    error = cluster.dipole_uncertainty
    return cluster.dipole * (1 + error.real) * np.exp(1j * towards * min(error.imag, np.pi / 2))


def stabilization(parameters: ArrayLike, energies: ArrayLike, dipoles: ArrayLike | None = None) -> Dataset:
    """Return the bound levels and the resonances of a stabilization graph.

    Each plateau of a level E(α) is continued by Padé approximants to the complex α at which dE/dα = 0,
    and its dipole to the same α. The Dataset's one alternate lies one uncertainty away.

    The approximants are in ln α. The result is the median of their stationary points, in which a plateau
    counts for more the flatter E is there. Three parts add up to the uncertainty: the distance that holds 80%
    of the points; (2.5/k)² Γ/2, where the data support k coefficients, as chosen on wells with known poles;
    and the distance from Re E to the flattest point of the plateau. With a single plateau it is widened by
    half. A plateau gives no resonance if no other level comes near it, if it has fewer than 7 points, or if
    the width does not exceed its uncertainty; a warning gives its energy and the reason.

    Args:
        parameters: the scale of the basis at each point, in any order.
        energies: real levels of one symmetry in hartree, of shape (points, levels), in any order.
        dipoles: with any signs, from the lowest level to each: (points, 3, levels), or (points, levels)
            along z alone, or whole matrices (points, 3, levels, levels). NaN where unknown.

    Raises:
        ConvergenceError: the graph has no plateau, or the results do not cluster.
    """
    return Stabilization(parameters, energies, dipoles).to_dataset()
