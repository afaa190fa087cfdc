"""EOM-CCSD for the singlet excitations of a closed shell, and with them its spectrum."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from nhqc_plugin.finish import RawPoles
from nhqc_plugin.linalg.reduced import Eigenpairs
from nhqc_plugin.methods.cc.ccsd import unbound_message, unbound_reference
from nhqc_plugin.methods.cc.eom import EOM
from nhqc_plugin.methods.cc.excitations import Background, excitation_ion, excitation_poles
from nhqc_plugin.methods.cc.ion import IonVectors, solve_ion
from nhqc_plugin.methods.cc.mirrors import find_mirror
from nhqc_plugin.methods.cc.properties import excited_states, response_sources
from nhqc_plugin.methods.cc.response import Request, solve_response
from nhqc_plugin.methods.cc.thresholds import HoleRoots, first_satellite
from nhqc_plugin.methods.cc.transformed import Transformed
from nhqc_plugin.methods.out_of_model import core_potential_warnings
from nhqc_plugin.methods.resolution import Shortfall, attained
from nhqc_plugin.methods.stages import Stage
from nhqc_plugin.methods.window import default_window, stop_below_satellites
from nhqc_plugin.support.arrays import ComplexArray
from nhqc_plugin.support.errors import ConvergenceError, InputError, warn
from nhqc_plugin.support.messages import Message, note
from nhqc_plugin.support.progress import Meter, progress
from nhqc_plugin.support.units import HARTREE_EV


class EOMCCSD(EOM):
    """The spectrum of a closed shell: ``EOMCCSD(mf).run().to_dataset()``.

    Within the window, every bright pole that could be a line or a resonance is converged as a state.

    Args:
        start: a converged RHF, or a CCSD, which is run if it has not been.
    Options:
        frozen: the number of lowest orbitals to leave uncorrelated, or a list of orbitals.
        nroots, target, wfnsym: also converge so many states, nearest to this energy, of these irreps.
        conv_tol, max_cycle: on the residual of each eigenvector, and the iterations.
        window: the photon energies (start, stop) for which the spectrum is converged. By default it takes
            in the bound lines, and ends 25 eV or more above the first threshold (10 eV for an anion),
            or, without a resolution, where the doubly excited states begin.
        conv_tol_spectrum: on the residual of the response equations, relative to their source.
            With a resolution, four times as much will do.
        resolution: a FWHM. The response is then converged at ω + i resolution/2, which is quick even among
            doubly excited states, and finds no lines.
        spectrum: False leaves only the states that `nroots` asks for.
    Results:
        `e`, the excitation energies; `thresholds`, those of EOM-IP; `photon_window`; `to_dataset()`.
    """

    window: tuple[float | None, float | None] | None = None
    conv_tol_spectrum: float = 1e-2
    resolution: float | None = None
    spectrum: bool = True

    thresholds: ComplexArray
    photon_window: tuple[float, float] | None = None

    _backgrounds: list[Background]
    _ionization: HoleRoots
    _ion: IonVectors
    _notes: list[Message]
    _shortfalls: Sequence[Shortfall] = ()

    def kernel(self) -> ComplexArray:
        """Converge the spectrum and the chosen states, and return `e`."""
        self._check_options()
        self._backgrounds, self._notes, self._shortfalls = [], [], ()
        self.photon_window = self._settle_window() if self.spectrum else None
        transformed = self._bound_ground_state()
        reach = max(self.photon_window[1] if self.photon_window else 0, abs(self.target or 0))
        self._ionization = self._solve_thresholds(transformed, reach)
        self.thresholds = self._ionization.energies
        ground = self.ccsd.solve_lambda()
        transformed = transformed.with_relaxed_holes(self._ionization.relaxation)
        self._ion = self._recalled_ion(transformed)
        roots = self._chosen_roots(transformed)
        try:
            if self.spectrum:
                self._solve_spectrum(transformed, roots)
        except ConvergenceError as error:
            self._fail(error)
        for irrep in sorted(roots.keys() - {states.irrep for states in self._states}):
            self._add_with_left_vectors(transformed, irrep, roots[irrep], ground)
        self.converged = self._finish(roots) and not (self._shortfalls or self._trouble)
        return self.e

    def first_threshold(self) -> float:
        """The lowest EOM-IP-CCSD energy, without the spectrum. An unbound anion is an InputError."""
        self._check_options()
        return float(self._solve_thresholds(self._bound_ground_state()).energies[0].real)

    def affordable_stop(self, start: float, stop: float) -> float:
        """`stop`, or the photon energy at which the doubly excited Rydberg states begin, if that is lower.

        They are so many and so narrow that a molecule's spectrum hardly converges among them.
        """
        if self.mol.charge < 0:
            return stop
        return stop_below_satellites((start, stop), self.first_threshold(), self._first_satellite())

    def _recalled_ion(self, transformed: Transformed) -> IonVectors:
        def solve() -> Stage:
            ion = solve_ion(transformed, self.ccsd.solve_lambda(), self._ionization, self._limits())
            return {**ion._asdict(), "converged": True}

        stage = self.ccsd.stages.recall("ion", solve)
        return IonVectors(*(stage[name] for name in IonVectors._fields))

    def _first_satellite(self) -> float:
        return first_satellite(self.ccsd.transformed(), self.ccsd.mf.group.order, self._limits().max_memory)

    def _check_options(self) -> None:
        super()._check_options()
        self.require_positive("conv_tol_spectrum", *["resolution"] * bool(self.resolution))
        ends: Any = (None, None) if self.window is None else self.window
        pair = isinstance(ends, list | tuple | np.ndarray) and len(ends) == 2
        given = [end for end in ends if end is not None] if pair else []
        numbers = pair and all(isinstance(end, Real) and 0 <= float(end) < np.inf for end in given)
        if not numbers or np.any(np.diff(given) <= 0) or ends[1] == 0:
            raise InputError(f"window must be two rising photon energies in hartree, not {self.window!r}")
        if self.nroots is None and self.target is None and (self.wfnsym is not None or not self.spectrum):
            raise InputError("wfnsym and spectrum=False are for chosen states; give nroots or target too")

    def _bound_ground_state(self) -> Transformed:
        if (unbound := unbound_reference(self.ccsd.mf)) is not None:
            raise InputError(unbound)
        return self._ground_state()

    def _solve_thresholds(self, transformed: Transformed, reach: float = 0.0) -> HoleRoots:
        ionization = super()._solve_thresholds(transformed, reach)
        if (first := ionization.energies[0].real) <= 0:
            raise InputError(unbound_message(f"EOM-IP-CCSD gives a threshold of {first * HARTREE_EV:.2f} eV"))
        return ionization

    def _settle_window(self) -> tuple[float, float]:
        start, stop = (None, None) if self.window is None else self.window
        if stop is None:
            low, high = default_window(self.first_threshold(), self.mol.charge)
            stop = high + max((start or 0) - low, 0)
            stop = stop if self.resolution else self.affordable_stop(start or 0, stop)
        return float(start or 0), float(stop)

    def _solve_spectrum(self, transformed: Transformed, roots: dict[int, Eigenpairs]) -> None:
        group = self.ccsd.mf.group
        for irrep in map(int, np.unique(group.axis_irreps)):
            if not transformed.sector(irrep).size or self._copy_from_mirror(transformed, irrep, roots):
                continue
            respond = partial(self._respond, transformed, irrep, roots.get(irrep))
            result = self.ccsd.stages.recall(f"spectrum-{group.irrep_names[irrep]}", respond)
            vectors = result["right"], result["left"]
            self._states.append(excited_states(irrep, result["energies"], *vectors, self.ccsd.solve_lambda()))
            dipoles = result["from_ground"], result["to_ground"]
            self._backgrounds.append(
                Background(irrep, result["poles"], *dipoles, result["exact"], result["projections"])
            )
            if not result["converged"]:
                self._shortfalls = [*self._shortfalls, Shortfall(*result["shortfall"])]
            elif len(result["abandoned"]):
                text = str(self._unconverged(result["abandoned"], "count as continuum"))
                self._notes.append(note("abandoned-states", text))
                warn(self._notes[-1])
        for message in attained(self.resolution, self._shortfalls)[1]:
            warn(message)

    def _respond(self, transformed: Transformed, irrep: int, known: Eigenpairs | None) -> Stage:
        mf, ground = self.ccsd.mf, self.ccsd.solve_lambda()
        name = mf.group.irrep_names[irrep]

        def report(products: int, residual: float) -> None:
            self.log.info("%s  %d products  residual %.2g", name, products, residual)
            meter.approach(residual, request.goal, 2)

        assert self.photon_window is not None
        meter = Meter(f"Spectrum of {name}")
        progress(f"Spectrum of {name}")
        operators = np.tensordot(mf.group.dipole_directions(irrep), mf.integrals.dipole, 1)
        xi, eta = np.array(
            [response_sources(transformed, ground, each, irrep) for each in operators]
        ).swapaxes(0, 1)
        wishes = self.photon_window, self.conv_tol_spectrum, self.resolution
        request = Request(*wishes, self.thresholds, mf.integrals.theta, self._ion)
        return solve_response(transformed.sector(irrep), (xi, eta), request, known, self._limits(), report)

    def _copy_from_mirror(self, transformed: Transformed, irrep: int, roots: dict[int, Eigenpairs]) -> bool:
        mf = self.ccsd.mf
        ours = mf.group.dipole_directions(irrep)
        for states, background in zip(self._states, self._backgrounds, strict=True):
            theirs = mf.group.dipole_directions(states.irrep)
            if len(ours) == len(theirs) == 1 and not {irrep, states.irrep} & {0, *roots}:
                mirror = find_mirror(transformed, mf.integrals, theirs[0], ours[0])
                if mirror is not None:
                    self._states.append(mirror.image(transformed, states, irrep))
                    seen = mirror.projections_image(
                        transformed, background.projections, self._ion, states.irrep, irrep
                    )
                    self._backgrounds.append(replace(background, irrep=irrep, projections=seen))
                    return True
        return False

    def raw_poles(self) -> RawPoles:
        """Return the unaltered results. A spectrum that stopped short has a coarser resolution."""
        if self._trouble or not (self._shortfalls and self._is_current()):
            self.require_converged()
        resolution, missed = attained(self.resolution, self._shortfalls)
        raw, orbitals = excitation_poles(
            self.ccsd, self._states, self._backgrounds, self._ionization, self._ion, self.photon_window
        )
        raw = replace(
            raw.with_validity(resolution=resolution), messages=[*raw.messages, *self._notes, *missed]
        )
        if self.photon_window is None:
            return raw
        raw = replace(
            raw, messages=[*raw.messages, *core_potential_warnings(self.mol, self.photon_window[1])]
        )
        return replace(raw, ion=excitation_ion(self.ccsd, raw, self._ion, orbitals, self._first_satellite()))
