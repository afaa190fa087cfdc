"""What a scan keeps for nuclear motion: one basis, overlaps, and curves without gaps."""

import json

import numpy as np
import pytest
from scan_support import SMALL, Serial, job_file

import nhqc_plugin as nhqc
from nhqc_plugin.jobs.reference import References
from nhqc_plugin.jobs.scan.basis import with_one_basis
from nhqc_plugin.jobs.scan.bridging import bridged
from nhqc_plugin.jobs.scan.plan import read_plan
from nhqc_plugin.jobs.scan.survey import Level
from nhqc_plugin.nuclei.following import follow_states
from nhqc_plugin.resonances.summary import Pole
from nhqc_plugin.support.units import DALTON, HARTREE_WAVENUMBER

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")

NITROGEN = 'geometry = "N 0 0 0; N 0 0 {r}"\nmethod = "koopmans"\n[scan]\nr = '
HYDRIDE = """
geometry = "Li 0 0 0; H 0 0 {r}"
units = "bohr"
method = "koopmans"
basis = "6-31g"
diffuse = { largest = 0.0125, smallest = 0.0001, ratio = 2.5, lmax = 1 }
[scan]
r = { from = 2.0, to = 4.8, points = 9 }
"""


def planned(folder, values, stored=()):
    return with_one_basis(read_plan(job_file(folder, NITROGEN + values)), lambda point: point.key in stored)


def diffuse_sets(plan):
    return [References(point.source).added for point in plan.points]


def test_one_diffuse_set_serves_a_scan_and_outlasts_its_extension(tmp_path):
    first = planned(tmp_path, "[1.1, 1.3, 1.9]")
    own = diffuse_sets(read_plan(tmp_path / "job.toml"))
    assert own[0] != own[2] and diffuse_sets(first) == [own[0]] * 3
    keys = [point.key for point in first.points]
    longer = planned(tmp_path, "[1.1, 1.3, 1.9, 2.2, 2.3, 2.4, 2.5]", keys)
    assert [point.key for point in longer.points[:3]] == keys
    assert diffuse_sets(longer) == [own[0]] * 7 and not longer.warnings


def test_points_stored_with_their_own_sets_are_resumed_with_a_warning(tmp_path):
    keys = [point.key for point in read_plan(job_file(tmp_path, NITROGEN + "[1.1, 1.9, 2.3]")).points]
    plan = planned(tmp_path, "[1.1, 1.9, 2.3]", keys[:2])
    assert [point.key for point in plan.points] == keys
    assert "step before r = 1.9" in plan.warnings[0]


def test_a_state_is_found_again_beyond_the_points_where_it_dissolves():
    spread = np.linalg.qr(np.ones((4, 4)) + np.diag([0, 1, 2, 3]))[0].T
    bases = [np.eye(4), spread, spread[::-1], np.eye(4)[[1, 2, 0, 3]]]
    kinds = [["resonance"] + ["continuum"] * 3, *[["continuum"] * 4] * 2, ["bound"] * 3 + ["continuum"]]
    datasets = [nhqc.Dataset(np.arange(4), kinds=each) for each in kinds]
    tracks = follow_states(datasets, [bases[m] @ bases[m + 1].T for m in range(3)], ["resonance", "bound"])
    assert tracks[0] == {0: 0, 3: 2} and len(tracks) == 3


def test_a_gap_at_the_threshold_is_bridged():
    path = np.linspace(0, 1, 11)
    positions = 0.2 * (0.55 - path) + 0.05 * (0.55 - path) ** 2
    widths = 3 * np.maximum(positions, 0) ** 2.5
    chain = [(m, Level(Pole("a", positions[m], widths[m], 1e-5, 1e-5), "resonance", ())) for m in range(11)]
    whole = bridged(chain[:5] + chain[7:], path, from_threshold=True)
    above, below = (level for _, level in whole[5:7])
    assert [step for step, _ in whole] == list(range(11)) and above.kind == "interpolated"
    assert [above.pole.position, below.pole.position] == pytest.approx(positions[5:7])
    assert below.pole.width == 0 < above.pole.width
    assert abs(above.pole.width - widths[5]) < above.pole.width_uncertainty


@pytest.mark.slow
def test_a_scan_of_h2_plus_gives_its_vibration_and_its_isotope(tmp_path):
    text = SMALL.replace("charge", 'units = "bohr"\ncharge') + "r = { from = 1.1, to = 3.5, points = 9 }"
    result = nhqc.scan(job_file(tmp_path, text), tmp_path / "out", executor=Serial())
    light, heavy = (nhqc.vibronic(result, mass=mass) for mass in (None, [2.014 * DALTON] * 2))
    # Measured: 2191 and 1577 cm-1.
    for data, quantum in ((light, 2191), (heavy, 1577)):
        assert (data.energies[1] - data.energies[0]) * HARTREE_WAVENUMBER == pytest.approx(quantum, rel=0.04)
    assert light.alternates and not light.dipole(0, 1).any()

    result.points[3].path.unlink()
    with pytest.raises(nhqc.FileError, match="lacks the point at r = 2"):
        nhqc.vibronic(tmp_path / "out")
    record = json.loads((tmp_path / "out/scan.json").read_text())
    del record["jobs"]
    (tmp_path / "out/scan.json").write_text(json.dumps(record))
    with pytest.raises(nhqc.FileError, match="earlier release"):
        nhqc.vibronic(tmp_path / "out")


@pytest.mark.slow
def test_a_dipole_bound_anion_decays_only_when_its_states_are_coupled(tmp_path):
    result = nhqc.scan(job_file(tmp_path, HYDRIDE), tmp_path / "out", executor=Serial())
    assert result.curves[0].kinds == ("bound",) * 9
    coupled, local = (nhqc.vibronic(result, local=local) for local in (False, True))
    level = coupled.labels[0].replace("v=0", "v=2")
    assert local.kinds[local.index(level)] == "bound"
    assert coupled.energies[coupled.index(level)].real == pytest.approx(
        local.energies[local.index(level)], abs=1e-4
    )
    assert 0.5 < nhqc.fano(coupled, level).width * HARTREE_WAVENUMBER < 20
