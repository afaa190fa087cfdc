"""CIS, the RPA and TDDFT in a job."""

from dataclasses import dataclass, replace

from nhqc_plugin.finish import RawPoles
from nhqc_plugin.hamiltonian.symmetry import detect_group
from nhqc_plugin.methods.blocks import dense_is_quicker
from nhqc_plugin.methods.ionization.choice import KOOPMANS
from nhqc_plugin.methods.ionization.holes import HoleEnergies, correlated_bytes
from nhqc_plugin.methods.response.linear import CIS, Response
from nhqc_plugin.methods.response.rpa import RPA, TDDFT
from nhqc_plugin.methods.response.sizes import direct_bytes, stored_bytes
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.table import Recipe, Request, Sizes
from nhqc_plugin.methods.window import frozen_core, inner_core, koopmans_threshold
from nhqc_plugin.support.units import HARTREE_EV

# Excitations of one symmetry. The time for every line of more grows as the cube of their number.
_MOST_ON_THE_AXIS = 2000
_RESOLUTION = 0.5 / HARTREE_EV


@dataclass(frozen=True)
class ResponseRecipe(Recipe):
    method: type[Response]

    def memory(self, sizes: Sizes, request: Request) -> float:
        correlated = self.method is not TDDFT and request.thresholds != KOOPMANS
        return max(self._response_bytes(sizes, request), correlated_bytes(sizes.mol) if correlated else 0.0)

    def _response_bytes(self, sizes: Sizes, request: Request) -> float:
        mol, group = sizes.mol, detect_group(sizes.mol)
        frozen = inner_core(mol) if request.frozen is None else request.frozen
        counts = mol.nelec[: 2 if mol.spin else 1]
        size = sum(max(count - frozen, 0) * (sizes.functions - count) for count in counts)
        blocks = [size / group.order] * group.order
        if dense_is_quicker(blocks) or sizes.fitting is None:
            return stored_bytes(size, blocks, self.method._coupling)
        bright = blocks[: len(set(group.axis_irreps))]
        return direct_bytes(
            size, bright, sizes.fitting, request.resolution or _resolution(request, blocks[0])
        )

    def solve(self, mf: SCF, request: Request) -> RawPoles:
        koopmans_threshold(mf)
        choice = KOOPMANS if self.method is TDDFT else request.thresholds
        holes = request.shared = request.shared or HoleEnergies(mf, choice)
        window = request.window_above(holes.of(mf).energies.min())
        request.window = request.window or window
        if request.frozen is None:
            request.frozen = frozen_core(mf, window[1], inner_core(mf.mol))
        size = sum(
            max(spin.count - request.frozen, 0) * (len(spin.energies) - spin.count) for spin in mf.orbitals
        )
        notes = []
        if chosen := _resolution(request, size / mf.group.order):
            request.resolution = chosen
            notes.append(
                f"a resolution of {chosen * HARTREE_EV:g} eV was chosen, since the narrow lines of so large "
                "a molecule are many; a resolution of 0 asks for every line"
            )
        options = {"frozen": request.frozen, "resolution": request.resolution, "thresholds": holes}
        raw = self.method(mf, window=window, **options).run().raw_poles()
        caveats = [*raw.caveats, *holes.core_caveats(mf, window[1])]
        return replace(raw, caveats=caveats, notes=[*raw.notes, *notes])


def _resolution(request: Request, block: float) -> float | None:
    """Return the resolution to choose for a job that names none."""
    return _RESOLUTION if request.resolution is None and block > _MOST_ON_THE_AXIS else None


CIS_RECIPE, RPA_RECIPE, TDDFT_RECIPE = ResponseRecipe(CIS), ResponseRecipe(RPA), ResponseRecipe(TDDFT)
