"""Small files in other programs' layouts, written from known numbers."""

import gzip
import re
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np

from nhqc_plugin.support.units import HARTREE_EV

DATA = Path(__file__).parent / "readers" / "data"
GROUND = -10.0
ENERGIES = GROUND + np.array([0.10, 0.14, 0.21])
# Neither is symmetric, as in coupled-cluster theory.
W = np.array([[40.0, 16.0, 18.0], [16.3, 9.0, 13.0], [18.2, 13.1, 25.0]])
DIPOLES = np.random.default_rng(0).normal(size=(3, 4, 4)).round(6)
COMPLEX_DIPOLES = DIPOLES + 1j * np.random.default_rng(1).normal(size=(3, 4, 4)).round(6)

# Lines that other software writes into a log.
HARMLESS = [
    "",
    " Warning: the scratch folder is 91% full",
    "[node12:40213] 3 more processes have sent help message help-mpi-btl-base.txt",
    "Note: The following floating-point exceptions are signalling: IEEE_DENORMAL",
    "2031-05-04 12:00:01 checkpoint written",
    "2 threads were started",
    " CPU time 0.31 s  wall time 0.40 s",
    "-" * 74,
    "-" * 74 + "\nWARNING: No preset parameters were found for the device\n" + "-" * 74,
    " " + "*" * 30,
]


def put(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def rows(matrix):
    return "".join(" ".join(f"{value:.12e}" for value in row) + "\n" for row in matrix)


def poles(h0, w, dipoles, eta):
    """Energies in order of Re E, and Σ mu[a, b] mu[b, a], by plain diagonalisation."""
    values, right = np.linalg.eig(h0 - 1j * eta * w)
    right = right[:, np.argsort(values.real)]
    mu = np.linalg.inv(right) @ dipoles @ right
    return values[np.argsort(values.real)], (mu * mu.transpose(0, 2, 1)).sum(axis=0)


def products(data):
    mu = data.dipole_matrix()
    return (mu * mu.transpose(0, 2, 1)).sum(axis=0)


def qchem_job(body, rem="", atoms=(("H", 0, 0, 0.7), ("H", 0, 0, -0.7)), ground=f"{GROUND:.8f}"):
    geometry = "".join(f" {k} {a} {x:.10f} {y:.10f} {z:.10f}\n" for k, (a, x, y, z) in enumerate(atoms, 1))
    return (
        " Welcome to Q-Chem\n Q-Chem 6.1, Q-Chem, Inc., Pleasanton, CA (2023)\n\nUser input:\n----------\n"
        f"$comment\nSCF failed to converge, at first\n$end\n$rem\n  BASIS gen\n{rem}\n$end\n----------\n"
        f" Standard Nuclear Orientation (Bohr)\n I Atom X Y Z\n ------\n{geometry} ------\n"
        f" Total energy in the final basis set = -9.9\n CCSD total energy = {ground}\n{body}"
        " *  Thank you very much for using Q-Chem.  Have a nice day.  *\n"
    )


def eom_states(kind="EA", energies=ENERGIES, ground=GROUND):
    return f" Solving for EOM{kind}-CCSD A transitions.\n" + "".join(
        f" EOM{kind} transition {k}/A\n Total energy = {energy:.8f} a.u.  "
        f"Excitation energy = {(energy - ground) * HARTREE_EV:.4f} eV.\n Conv-d = yes\n"
        for k, energy in enumerate(energies, 1)
    )


def eom_pairs(kind="ea", pairs=((1, 2), (1, 3), (2, 3)), dipoles=DIPOLES):
    def side(k):
        return f"eom{kind}_ccsd/b: {k}/A" if k else "ccsd: 0/A"

    def vector(a, b):
        return "1.0 (X {:.6f}, Y {:.6f}, Z {:.6f})".format(*dipoles[:, a, b])

    return "".join(
        f" State A: {side(a)}\n State B: {side(b)}\n Transition dipole moment (a.u.):\n"
        f"   A->B: {vector(a, b)}\n   B->A: {vector(b, a)}\n Norm of one-particle transition density "
        "matrix:\n"
        "   A->B: 0.9;  B->A: 0.8\n"
        for a, b in pairs
    )


def permanent_dipoles(kind="EA"):
    return "".join(
        f" Excited state properties for  EOM{kind}-CCSD transition {k}/A\n"
        " Dipole moment (a.u.): 1.0 (X {:.6f}, Y {:.6f}, Z {:.6f})\n".format(*DIPOLES[:, k, k])
        for k in (1, 2, 3)
    )


def projected_log(layout="total"):
    h0, w = f" Zeroth order Hamiltonian:\n{rows(np.diag(ENERGIES))}", f" CAP matrix:\n{rows(-W)}"
    opening = " Performing Projected CAP-EOM calculation for A states.\n"
    matrices = {
        "total": f"{opening} Number of states: 3\n{h0}{w} Total Projected CAP Hamiltonian:\n{h0}{w}",
        "per irrep": f"{opening} Generating CAP matrix for 3 roots.\n{h0}{w}",
        "oldest": f" Starting Perturbative CAP calculation.\n{w}{h0.replace('Ham', 'ham')}",
    }
    return qchem_job(eom_states() + permanent_dipoles() + eom_pairs() + matrices[layout], "PROJ_CAP 3")


def pair(value):
    return f"({value.real:.8f} , {value.imag:.8f})"


def complex_log(energies, eta=0.0, theta=0.0, kind="EA", corrected=None, rem="", ground=GROUND + 0j):
    body = (
        f" Solving for CS/CAP-EOM{kind}-CCSD A transitions.\n Total energies for CS/CAP-EOM-{kind} states "
        f"(alpha = 1.00e+00 | theta = {theta:.2e}| eta = {eta:.2e}):\n"
    )
    for k, energy in enumerate(energies, 1):
        body += (
            f" CS/CAP-EOM{kind}-CCSD transition {k}/A\n Total energy = {pair(energy)} a.u.  "
            f"Excitation energy = {pair((energy - ground) * HARTREE_EV)} eV.\n"
        )
    for k, energy in enumerate(() if corrected is None else corrected, 1):
        body += f" Properties for CS/CAP-EOM-CCSD/MP2 state {k}/A\n"
        body += f" Corrected energy: U_tot = {pair(energy)} a.u.\n"
    body += "  1/A <--> 2/A\n   A->B: ||gamma|| (real, imaginary) = (1.1,0.5)\n"
    body += " Transition dipole moment (a.u.):\n"
    for arrow, mu in (("A->B", COMPLEX_DIPOLES[:, 1, 2]), ("B->A", COMPLEX_DIPOLES[:, 2, 1])):
        body += f" {arrow}: (real, imaginary) = (1.0 , 1.0)\n" + " (X {}, Y {}, Z {})\n".format(
            *map(pair, mu)
        )
    return qchem_job(body, f"CAP_ETA {round(eta * 1e5)}\n{rem}", ground=pair(ground))


def adc_log():
    body = f" MP(2) Summary\n ------\n Total energy: {GROUND:.10f} a.u.\n"
    for k, energy in enumerate(ENERGIES, 1):
        body += (
            f" Electron-attached state {k} (A)   [converged]\n ------\n Term symbol: {k} (2) A\n"
            f" Total energy: {energy:.10f} a.u.\n"
            f" Electron attachment energy: {(energy - GROUND) * HARTREE_EV:.6f} eV\n"
            " Dip. moment [a.u.]: [ {:.6f}, {:.6f}, {:.6f}]\n".format(*DIPOLES[:, k, k])
        )
    for a, b in combinations((1, 2, 3), 2):
        body += f" Transition from electron-attached state {a} to electron-attached state {b}:\n"
        body += " Trans. dip. moment [a.u.]: [ {:.6f}, {:.6f}, {:.6f}]\n".format(*DIPOLES[:, a, b])
    body += f" The Hamiltonian subspace matrix:\n *****\n{rows(np.diag(ENERGIES - GROUND))}"
    for onset, scale in ((3000, 1), (4000, 0.5)):
        for part, matrix in (("real", 0 * W), ("imaginary", -scale * (W + W.T) / 2)):
            body += f" The {part} part of the CAP subspace matrix, onset={onset}:\n *****\n{rows(matrix)}"
    return qchem_job(body, "ADC_CAP 1")


def tddft_log():
    body = " TDDFT/TDA Excitation Energies\n"
    for k, energy in enumerate(ENERGIES, 1):
        body += (
            f" Excited state {k}: excitation energy (eV) = {(energy - GROUND) * HARTREE_EV:.4f}\n"
            f" Total energy for state {k}: {energy:.8f} au\n Multiplicity: Singlet\n"
            " Trans. Mom.: {:.4f} X {:.4f} Y {:.4f} Z\n".format(*DIPOLES[:, 0, k])
        )
    table = " 1 3 {:.6f} {:.6f} {:.6f} 0.1\n".format(*DIPOLES[:, 1, 3])
    return qchem_job(
        f"{body} Transition Moments Between Singlet Excited States\n ------\n States X\n{table} ------\n"
    )


def opencap_output():
    return (
        "Welcome to OpenCAP: a program for resonances.\nVersion 1.2.0\nNumber of states: 3\n"
        f"Zeroth order Hamiltonian\n{rows(np.diag(ENERGIES))}CAP matrix\n{rows(-W)}Thank you for using "
        "OpenCAP!\n"
    )


def scan_point(eta):
    """A resonance that stands still at η = 0.01, and a continuum state. Energies, then E - η dE/dη."""
    drift = (1e-4 / eta + eta) * (0.01 - 0.02j)
    slope = (eta - 1e-4 / eta) * (0.01 - 0.02j)
    energies = np.array([-9.9 - 0.01j + drift, -9.7 - 30j * eta])
    return energies, energies - np.array([slope, -30j * eta])


ETAS = np.arange(2, 31, 2) / 1000


def quantum_package_log(etas=ETAS, summary=True, residue=1e-12):
    def table(values):
        return (
            "=====\n"
            + "".join(f" {k} {z.real:.10f} {z.imag:.10f}\n" for k, z in enumerate(values, 1))
            + "=====\n"
        )

    text = "===============\nQuantum Package\n===============\nGit SHA1  : 0123456789abcdef\n"
    for eta in etas:
        energies, corrected = scan_point(eta)
        text += (
            f" Residue of (Psi|H|Psi)/(Psi|Psi):\n State Re(Res) Im(Res)\n 1 {residue:.1E} 0.0E+00\n =====\n"
        )
        text += f" Energy of the states for eta = {eta:.3E}\n{table(energies)}"
        text += f" State U (Re) U (Im)\n{table(corrected)}"
    if summary:
        plain, corrected = np.array([scan_point(eta) for eta in etas]).transpose(1, 0, 2).copy()
        text += f" ### CAP energies ###\n Number of eta values: {len(etas)}\n Number of states: 2\n=====\n"
        text += rows(np.column_stack([etas, plain.view(float)])) + "=====\n #### Energy corrections ###\n"
        text += rows(np.column_stack([etas, (corrected - plain).view(float)])) + "=====\n"
    return text + "Wall time: 0:00:01\n"


def molcas_log():
    return gzip.decompress((DATA / "lih.log.gz").read_bytes()).decode()


def molcas_results():
    """Only the lines of that log which are read, so that a change to it meets them."""
    kept = (
        r"JobMix|Module:|Happy|::|Reference energy|State sym|Spin quantum"
        r"|igenvectors|In terms|Effective|^[-\d. ]+$"
    )
    return "".join(line for line in molcas_log().splitlines(True) if line.strip() and re.search(kept, line))


LEVELS = "label,energy (eV),width (meV)\nground,0,0\nfirst,60.15,37.2\nsecond,63.655,8.4\n"
PAIRS = "bra,ket,x (a.u.),z (a.u.)\nground,first,0,0.036+0.013i\nground,second,1.2D-3,0.02-0.008i\n"


@cache
def trihydrogen(cart=False):
    """Three states of a scalene H3+ with f functions: the molecule, orbitals, energies and MO densities."""
    from pyscf import fci, gto, mcscf

    shells = [[0, [3.4, 0.15], [0.6, 0.5], [0.17, 0.45]], [0, [0.06, 1]], [1, [0.5, 1]]]
    mol = gto.M(
        atom="H1 0.1 0.2 0.9; H2 0.3 -0.4 -0.8; H3 1.7 0.5 0.1",
        basis={"H1": [*shells, [2, [0.4, 1]], [3, [0.5, 1]]], "H2": shells, "H3": shells[:2]},
        unit="bohr",
        charge=1,
        cart=cart,
        verbose=0,
    )
    mf = mol.RHF().run()
    casci = mcscf.CASCI(mf, 6, 2)
    casci.fcisolver = fci.direct_spin0.FCI(mol).set(nroots=3)
    casci.run()
    densities = np.array([[casci.fcisolver.trans_rdm1(a, b, 6, 2) for b in casci.ci] for a in casci.ci])
    return mol, casci.mo_coeff, np.array(casci.e_tot), densities


def position(mol):
    with mol.with_common_origin(mol.atom_coords().mean(axis=0)):
        return mol.intor("int1e_r")


def between_states(ao_matrix, cart=False):
    _, orbitals, _, densities = trihydrogen(cart)
    return np.einsum("abpq,...pq->...ab", densities, orbitals[:, :6].T @ ao_matrix @ orbitals[:, :6])


def record(title, values):
    values = np.asarray(values)
    kind, form, width = ("I", "{:12d}", 6) if values.dtype.kind == "i" else ("R", "{:16.8E}", 5)
    if not values.ndim:
        return f"{title:40}   {kind}     {form.format(values.item())}\n"
    flat = values.ravel().tolist()
    lines = ["".join(map(form.format, flat[k : k + width])) for k in range(0, len(flat), width)]
    return "\n".join([f"{title:40}   {kind}   N={len(flat):12d}", *lines, ""])


def fchk_files(cart=False, spins=("",)):
    """The three states of `trihydrogen` as EOM-EA states: the .fchk text, and that of its log."""
    from pyscf.tools import molden

    mol, orbitals, energies, densities = trihydrogen(cart)
    order, shells = molden.order_ao_index(mol), range(mol.nbas)
    norms = np.sqrt(mol.intor("int1e_ovlp").diagonal())
    overlap = (mol.intor("int1e_ovlp") / np.outer(norms, norms))[np.ix_(order, order)]
    active, lower = (orbitals * norms[:, None])[order, :6], np.tril_indices(mol.nao)
    records = {
        "Number of atoms": 3,
        "Charge": 2,
        "Number of electrons": 1,
        "Atomic numbers": [1, 1, 1],
        "Current cartesian coordinates": mol.atom_coords(),
        "Number of basis functions": mol.nao,
        "Shell types": [l if cart or l < 2 else -l for l in map(mol.bas_angular, shells)],
        "Number of primitives per shell": [mol.bas_nprim(k) for k in shells],
        "Shell to atom map": [mol.bas_atom(k) + 1 for k in shells],
        "Primitive exponents": np.concatenate([mol.bas_exp(k) for k in shells]),
        "Contraction coefficients": np.concatenate([mol.bas_ctr_coeff(k).ravel() for k in shells]),
        "Overlap Matrix": overlap[lower],
    }
    text = "Title\nSP R gen\n" + "".join(record(*item) for item in records.items())
    ao = active @ densities @ active.T / len(spins)
    text += "".join(record(f"{spin} State Density", ao[k, k][lower]) for k in range(3) for spin in spins)
    for a, b in combinations(range(3), 2):
        title = f"eomea_ccsd/b/1/{a + 1} <--> eomea_ccsd/b/1/{b + 1}"
        title += f" {energies[b] - energies[a]:.6f} Transition DM"
        text += "".join(record(spin + title, ao[a, b]) for spin in spins)
    # B->A is made larger, to tell it from A->B.
    dipoles = np.pad(between_states(mol.intor("int1e_r"), cart), ((0, 0), (1, 0), (1, 0)))
    dipoles += 0.1 * np.tril(dipoles, -1)
    atoms = [("H", *xyz) for xyz in mol.atom_coords()]
    body = eom_states("EA", energies, -2.0) + eom_pairs(dipoles=-dipoles)
    return text, qchem_job(body, atoms=atoms, ground="-2.0")


def columbus_files(frozen=False):
    """The same states, by file name. With `frozen`, the highest orbital stands first, as a core."""
    import io

    from pyscf.tools import molden

    mol, orbitals, energies, densities = trihydrogen()
    size = mol.nao
    stream = io.StringIO()
    molden.header(mol, stream)
    molden.orbital_coeff(
        mol, stream, np.roll(orbitals, int(frozen), axis=1), symm=[f"{k}a" for k in range(size)]
    )
    listing = " program ciudg\n mr-sdci  convergence criteria satisfied after 9 iterations.\n"
    listing += " final mr-sdci  convergence information:\n" + " mr-sdci #  9  1 -1.0\n" * 3
    for root, energy in enumerate(energies, 1):
        listing += f" number of reference csfs (nref) is 6.  root number (iroot) is  {root}.\n"
        for k, method in enumerate(("eci", "eci+dv1", "eci+dv2", "eci+dv3")):
            listing += f" {method} = {energy - 0.01 * k:.12f}  d = -0.1\n"
        listing += f" eci+pople = {energy - 0.05:.12f}  (  2e- scaled deltae ) = -0.1\n"
    files = {
        "ciudgsm": listing,
        "molden_mo_mc.sp": stream.getvalue(),
        "tranls": f' program "tran"\n NMPSY(*)  = {size - frozen}\n NFCPSY(*) = {int(frozen)}\n',
    }
    for a, b in zip(*np.triu_indices(3), strict=True):
        matrix, lower = np.zeros((size, size)), np.tril_indices(size)
        matrix[:6, :6] = (densities[a, b] + densities[a, b].T) / 2
        text = f" 1 1 {size} 10 1 0\n symmetric and antisymmetric 1-e density matrix\n"
        text += f" {size}\n a\n -1\n 2.0E+00\n"
        text += f" {len(lower[0])} 9 0 0 7 0 2 2\n 0.0E+00\n"
        text += "".join(f" {matrix[p, q]:.12E} {p + 1} {q + 1}\n" for p, q in zip(*lower, strict=True))
        files[f"cid1trfl.FROMdrt1.state{a + 1}TOdrt1.state{b + 1}.iwfmt"] = text
    return files
