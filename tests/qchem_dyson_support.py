"""Q-Chem logs and ezDyson inputs with Dyson orbitals, written from PySCF's orbitals."""

import numpy as np

from nhqc_plugin.support.units import BOHR_ANGSTROM, HARTREE_EV

REFERENCE = -75.0
# Where each of Q-Chem's Cartesian functions stands among PySCF's.
_CARTESIAN = {2: [0, 1, 3, 2, 4, 5], 3: [0, 1, 3, 6, 2, 4, 7, 5, 8, 9]}


def atom_block(mol, atom):
    """The shells are listed backwards, since Q-Chem keeps any order and PySCF sorts them."""
    text = f"{mol.atom_pure_symbol(atom)} 0\n"
    for shell in mol.atom_shell_ids(atom)[::-1]:
        for column in mol.bas_ctr_coeff(shell).T:
            text += f"{'SPDFG'[mol.bas_angular(shell)]} {len(column)} 1.000000\n"
            text += "".join(f" {e:.8E} {c:.8E}\n" for e, c in zip(mol.bas_exp(shell), column, strict=True))
    return text + "****\n"


def coefficients(mol, orbital):
    """Return an orbital, with the norm 1, over normalised functions in the order of `atom_block`."""
    overlap = mol.intor("int1e_ovlp")
    rows = []
    for atom in range(mol.natm):
        for shell in mol.atom_shell_ids(atom)[::-1]:
            own = np.arange(*mol.ao_loc[shell : shell + 2]).reshape(mol.bas_nctr(shell), -1)
            rows += own[:, _CARTESIAN.get(mol.bas_angular(shell) * mol.cart, slice(None))].ravel().tolist()
    vector = orbital * np.sqrt(np.diag(overlap) / (orbital @ overlap @ orbital))
    return "".join(f"{value:.8e}\n" for value in vector[rows])


def transition(mol, orbital, binding, number=1, kind="IP", spin="alpha", norms=(0.95, 0.9), left=None):
    """Return the lines of the solver and the block of one transition."""
    energy = REFERENCE + (binding if kind == "IP" else -binding)
    solver = (
        f" EOM{kind} transition {number}/A\n Total energy = {energy:.8f} a.u.  "
        f"Excitation energy = {(energy - REFERENCE) * HARTREE_EV:.4f} eV.\n"
    )
    sides = [
        ("ccsd: 0/A", "Reference"),
        (f"eom{kind.lower()}_ccsd/{spin[0]}: {number}/A", f"EOM-{kind}-CCSD state  {number}/A"),
    ]
    first, second = sides if kind == "IP" else sides[::-1]
    block = f" State A: {first[0]}\n State B: {second[0]}\n\n *** Dyson orbital calculation ***\n\n"
    block += f" {first[1]} -- {second[1]}  transition\n Energy difference = {-binding * HARTREE_EV:.4f} eV.\n"
    for side, norm, vector in zip(
        ("Left", "Right"), norms, (orbital if left is None else left, orbital), strict=True
    ):
        block += f" {side} Dyson orbital norm is {norm:.4f}\n"
        block += f"{side} {spin} Dyson orbital in the MO basis (canonical Q-Chem's ordering):\n0  1.0e+00\n"
        block += f"Decomposition over AOs for the {side.lower()} {spin} Dyson orbital:\n"
        block += coefficients(mol, vector) + "   *****\n"
    return solver, block + "     End transition\n"


def _rows(mol):
    places = mol.atom_coords() * BOHR_ANGSTROM
    return [
        f"{name} {x:.10f} {y:.10f} {z:.10f}\n" for name, (x, y, z) in zip(mol.elements, places, strict=True)
    ]


def log(mol, transitions, basis="printed"):
    """`mol` has the reference's charge and spin. The basis is "printed", "echoed" or "named"."""
    blocks = [atom_block(mol, atom) for atom in range(mol.natm)]
    text = f" Welcome to Q-Chem\nUser input:\n{'-' * 30}\n$molecule\n{mol.charge} {mol.spin + 1}\n"
    text += "".join(_rows(mol)) + f"$end\n$rem\nbasis {'gen' if basis == 'echoed' else 'named'}\n$end\n"
    if basis == "echoed":
        text += "$basis\n" + "".join(dict.fromkeys(blocks[::-1])).replace("E+", "D+") + "$end\n"
    text += f"{'-' * 30}\n Standard Nuclear Orientation (Angstroms)\n I Atom X Y Z\n"
    text += "".join(f" {k} {row}" for k, row in enumerate(_rows(mol), 1)) + f"{'-' * 30}\n"
    text += " There are {} alpha and {} beta electrons\n".format(*mol.nelec)
    if basis == "printed":
        text += f"Basis set in general basis input format:\n{'-' * 30}\n$basis\n{''.join(blocks)}$end\n"
    text += f" There are 1 shells and {mol.nao} basis functions\n CCSD total energy = {REFERENCE:.8f}\n"
    text += "".join(solver for solver, _ in transitions) + "".join(block for _, block in transitions)
    return text + " * Thank you very much for using Q-Chem. Have a nice day. *\n"


def ezdyson(mol, orbital, binding, factors=(2, 1), core=0):
    blocks = "".join(f'<atom text = "\n{atom_block(mol, atom)}"/>\n' for atom in range(mol.natm))
    orbitals = "".join(
        f'<DMO norm="{norm}" transition="[ Reference -- EOM-IP-CCSD state  1/A ]" comment="dyson {side}"\n'
        f' text="\n{coefficients(mol, orbital)}"/>\n'
        for side, norm in (("right", 0.9), ("left", 0.95))
    )
    return (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<root\n job = "dyson">\n<!-- ---- any text -->\n'
        f'<geometry n_of_atoms="{mol.natm}" text = "\n{"".join(_rows(mol))}"/>\n'
        f'<free_electron charge_of_ionized_core = "{core}"/>\n'
        f'<laser ionization_energy = "{binding * HARTREE_EV}"/>\n'
        f'<job_parameters spin_degeneracy = "{factors[0]}" orbital_degeneracy = "{factors[1]}"/>\n'
        f'<basis AO_ordering = "Q-Chem">\n{blocks}</basis>\n'
        f"<dyson_molecular_orbitals>\n{orbitals}</dyson_molecular_orbitals>\n</root>\n"
    )


def fchk(mol, orbital, binding):
    """For spherical functions up to d, with one contraction to a shell."""
    shells = range(mol.nbas)
    momenta = [mol.bas_angular(k) for k in shells]
    order = np.concatenate(
        [mol.ao_loc[k] + np.array([[0], [0, 1, 2], [2, 3, 1, 4, 0]][momenta[k]]) for k in shells]
    )
    records = {
        "Number of atoms": mol.natm,
        "Charge": mol.charge,
        "Multiplicity": mol.spin + 1,
        "Atomic numbers": mol.atom_charges(),
        "Current cartesian coordinates": mol.atom_coords().ravel(),
        "Number of basis functions": mol.nao,
        "Shell types": [l if l < 2 else -l for l in momenta],
        "Number of primitives per shell": [mol.bas_nprim(k) for k in shells],
        "Shell to atom map": [mol.bas_atom(k) + 1 for k in shells],
        "Primitive exponents": np.concatenate([mol.bas_exp(k) for k in shells]),
        "Contraction coefficients": np.concatenate([mol.bas_ctr_coeff(k).ravel() for k in shells]),
        "Overlap Matrix": mol.intor("int1e_ovlp")[np.ix_(order, order)][np.tril_indices(mol.nao)],
        "Ref - EOM-IP 1/A (alpha)": binding,
        "Dyson Orbital (left)": orbital[order],
        "Dyson Orbital (right)": orbital[order],
    }
    text = "Jobname.Temp\nSP R\n"
    for title, values in records.items():
        kind = "R" if np.asarray(values).dtype == float else "I"
        text += f"{title} {kind} " + (f"N= {len(values)}\n" if np.ndim(values) else "")
        text += "".join(f"{value:.8E}\n" if kind == "R" else f"{value}\n" for value in np.ravel(values))
    return text


def damaged(text, chance):
    """Return the text cut short, or with a line lost, repeated or moved, or with a word replaced."""
    lines = text.splitlines(True)
    worded = [k for k, line in enumerate(lines) if sum(map(str.isalpha, line)) > 1]
    place = chance.choice(worded if worded and chance.random() < 0.6 else range(len(lines)))
    how = chance.randrange(7)
    if how == 0:
        return text[: chance.randrange(len(text))]
    if how == 1:
        del lines[place]
    elif how == 2:
        lines.insert(chance.randrange(len(lines)), lines[place])
    elif words := lines[place].split():
        other = chance.choice(
            ["0", "-1", "nan", "1e300", "1e-300", "*****", "", "x", "99999", "0.0", "-0.5", "<", '"']
        )
        lines[place] = lines[place].replace(chance.choice(words), other, 1)
    return "".join(lines)
