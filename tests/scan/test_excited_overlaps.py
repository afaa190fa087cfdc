"""Excited states are followed by the overlaps of their pairs."""

from dataclasses import replace

import numpy as np
import pytest
from pyscf import fci, gto, scf, tdscf
from scan_support import Serial, job_file

import nhqc_plugin as nhqc
from nhqc_plugin.jobs.scan.curves import follow_chains
from nhqc_plugin.jobs.scan.overlaps import state_overlaps
from nhqc_plugin.jobs.scan.survey import survey_of_dataset
from nhqc_plugin.jobs.targets import make_job
from nhqc_plugin.nuclei.phases import smooth_phases

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")


def solved(atoms, theta=0.0, **options):
    mol = gto.M(atom=atoms, basis="6-31g", unit="bohr", verbose=0, **options)
    diffuse = {"largest": 0.05, "smallest": 0.04, "lmax": 0}
    return (nhqc.UHF if mol.spin else nhqc.RHF)(mol, nhqc.ComplexBasis(theta, diffuse=diffuse)).run()


def overlaps(first, second):
    return state_overlaps(first, second, np.zeros(3)).toarray()


def pyscf_states(mol, method):
    """Return the orbitals, and the ground state and two excited singlets as vectors of determinants."""
    mf = scf.RHF(mol).run()
    if method == "FCI":
        return mf.mo_coeff, fci.FCI(mf, singlet=True).kernel(nroots=3)[1]
    matrix, size = tdscf.TDA(mf).get_ab()[0], mol.nao
    holes, count = len(matrix), matrix[0, 0].size
    ground = np.zeros((fci.cistring.num_strings(size, holes),) * 2)
    ground[0, 0], vectors = 1, [ground]
    for x in np.linalg.eigh(matrix.reshape(count, count))[1].T[:2]:
        operator = np.zeros((size, size))
        operator[holes:, :holes] = x.reshape(holes, -1).T / np.sqrt(2)
        vectors.append(fci.direct_nosym.contract_1e(operator, ground, size, 2 * holes))
    return mf.mo_coeff, vectors


@pytest.mark.parametrize(
    ("method", "atoms", "lengths"),
    [("FCI", "H 0 0 0; H 0 0 {}", (1.4, 1.9)), ("CIS", "Li 0 0 0; H 0 0 {}", (3.0, 3.3))],
)
def test_overlaps_are_those_of_pyscfs_determinants(method, atoms, lengths):
    references = [solved(atoms.format(r)) for r in lengths]
    near, far = (mf.integrals.mol.copy().build(symmetry=False) for mf in references)
    (left, bras), (right, kets) = (pyscf_states(mol, method) for mol in (near, far))
    orbitals = left.T @ gto.intor_cross("int1e_ovlp", near, far) @ right
    expected = [[fci.addons.overlap(a, b, near.nao, near.nelec, orbitals) for b in kets] for a in bras]
    found = overlaps(*(getattr(nhqc, method)(mf).run().to_dataset().select(range(3)) for mf in references))
    # The third state of LiH is degenerate.
    size = 3 if method == "FCI" else 2
    assert np.abs(found)[:size, :size] == pytest.approx(np.abs(expected)[:size, :size], abs=0.012)


@pytest.mark.parametrize(
    ("method", "atoms", "options"),
    [
        ("FCI", "H 0 0 0; H 0 0 2", {"charge": 1, "spin": 1}),
        ("FCI", "H 0 0 0; H 0 0 2", {"spin": 2}),
        ("RPA", "Li 0 0 0; H 0 0 3", {}),
        ("CIS", "Be 0 0 0; H 0 0 2.5", {"spin": 1}),
    ],
)
def test_complex_pairs_are_stored_and_c_orthonormal(method, atoms, options, tmp_path):
    chosen = {} if method == "FCI" else {"thresholds": "koopmans"}
    getattr(nhqc, method)(
        solved(atoms, 0.02 if method == "FCI" else 0.2, **options), **chosen
    ).run().to_dataset().save(tmp_path / "a.h5")
    data = nhqc.load(tmp_path / "a.h5")
    bound = data.select(data.of_kind("bound")[::-1])
    assert len(bound) > 1 and set(data.pair_states) == set(data.of_kind("bound"))
    assert overlaps(bound, bound) == pytest.approx(np.eye(len(bound)), abs=0.03)
    with pytest.raises(nhqc.InputError, match="do not fit"):
        data.replace(pair_states=data.pair_states + len(data))


def test_coupled_cluster_pairs_carry_the_sign_and_norm_of_the_dipoles():
    mf = solved("H 0 0 0; H 0 0 1.4")
    data, cis = nhqc.EOMCCSD(mf, nroots=2, spectrum=False).run().to_dataset(), nhqc.CIS(mf).run().to_dataset()
    state = "1B1u(1)"
    (overlap,) = overlaps(data.select([state]), cis.select([state]))[0]
    assert abs(overlap) == pytest.approx(1, abs=0.02)
    # A single E_ai has the norm √2.
    dipole = data.dipole(0, state)[2] / data.pair_norms[data.index(state)] / np.sqrt(2)
    assert dipole == pytest.approx(overlap * cis.dipole(0, state)[2], rel=0.15)


@pytest.fixture(scope="module")
def crossing(tmp_path_factory):
    """One H2 stretches beside a fixed one, and its first line passes the other's in the first step."""
    surveys = []
    for r in (0.65, 0.75, 0.8, 0.85):
        atoms = f"H 0 0 -{r}; H 0 0 {r}; H 0 0 20; H 0 0 21.4"
        path = job_file(
            tmp_path_factory.mktemp("job"), f'geometry = "{atoms}"\nunits = "bohr"\nmethod = "cis"'
        )
        data = nhqc.CIS(solved(atoms)).run().to_dataset().select(range(5))
        surveys.append(survey_of_dataset({"r": r}, make_job(path), data))
    return surveys


def excited_positions(surveys):
    chains = [
        {step: level.pole.position for step, level in each} for each in follow_chains(surveys, {"bound"})
    ]
    return [chain for chain in chains if min(chain.values()) > 0.1]


def test_states_of_one_symmetry_pass_each_other(crossing):
    fixed, stretched = (list(chain.values()) for chain in excited_positions(crossing)[:2])
    assert len(fixed) == 4 and np.ptp(fixed) < 1e-3
    assert stretched[0] > fixed[0] > stretched[1] > stretched[3]
    by_energy = excited_positions([replace(each, data=None) for each in crossing])
    assert np.ptp(list(by_energy[0].values())) > 1e-2


def test_a_state_is_found_again_after_a_point_that_lacks_it(crossing):
    gap = survey_of_dataset(crossing[1].settings, crossing[1].job, crossing[1].data.select([0]))
    fixed, stretched = excited_positions([crossing[0], gap, *crossing[2:]])[:2]
    assert list(fixed) == list(stretched) == [0, 2, 3] and np.ptp(list(fixed.values())) < 1e-3


def test_states_without_pairs_are_followed_by_energy(crossing):
    def stripped(data):
        return data.replace(pairs=data.pairs[data.pair_states == 0], pair_states=[0, 0])

    surveys = [replace(each, data=stripped(each.data)) for each in crossing]
    by_energy = excited_positions([replace(each, data=None) for each in crossing])
    assert len(by_energy) == 4 and excited_positions(surveys) == by_energy


def test_known_signs_outrank_smoothness():
    dipoles = np.zeros((5, 3, 3, 3), complex)
    dipoles[:, 2, 0, 1:] = dipoles[:, 2, 1:, 0] = np.array([1, 1, -1, -1, -1])[:, None]
    factors = smooth_phases(dipoles, np.tile([1, 1, np.nan], (5, 1)))
    assert (factors[:, 1] == 1).all() and np.ptp((factors[:, 2] * dipoles[:, 2, 0, 2]).real) == 0


@pytest.mark.slow
@pytest.mark.parametrize("method", ["cis", "eom-ccsd"])
def test_overlaps_give_a_band_the_signs_that_its_smooth_dipole_implies(method, tmp_path):
    text = f"""
    geometry = "H 0 0 0; H 0 0 {{r}}"
    units = "bohr"
    method = "{method}"
    basis = "6-31++g"
    diffuse = {{ largest = 0.004, smallest = 0.001, ratio = 3, lmax = 0 }}
    {'thresholds = "koopmans"' * (method == "cis")}
    [scan]
    r = [0.8, 1.0, 1.2, 1.4, 1.7, 2.0, 2.4, 2.9, 3.5]
    """
    result = nhqc.scan(job_file(tmp_path, text), tmp_path / "out", executor=Serial())
    data = nhqc.vibronic(result)
    for point in result.points:
        nhqc.load(point.path).replace(pairs=None, alternates=()).save(point.path, overwrite=True)
    smoothed = nhqc.vibronic(result)
    assert not any("signs" in note for note in data.notes) and any("signs" in note for note in smoothed.notes)
    assert across_the_band(data) == pytest.approx(across_the_band(smoothed), rel=0.03)


def across_the_band(data):
    residues = data.dipole_matrix([0])[2, 0] * data.dipole_matrix(None, [0])[2, :, 0]
    photons = np.array([0.43, 0.46, 0.49])[:, None] + 0.01j
    return np.sum(residues / (data.energies - data.energies[0] - photons), axis=1).imag
