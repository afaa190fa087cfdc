import pytest
from pyscf import gto
from pyscf.tools import molden
from scan_support import job_file

import nhqc_plugin as nhqc
from nhqc_plugin.jobs.scan.plan import read_plan
from nhqc_plugin.support.units import BOHR_ANGSTROM, HARTREE_EV

H2 = 'geometry = "H 0 0 -{r}; H 0 0 { R }"\n'


def test_axes_multiply_and_reach_the_job(tmp_path):
    text = (
        H2
        + '[scan]\nbasis = ["cc-pvdz", "cc-pvtz"]\nR = { from = -0.3, to = -0.5, points = 3 }\ntheta = [0.2]'
    )
    points = read_plan(job_file(tmp_path, text)).points
    assert [(each.source.basis, each.settings["r"]) for each in points] == [
        (basis, r) for basis in ("cc-pvdz", "cc-pvtz") for r in (-0.3, -0.4, -0.5)
    ]
    assert [position[2] * BOHR_ANGSTROM for _, position in points[1].source.atoms] == pytest.approx(
        [0.4, -0.4]
    )
    assert points[0].source.angles == (0.2,)
    assert len({each.key for each in points}) == 6


def test_a_point_keeps_its_key_in_a_finer_scan_and_loses_it_in_another_job(tmp_path):
    def keys(points, extra=""):
        text = f"{extra}\n{H2}[scan]\nr = {{ from = 0.3, to = 0.9, points = {points} }}"
        return {each.key for each in read_plan(job_file(tmp_path, text)).points}

    assert keys(7) < keys(19, 'name = "mine"\nmax_memory = 900')
    assert not keys(7) & keys(7, 'basis = "cc-pvdz"')


def test_pump_axes_take_units(tmp_path):
    text = 'target = "H"\n[pump]\nomega = "532nm"\n[scan]\n'
    text += 'pump_amplitude = { from = "3.50944552e12W/cm2", to = 1, points = 3, log = true }'
    pumps = [each.dressing.pump for each in read_plan(job_file(tmp_path, text)).points]
    assert [pump.amplitude for pump in pumps] == pytest.approx([0.01, 0.1, 1])
    assert pumps[0].omega * HARTREE_EV == pytest.approx(2.3305, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('target = "He"', "no \\[scan\\] table"),
        ('target = "He"\n[scan]', "nothing varies"),
        ('target = "He"\n[scan]\nthetas = [0.2]', "line 3: thetas: unknown key; did you mean 'theta'"),
        ('target = "He"\n[scan]\ntheta = 0.2', "line 3: theta: expected a list"),
        ('target = "He"\n[scan]\ntheta = [0.2, 0.2]', "each once"),
        ('target = "He"\n[scan]\ntheta = [0.2, nan]', "finite"),
        ('target = "He"\n[scan]\ntheta = [0.2, 0.9]', "at theta = 0.9"),
        ('target = "He"\n[scan]\ntheta = {from = 0.1, to = 0.3}', "a range reads"),
        ('target = "He"\nangles = [0.2]\n[scan]\ntheta = [0.2]', "keep one"),
        ('target = "He"\n[scan]\ntheta = [0.2]\neta = [0.01]', "scan one of them"),
        ('target = "He"\n[scan]\npump_omega = [2]', "give 'amplitude'"),
        ('target = "He"\nto = 30\n[scan]\npump_omega = [2]\npump_amplitude = [0.1]', "both 'from' and 'to'"),
        ('dataset = "none.h5"\n[scan]\npump_omega = [2]', "none.h5: cannot be read"),
        ('dataset = "none.h5"\n[scan]\ntheta = [0.2]', "'theta' does not apply"),
        (H2 + "[scan]\ntheta = [0.2]", "{r} has no values"),
        (H2 + "[scan]\nr = [0.4, 0.0]", "at r = 0: atoms 1 .* coincide"),
        (H2 + '[scan]\nr = ["1; O 0 0 0"]', "expected a number"),
        (H2 + "[scan]\nr = {from=1, to=2, points=200}\neta = {from=1, to=2, points=200}", "limit is 10,000"),
    ],
)
def test_a_bad_scan_is_refused_before_anything_is_written(tmp_path, text, message):
    with pytest.raises(nhqc.NhqcError, match=message):
        nhqc.scan(job_file(tmp_path, text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_points_of_release_0_1_keep_their_names(tmp_path):
    text = 'geometry = "O 0 0 -2.45; C 0 0 -1.29; C 0 0 0; C 0 0 1.29; O 0 0 {r}"\n[scan]\nr = [2.4, 2.45]'
    keys = [point.key for point in read_plan(job_file(tmp_path, text)).points]
    assert keys == ["d866919c437f818e", "5dd080b8dfa9a4aa"]


def test_a_point_is_not_reused_once_its_dyson_orbitals_have_changed(tmp_path):
    mf = gto.M(atom="F", basis="6-31g", charge=-1, verbose=0).RHF().run()
    job = job_file(tmp_path, 'charge = -1\n[scan]\ntarget = ["f.molden"]')

    def key(binding):
        molden.from_mo(mf.mol, tmp_path / "f.molden", mf.mo_coeff[:, 2:5], ene=[binding] * 3, occ=[0.9] * 3)
        return read_plan(job).points[0].key

    assert key(0.12) == key(0.12) != key(0.13)
