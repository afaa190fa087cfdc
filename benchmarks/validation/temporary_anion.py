"""The ²Πg shape resonance of N2-, by EOM-EA-CCSD with each way of absorbing the electron, and by sep."""

from collections.abc import Iterator

import numpy as np
from pyscf import cc, scf
from pyscf.cc import eom_rccsd

import nhqc_adapters
import nhqc_plugin as nhqc
from benchmarks.nitrogen import diffuse_at_centre, diffuse_on_atoms
from benchmarks.validation import Comparison
from nhqc_plugin.dataset import RESONANCE
from nhqc_plugin.resonances.summary import discrete_poles
from nhqc_plugin.support.units import HARTREE_EV

BOX = nhqc.Box(2.76, 2.76, 4.88)
QCHEM = "Q-Chem, from OpenCAP's examples"
OPENCAP = "OpenCAP tutorial"
ZUEV = "Zuev et al., J. Chem. Phys. 141, 024102 (2014), as quoted by others"
ATTACHMENT_EV = (1.3175, 2.5538, 4.1296, 8.1448)


def _pole(
    name: str, energy: complex, published: tuple[float, float], source: str, tolerance: float | None = None
) -> Iterator[Comparison]:
    yield Comparison(f"N2- {name}, position (eV)", energy.real * HARTREE_EV, published[0], source, tolerance)
    yield Comparison(
        f"N2- {name}, width (eV)", -2 * energy.imag * HARTREE_EV, published[1], source, tolerance
    )


def without_absorber() -> Iterator[Comparison]:
    mf = nhqc.RHF(diffuse_at_centre(), nhqc.CAP(0.0, BOX)).run()
    eom = nhqc.EOMEA(mf, frozen=2, nroots=4, wfnsym="B2g").run()
    yield Comparison("N2 CCSD energy (hartree)", eom.ccsd.e_tot.real, -109.36195558, QCHEM, 1e-6)
    for root, (energy, published) in enumerate(zip(eom.e, ATTACHMENT_EV, strict=True), 1):
        yield Comparison(
            f"N2- B2g attachment energy {root} (eV)", energy.real * HARTREE_EV, published, QCHEM, 1e-3
        )


def pyscf_b2g_roots() -> eom_rccsd.EOMEA:
    """PySCF cannot be asked for an irrep, so it follows the five lowest B2g configurations."""
    mf = scf.RHF(diffuse_at_centre()).set(max_memory=12000).run()
    solver = eom_rccsd.EOMEA(cc.CCSD(mf, frozen=2).run())
    irreps = np.asarray(mf.orbsym)[2:]
    holes, particles = irreps[:5], irreps[5:]
    b2g = mf.mol.irrep_id[mf.mol.irrep_name.index("B2g")]
    allowed = np.append(particles, holes[:, None, None] ^ particles[:, None] ^ particles) == b2g
    intermediates = solver.make_imds()
    diagonal = np.where(allowed, solver.get_diag(intermediates), np.inf)
    guesses = [(np.arange(len(allowed)) == place).astype(float) for place in np.argsort(diagonal)[:12]]
    product = solver.matvec
    solver.matvec = lambda vector, *rest: np.where(allowed, product(vector, *rest), 0)
    solver.get_init_guess = lambda *_: guesses
    solver.kernel(nroots=5, imds=intermediates)
    return solver


def projected() -> Iterator[Comparison]:
    model = nhqc_adapters.from_pyscf(pyscf_b2g_roots(), cap=BOX)
    best = model.trajectory(np.linspace(0, 0.05, 101)).best()
    assert best.corrected is not None
    for name, point, published in (
        ("", best, (2.6381, 0.3921)),
        (", corrected", best.corrected, (2.5969, 0.2340)),
    ):
        energy = point.position - 0.5j * point.width
        yield from _pole(f"projected CAP{name}, η = {point.parameter:g}", energy, published, OPENCAP, 0.02)


def absorber_in_the_scf() -> Iterator[Comparison]:
    target = (2.5 - 0.2j) / HARTREE_EV
    mf = nhqc.RHF(diffuse_at_centre(), nhqc.CAP(0.0015, BOX)).run()
    (energy,) = nhqc.EOMEA(mf, frozen=2, target=target, wfnsym="B2g").run().e
    yield from _pole("CAP in the SCF, η = 0.0015", energy, (2.487, 0.417), ZUEV)

    mf = nhqc.RHF(diffuse_on_atoms(), nhqc.CAP(0.00137, BOX)).run()
    eom = nhqc.EOMEA(mf, target=target, wfnsym="B2g").run()
    name = "CAP in the SCF, 146 functions, η = 0.00137"
    yield Comparison(f"N2 {name}, Re E(CCSD) (hartree)", eom.ccsd.e_tot.real, -109.39376194, QCHEM, 1e-5)
    yield Comparison(f"N2 {name}, Im E(CCSD) (hartree)", eom.ccsd.e_tot.imag, -0.00008918, QCHEM, 1e-5)
    yield from _pole(name, eom.e[0], (2.6048, 0.5416), QCHEM, 2e-3)


def complex_basis() -> Iterator[Comparison]:
    atoms = tuple(("N", (0.0, 0.0, z)) for z in (1.037, -1.037))
    data = nhqc.compute(nhqc.Job(atoms, method="eom-ea"))
    pole = discrete_poles(data, data.thresholds["neutral"], (RESONANCE,))[0]
    yield from _pole(
        "complex basis functions, defaults", pole.position - 0.5j * pole.width, (2.487, 0.417), ZUEV
    )


def polarised_static_exchange() -> Iterator[Comparison]:
    atoms = tuple(("N", (0.0, 0.0, z)) for z in (1.037, -1.037))
    data = nhqc.compute(nhqc.Job(atoms, method="sep"))
    pole = discrete_poles(data, data.thresholds["neutral"], (RESONANCE,))[0]
    source = "Berman et al. 1983, from experiment"
    yield from _pole("by sep", pole.position - 0.5j * pole.width, (2.316, 0.414), source, 0.2)


def comparisons() -> Iterator[Comparison]:
    for part in (without_absorber, projected, absorber_in_the_scf, complex_basis, polarised_static_exchange):
        yield from part()
