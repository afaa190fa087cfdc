"""CIS and the RPA in a job."""

from dataclasses import dataclass, replace

from pyscf import gto

from nhqc_plugin.finish import RawPoles
from nhqc_plugin.hamiltonian.symmetry import detect_group
from nhqc_plugin.methods.ionization.holes import HoleEnergies
from nhqc_plugin.methods.response.linear import CIS, RPA, Response, response_bytes
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.table import Recipe, Request
from nhqc_plugin.methods.window import frozen_core, inner_core, koopmans_threshold


@dataclass(frozen=True)
class ResponseRecipe(Recipe):
    method: type[Response]

    def memory(self, mol: gto.Mole, functions: int, frozen: int | None) -> float:
        frozen = inner_core(mol) if frozen is None else frozen
        counts, order = mol.nelec[: 2 if mol.spin else 1], detect_group(mol).order
        size = sum(max(count - frozen, 0) * (functions - count) for count in counts)
        return response_bytes(size, [size / order] * order, self.method._coupling)

    def solve(self, mf: SCF, request: Request) -> RawPoles:
        koopmans_threshold(mf)
        holes = request.shared = request.shared or HoleEnergies(mf, request.thresholds)
        window = request.window_above(holes.of(mf).energies.min())
        request.window = request.window or window
        if request.frozen is None:
            request.frozen = frozen_core(mf, window[1], inner_core(mf.mol))
        options = {"frozen": request.frozen, "resolution": request.resolution, "thresholds": holes}
        raw = self.method(mf, window=window, **options).run().raw_poles()
        return replace(raw, caveats=[*raw.caveats, *holes.core_caveats(mf, window[1])])


CIS_RECIPE, RPA_RECIPE = ResponseRecipe(CIS), ResponseRecipe(RPA)
