"""What CIS, RPA and FCI share: a ground state, and final states found block by block."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from nhqc_plugin.dataset import DipoleTable
from nhqc_plugin.dataset.orbitals import Orbitals
from nhqc_plugin.finish import RawPoles
from nhqc_plugin.hamiltonian.sphere.size import SphereSize
from nhqc_plugin.linalg.reduced import Operator
from nhqc_plugin.methods.blocks import (
    Roots,
    StoppedShort,
    damped_roots,
    dense_is_quicker,
    joined,
    reduced_roots,
)
from nhqc_plugin.methods.outgoing import Response
from nhqc_plugin.methods.pairs import PairForm
from nhqc_plugin.methods.resolution import Damped, Shortfall, attained
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.states import StateMethod
from nhqc_plugin.methods.window import default_window
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.constants import DIFFUSE_LARGEST, DIFFUSE_REACH, USUAL_RESOLUTION
from nhqc_plugin.support.errors import InputError, suggestion
from nhqc_plugin.support.messages import PARTIAL_LINES, note

_SOLVERS = ("auto", "dense", "reduced")
# The reduced solver makes eigenpairs of the strongest poles that could be lines or narrow resonances.
_NARROW = 0.01
_FAINT = 1e-3
_MOST_REFINED = 24
# Energies of the photoelectron, in hartree.
_USUAL_REACH = DIFFUSE_REACH * DIFFUSE_LARGEST
_FASTEST = 6.0


class AbsorptionMethod(StateMethod):
    """The public subclasses describe the options."""

    solver: str = "auto"
    window: tuple[float, float] | Callable[[float], tuple[float, float]] | None = None
    conv_tol: float = 2e-2
    resolution: float | None = None

    # By irrep of the transition. The values are excitation energies, and the moments are dipoles.
    _roots: dict[int, Roots]
    # At a resolution, the strong lines below this photon energy are still converged as states.
    _lines_below = 0.0
    # On the real axis, no pole above this energy is refined for its own sake.
    _refined_below = np.inf

    def _take_reference(self, size: SphereSize | None = None) -> None:
        super()._take_reference(size)
        # The sphere's orbitals are no Gaussians, so it has no overlaps between geometries.
        self._pair_form = PairForm(self._scf.integrals if isinstance(self._scf, SCF) else None)

    @abstractmethod
    def _pairs(self, state: int) -> ComplexArray:
        """Return the pairs of one state over the AOs, as `PairForm` takes them."""

    def _pairs_of(self, states: IndexArray) -> Orbitals:
        return self._pair_form.orbitals((state, self._pairs(state)) for state in states.tolist())

    def raw_poles(self) -> RawPoles:
        """Return the unaltered results."""
        raw = super().raw_poles()
        return replace(raw, on_demand=replace(raw.on_demand, pairs_of=self._pairs_of))

    def _check_solver(self) -> None:
        if self.solver not in _SOLVERS:
            raise InputError(f"unknown solver {self.solver!r}; {suggestion(str(self.solver), _SOLVERS)}")
        self.require_positive("conv_tol", "max_memory")
        self.require_positive(*["resolution"] * bool(self.resolution))
        if not (self.window is None or callable(self.window) or _is_window(self.window)):
            raise InputError(f"window must be two rising photon energies in hartree, not {self.window!r}")

    def _use_reduced(self, blocks: Sequence[float]) -> bool:
        self._check_solver()
        return self.solver == "reduced" or (self.solver == "auto" and not dense_is_quicker(blocks))

    def _window(self, threshold: float) -> tuple[float, float]:
        window = default_window(max(threshold, 0), self.mol.charge) if self.window is None else self.window
        start, stop = window(threshold) if callable(window) else window
        return float(start), float(stop)

    def _windowed_roots(
        self,
        on_the_axis: Callable[[tuple[float, float]], Roots],
        damped: Callable[[float, Roots | None], Roots],
        window: tuple[float, float],
    ) -> Roots:
        """Solve one block in a subspace. One that stops short of the real axis is done at a resolution.

        `damped` takes a resolution, and lines whose part of the spectrum it must keep apart.
        """
        if self.resolution:
            lines = None
            if self._lines_below > 0:
                with suppress(StoppedShort):
                    found = on_the_axis((0.0, self._lines_below))
                    lines = found.select(found.exact & (found.values.real < self._lines_below))
            return damped(self.resolution, lines)
        try:
            return on_the_axis(window)
        except StoppedShort as error:
            residual = error.residual
        roots = damped(USUAL_RESOLUTION, None)
        return replace(roots, shortfall=roots.shortfall or Shortfall(residual, USUAL_RESOLUTION))

    def _symmetric_roots(
        self, operator: Operator, sources: ComplexArray, window: tuple[float, float]
    ) -> Roots:
        def on_the_axis(part: tuple[float, float]) -> Roots:
            refine = self._worth_refining(part[1])
            return reduced_roots(operator, (sources, sources), part, refine, self.conv_tol, self.max_memory)

        def damped(resolution: float, lines: Roots | None) -> Roots:
            rest = sources if lines is None else sources - lines.right @ lines.vectors.T
            goal = Damped(window, self.conv_tol, rest, np.asarray)
            return joined(lines, damped_roots(operator, rest, goal, resolution, self.max_memory))

        return self._windowed_roots(on_the_axis, damped, window)

    def _worth_refining(self, stop: float) -> Callable[[ComplexArray, ComplexArray], Array]:
        stop = min(stop, self._refined_below)

        def refine(omega: ComplexArray, residues: ComplexArray) -> Array:
            strengths = (
                np.abs(2 / 3 * omega * residues) * (np.abs(omega.imag) < _NARROW) * (omega.real < stop)
            )
            return strengths > max([_FAINT, *np.sort(strengths)[:-_MOST_REFINED][-1:]])

        return refine

    def _in_order(self, parts: Iterable[Array]) -> Array:
        """Join the blocks' rows, one for each root, in the poles' order, after a ground row of zeros."""
        joined = np.concatenate(list(parts))
        omega = np.concatenate([roots.values for roots in self._roots.values()])
        return np.insert(joined[np.argsort(omega.real, kind="stable")], 0, 0, axis=0)

    def _collect(
        self,
        ground: complex,
        irrep: int,
        weights: list[RealArray],
        window: tuple[float, float] | None,
        *,
        complete: bool,
        **fields: Any,
    ) -> ComplexArray:
        """Record the roots of all blocks in one order, after the `ground` pole, and return their values.

        `weights` follow the order of `_roots`. `complete` says that excited states lack no final state.
        """
        blocks = self._roots.values()
        omega = np.concatenate([np.zeros(0, complex), *(roots.values for roots in blocks)])
        order = np.argsort(omega.real, kind="stable")

        def gathered(parts: list[Array], first: Any) -> Array:
            return np.append(first, np.concatenate([np.full(0, first), *parts])[order])

        steps = gathered([np.full(len(roots.values), step) for step, roots in self._roots.items()], 0)
        self._columns = gathered([np.arange(len(roots.values)) for roots in blocks], -1)
        self._inherited["provenance"]["solver"] = "reduced" if window else "dense"
        if window and (self._lines_below > 0 or not self.resolution):
            others = ", and no resonances" if self.resolution else " and narrow resonances"
            partial = f"the reduced solver found only the stronger bound lines{others}"
            fields["messages"] = [*fields["messages"], note(PARTIAL_LINES, partial)]
        resolution, missed = attained(self.resolution, [roots.shortfall for roots in blocks])
        fields["messages"] = [*fields["messages"], *missed]
        self._inherited["validity"] = replace(
            self._inherited["validity"], window=window, resolution=resolution
        )
        self._record(
            steps ^ irrep,
            poles=np.append(ground, ground.real + omega[order]),
            exact=gathered([roots.exact for roots in blocks], True),
            truncated=np.append(False, np.full(len(omega), not complete)),
            weights=self._in_order(weights),
            **fields,
        )
        return omega[order]

    def _overlaps(self, seen: Callable[[int, ComplexArray], ComplexArray]) -> ComplexArray:
        """Return the overlaps of `ChannelResponse`, from `seen`, which gives one irrep's as rows."""
        parts = [[seen(irrep, roots.vectors) for irrep, roots in self._roots.items()]]
        if any(roots.residuals is not None for roots in self._roots.values()):
            parts.append(
                [
                    seen(irrep, 0 * roots.vectors if roots.residuals is None else roots.residuals)
                    for irrep, roots in self._roots.items()
                ]
            )
        return np.vstack([self._in_order(part)[1:].T for part in parts])

    def _response(self, dipoles: DipoleTable) -> Response:
        """Return the excited poles, for the amplitudes. Dense ones serve as far as the basis reaches."""
        raw, finals = self._raw, np.arange(1, len(self._raw.poles))
        threshold = min(channel.energy.real for channel in raw.channels) - raw.poles[0].real
        stop, reach = self._window(threshold)[1], min(raw.validity.reach or np.inf, _FASTEST)
        stop = stop if raw.validity.window else max(stop, threshold + min(reach, _USUAL_REACH))
        moments = np.nan_to_num(dipoles.block(finals, np.zeros(1, np.intp))[..., 0].T)
        return Response(
            raw.poles[0].real, raw.poles[1:], moments, finals, stop, 2 * reach, raw.validity.resolution
        )

    def _ground_dipoles(self) -> Iterator[tuple[IndexArray, IndexArray, ComplexArray]]:
        ground, irreps = np.zeros(1, np.intp), self._irreps
        directions = self._group.dipole_directions(0)
        if len(directions):
            yield ground, ground, self._dipoles(directions, ground, ground)
        for step, roots in self._roots.items():
            finals = 1 + np.flatnonzero(irreps[1:] == irreps[0] ^ step)
            if roots.left.size:
                yield ground, finals, roots.left[:, None, self._columns[finals]]
                yield finals, ground, roots.right[:, self._columns[finals], None]


def _is_window(window: Any) -> bool:
    try:
        start, stop = map(float, window)
    except (TypeError, ValueError):
        return False
    return 0 <= start < stop < np.inf
