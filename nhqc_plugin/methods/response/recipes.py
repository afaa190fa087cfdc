"""CIS and the RPA in a job."""

from dataclasses import dataclass

from pyscf import gto

from nhqc_plugin.finish import RawPoles
from nhqc_plugin.hamiltonian.symmetry import detect_group
from nhqc_plugin.methods.response.linear import CIS, RPA, Response, response_bytes
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.table import Recipe, Request
from nhqc_plugin.methods.window import frozen_core, koopmans_threshold


@dataclass(frozen=True)
class ResponseRecipe(Recipe):
    method: type[Response]

    def memory(self, mol: gto.Mole, functions: int, frozen: int) -> float:
        counts, order = mol.nelec[: 2 if mol.spin else 1], detect_group(mol).order
        size = sum(max(count - frozen, 0) * (functions - count) for count in counts)
        return response_bytes(size, [size / order] * order, self.method._coupling)

    def solve(self, mf: SCF, request: Request) -> RawPoles:
        window = request.window_above(koopmans_threshold(mf))
        request.window = request.window or window
        request.frozen = frozen_core(mf, window[1]) if request.frozen is None else request.frozen
        return self.method(mf, frozen=request.frozen, window=window).run().raw_poles()


CIS_RECIPE, RPA_RECIPE = ResponseRecipe(CIS), ResponseRecipe(RPA)
