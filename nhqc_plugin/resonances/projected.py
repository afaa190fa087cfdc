"""An absorbing potential projected on real states: H(η) = H0 - iηW, a small matrix for each η."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.dataset import Dataset, State
from nhqc_plugin.resonances.eta_scan import EtaScan
from nhqc_plugin.resonances.projected_dataset import dataset_at
from nhqc_plugin.resonances.trajectory import Trajectory, checked_grid
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.messages import Message, as_notes, as_warnings, notes_among, warnings_among
from nhqc_plugin.support.writing import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NOISE = 1e-8
# In electrons. Perturbative densities, such as ADC's, count them only nearly.
_MISCOUNT = 0.01


class ProjectedModel:
    """A projected model holds H0, W and dipoles over n real states, in atomic units.

    Element [a, b] is (a_L|O|b_R). The states are orthonormal, or biorthonormal; the matrices need not be
    symmetric. A model does not change; `select` and `replace` return new ones.

    Args:
        h0: the Hamiltonian without the absorber, of shape (n, n), or its n energies.
        w: the absorber, W ≥ 0. Q-Chem and OpenCAP print -W.
        dipoles: r (not -r), of shape (3, n, n) with NaN where unknown, or None.
        labels: n different names. A complex state takes the label of the real one it grows out of.
        reference_energy: the total energy from which positions are counted.
        thresholds: total energies at which a continuum opens, by name. States below them are bound.
        response: the lowest state is the ground state of a response method (TDA, EOM-EE). Its spurious
            imaginary part, common to all states, is then taken from all.
        provenance: passed on to every Dataset.
        messages: notes and warnings, each with its code, which pass to every Dataset.
        notes, caveats: more notes and more warnings, which may be plain text.
    """

    def __init__(
        self,
        h0: ArrayLike,
        w: ArrayLike,
        dipoles: ArrayLike | None = None,
        labels: Iterable[str] | None = None,
        *,
        reference_energy: float | None = None,
        thresholds: Mapping[str, float] | None = None,
        response: bool = False,
        provenance: Mapping[str, Any] | None = None,
        notes: Iterable[str] = (),
        caveats: Iterable[str] = (),
        messages: Iterable[Message] = (),
    ) -> None:
        self.h0 = _hamiltonian(h0)
        size = len(self.h0)
        self.w = _absorber(w, size)
        self.dipoles = None if dipoles is None else _real(dipoles, "dipoles", (3, size, size), unknowns=True)
        if self.dipoles is not None:
            _require_both_triangles(np.abs(self.dipoles).sum(axis=0), "dipoles")
        self._states = Dataset(
            np.diagonal(self.h0), labels=labels, thresholds=thresholds, provenance=provenance
        )
        self.labels = self._states.labels
        self.thresholds = self._states.thresholds
        self.provenance = self._states.provenance
        self.reference_energy = (
            None if reference_energy is None else float(_real(reference_energy, "reference_energy", ()))
        )
        self.response = bool(response)
        given = [*messages, *as_notes(notes), *as_warnings(caveats)]
        self.messages = (*notes_among(given), *warnings_among(given))

    @property
    def notes(self) -> tuple[Message, ...]:
        """The messages that say how the model was made."""
        return notes_among(self.messages)

    @property
    def caveats(self) -> tuple[Message, ...]:
        """The messages that are warnings."""
        return warnings_among(self.messages)

    @classmethod
    def from_densities(
        cls,
        h0: ArrayLike,
        densities: ArrayLike,
        w: ArrayLike,
        dipoles: ArrayLike | None = None,
        labels: Iterable[str] | None = None,
        *,
        overlap: ArrayLike | None = None,
        **options: Any,
    ) -> "ProjectedModel":
        """Project on spin-summed densities of shape (n, n, nao, nao), by O[a, b] = Σ D[a, b] * O.

        The diagonal holds whole densities, with the core, and both triangles must be filled.
        Here `w` (nao, nao) and `dipoles` (3, nao, nao) are integrals over the same functions as the
        densities. Given their `overlap` too, the densities must count the same electrons in every state
        and none between states, which exposes another order of functions. The options are the constructor's.

        Two recipes, which the tests do not cover:

        - adcc on a PySCF reference uses PySCF's AOs. Take the diagonal from ``state.state_dm``, the pairs and
          their transposes from ``State2States(state, initial=i).transition_dm``, and add the two spin parts
          of ``to_ao_basis()``. Spectra need the ground state and ``state.transition_dm`` too.
        - Psi4 orders its AOs differently, so work over the orbitals. Run in C1, write a Molden file with all
          virtual orbitals, and read `mol` and `c` with ``pyscf.tools.molden.load``. Pass
          ``wfn.get_opdm(i, j, "SUM", True)``, with ``c.T @ integrals @ c`` for `w`, `dipoles` and `overlap`.
        """
        size = len(_hamiltonian(h0))
        absorber = _real(w, "w")
        if absorber.ndim != 2 or absorber.shape[0] != absorber.shape[1]:
            raise InputError(f"w must be a square matrix over the AOs, not of shape {absorber.shape}")
        pairs = _real(densities, "densities", (size, size, *absorber.shape)).reshape(size * size, -1)
        if overlap is not None:
            counts = pairs @ _real(overlap, "overlap", absorber.shape).ravel()
            _require_whole_electrons(counts.reshape(size, size))
        if dipoles is not None:
            position = _real(dipoles, "the dipole integrals", (3, *absorber.shape))
            dipoles = (position.reshape(3, -1) @ pairs.T).reshape(3, size, size)
        return cls(h0, (pairs @ absorber.ravel()).reshape(size, size), dipoles, labels, **options)

    @classmethod
    def load(cls, path: PathLike) -> "ProjectedModel":
        """Read a file that `save` wrote."""
        from nhqc_plugin.resonances.projected_file import read_model

        return read_model(path, cls)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the HDF5 file, atomically. An existing file is replaced only with ``overwrite=True``."""
        from nhqc_plugin.resonances.projected_file import write_model

        write_model(self, path, overwrite=overwrite)

    def __len__(self) -> int:
        return len(self.h0)

    def __repr__(self) -> str:
        return (
            f"<ProjectedModel of {len(self)} states, {'without' if self.dipoles is None else 'with'} dipoles>"
        )

    def replace(self, **changes: Any) -> "ProjectedModel":
        """Return a copy with some of the constructor's arguments changed."""
        current = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        if "messages" not in changes:
            # So that `notes` replaces the notes alone, and `caveats` the warnings alone.
            current.update(messages=(), notes=self.notes, caveats=self.caveats)
        return ProjectedModel(**{**current, **changes})

    def select(self, states: Iterable[State]) -> "ProjectedModel":
        """Return the model projected on fewer of the real states."""
        chosen = self._states.indices(states)
        pairs = np.ix_(chosen, chosen)
        return self.replace(
            h0=self.h0[pairs],
            w=self.w[pairs],
            dipoles=None if self.dipoles is None else self.dipoles[:, chosen][:, :, chosen],
            labels=[self.labels[state] for state in chosen],
            response=self.response and np.diagonal(self.h0).argmin() in chosen,
        )

    def trajectory(self, etas: ArrayLike | None = None) -> Trajectory:
        """Follow every state along η. Each keeps the label of the real state that it grows out of.

        The default grid is logarithmic up to η = 0.1, and finer around the best η of the three most stable
        levels. The slopes are analytic: dE/dη = -i (L|W|R).
        """
        grid = None if etas is None else np.sort(checked_grid(etas, "eta"))
        return self._scan.automatic if grid is None else self._scan.along(grid)

    def plot(self, ax: "Axes | None" = None, *, state: State | None = None) -> "Axes":
        """Draw the default trajectory, as `Trajectory.plot` does, and return the main axes."""
        # A model is no Drawable, since a notebook would then start a scan of η merely to show it.
        return self.trajectory().plot(ax, state=state)

    def to_dataset(self, eta: float | None = None, *, corrected: bool = False) -> Dataset:
        """Return the complex energies and dipoles at `eta`, by default the most stable resonance's best.

        The same states at η/2 and 2η are its alternates, and give the uncertainty. One η serves all
        resonances, and a warning names those for which it is far from the best. With `corrected`, all states
        but the continuum get the first-order energy E - η dE/dη, and the dipoles stay as they are.

        Bound states are made real. A diffuse one that the absorber has eaten is unclassified, as doubtful
        levels are. Without a threshold, all states below the first that reaches the absorber are taken for
        bound, and spectra warn if one lost a notable width. For a response method, the ground state's
        spurious Im E is taken from all states.
        """
        if eta is not None and np.ndim(eta):
            raise InputError("to_dataset takes one η; use trajectory for several")
        value = None if eta is None else float(checked_grid(eta, "eta", least=1)[0])
        return dataset_at(self._scan, value, corrected)

    @cached_property
    def _scan(self) -> EtaScan:
        if len(self) == 1:
            warn(
                "a projected CAP on a single state gives no resonance, only a width that grows with η",
                "single-state",
            )
        return EtaScan(self)


def _real(
    values: ArrayLike, name: str, shape: tuple[int, ...] | None = None, unknowns: bool = False
) -> RealArray:
    try:
        array: Array = np.asarray(values)
        if np.iscomplexobj(array) and not array.imag[~np.isnan(array)].any():
            array = array.real
        real = array.astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must hold real numbers: the states are those without the absorber"
        ) from None
    if shape is not None and real.shape != shape:
        raise InputError(f"{name} must have shape {shape}, not {real.shape}")
    if np.isinf(real).any() or (not unknowns and np.isnan(real).any()):
        raise InputError(f"{name} must be finite" + (", or NaN where unknown" if unknowns else ""))
    real.flags.writeable = False
    return real


def _hamiltonian(h0: ArrayLike) -> RealArray:
    matrix = _real(h0, "h0")
    if matrix.ndim == 1:
        matrix = _real(np.diag(matrix), "h0")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"h0 must be a square matrix or a list of energies, not of shape {matrix.shape}")
    return matrix


def _absorber(w: ArrayLike, size: int) -> RealArray:
    matrix = _real(w, "w", (size, size))
    if np.trace(matrix) < 0:
        raise InputError(
            "w is negative, but H = H0 - iηW needs W ≥ 0; Q-Chem and OpenCAP print -W, so negate it"
        )
    _require_both_triangles(matrix, "w")
    return matrix


def _require_both_triangles(matrix: RealArray, name: str) -> None:
    """The eigenvalues of a triangle are its diagonal, so the states would never mix."""
    small, large = sorted(np.abs(np.triu(each, 1)).max() for each in (matrix, matrix.T))
    if small == 0 and large > _NOISE * max(1.0, np.abs(np.diagonal(matrix)).max()):
        raise InputError(f"{name} is filled on one side of its diagonal only; give both [a, b] and [b, a]")


def _require_whole_electrons(counts: RealArray) -> None:
    electrons = max(round(float(np.median(np.diagonal(counts)))), 1)
    errors = np.abs(counts - electrons * np.eye(len(counts)))
    if errors.max() > _MISCOUNT:
        bra, ket = np.unravel_index(errors.argmax(), errors.shape)
        raise InputError(
            f"density [{bra}, {ket}] holds {counts[bra, ket]:.4f} electrons, not {electrons * (bra == ket)}; "
            "check the order and norm of the functions, and give whole densities on the diagonal"
        )
