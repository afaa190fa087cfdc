"""The 2s2p resonance of helium from ordinary, real full CI at scaled exponents."""

import argparse
from pathlib import Path

import numpy as np
from pyscf import fci, gto, scf

import nhqc_plugin as nhqc
from nhqc_plugin.plots.canvas import save_figure
from nhqc_plugin.units import HARTREE_EV

# l, count, smallest exponent, ratio. Below 64 orbitals, PySCF can diagonalise without iterating.
SHELLS = [(0, 13, 0.025, 2.2), (1, 10, 0.0125, 2.0), (2, 4, 0.08, 3.0)]
ROOTS = 10


def levels(scale: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the ground state and the lowest 1Po states, with the z dipole from the first to each."""
    basis = gto.etbs([(l, count, scale * smallest, ratio) for l, count, smallest, ratio in SHELLS])
    mol = gto.M(atom="He", basis={"He": basis}, symmetry="D2h", verbose=0)
    mf = scf.RHF(mol).run()
    solver = fci.FCI(mf).set(pspace_size=2000, davidson_only=False)
    ground_energy, ground = solver.kernel(wfnsym="Ag")
    energies, vectors = solver.kernel(wfnsym="B1u", nroots=2 * ROOTS + 4)
    # With two electrons, a singlet's coefficients are a symmetric matrix.
    singlets = [k for k, vector in enumerate(vectors) if np.vdot(vector, vector.T) > 0][:ROOTS]
    z = mf.mo_coeff.T @ mol.intor("int1e_r")[2] @ mf.mo_coeff
    dipoles = [np.vdot(z, solver.trans_rdm1(ground, vectors[k], len(z), 2)) for k in singlets]
    return np.array([ground_energy, *energies[singlets]]), np.array([0, *dipoles])


def series(points: int = 41) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    scales = np.geomspace(0.45, 2.2, points)
    energies, dipoles = zip(*map(levels, scales), strict=True)
    return scales, np.array(energies), np.array(dipoles)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("helium-stabilization"))
    parser.add_argument("--quick", action="store_true", help="fewer points")
    args = parser.parse_args()

    graph = nhqc.Stabilization(*series(21 if args.quick else 41))
    save_figure(graph.plot().figure, args.output / "helium-stabilization.png")
    for line in nhqc.fano_lines(graph.to_dataset()):
        print(
            f"{line.omega * HARTREE_EV:.3f} ± {line.omega_uncertainty * HARTREE_EV:.3f} eV, "
            f"Γ = {1e3 * line.width * HARTREE_EV:.1f} ± {1e3 * line.width_uncertainty * HARTREE_EV:.1f} meV, "
            f"q = {line.q:.2f} ± {line.q_uncertainty:.2f}"
        )
