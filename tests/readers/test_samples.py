"""Real outputs by other authors, which are not distributed. NHQC_SAMPLES names their folder."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from readers_support import products

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main
from nhqc_plugin.support.errors import FileError

BOX = nhqc.Box(2.76, 2.76, 4.88)
END_TO_END = "qchem/projcap-eom-ea-n2-b2g-au-dipoles/eomcc.out"


@pytest.mark.parametrize(
    ("name", "size", "energies"),
    [
        ("qchem/cap-eom-ea-n2-full-complex", 7, [-109.29803804 - 0.0100397j, -108.95699818 - 0.03770602j]),
        ("qchem/eom-ea-n2-fchk", 3, [-108.90131733, -108.42386644]),
        ("qchem/eom-ee-n2-fchk", 4, [-109.06526945, -108.72192494, -108.30079148]),
        ("qchem/eom-ee-n2-cartesian-fchk", 4, [-109.11927405, -108.7663695, -108.34176455]),
        ("qchem/eom-ip-n2", 3, [-108.06709327, -108.06217091]),
        ("qchem/eom-sf-n2", 3, [-108.772484, -108.30079051]),
        ("qchem/tddft-n2-two-jobs-fchk", 4, [-109.22753742, -109.226521, -108.96837817]),
        # Not the roots of the singles-only guess, which are listed first.
        ("qchem/eom-ee-chlorobenzene-ground-to-excited", 9, [-690.72382682, -690.48929882]),
        ("qchem/adc-pyrrole", 9, [-209.2750134612, -209.262185711]),
        ("qchem/tddft-sts-water", 9, [-76.16715634, -76.13372898]),
        ("openmolcas/xms-caspt2-n2-anion", 5, [-109.35541073, -109.30682274]),
        ("openmolcas/xms-caspt2-n2-anion/xms.rassi.h5", 5, [-109.07660251, -109.02718863, -108.95228811]),
        ("openmolcas/ms-caspt2-n2-16-states-dipoles", 16, [-109.0714238, -108.67124586]),
        ("openmolcas/xms-caspt2-n2-nosymm", 4, [-109.25671012, -108.87759928]),
        ("openmolcas/ms-caspt2-n2-symm", 4, [-109.25220101, -108.59996139]),
        ("openmolcas/ms-caspt2-n2-cartesian", 4, [-109.29246336, -108.6447828]),
        ("openmolcas/dmrg-qd-nevpt2-n2", 4, [-109.2554753551]),
        ("openmolcas/sharc-rassi-mixed-spin/621caspt2.h5", 9, [-398.81773936, -398.63882458]),
        ("openmolcas/sharc-rassi-mixed-spin/621casscf.h5", 9, [-398.69129351, -398.50833284]),
        ("openmolcas/sharc-rassi-mixed-spin/621caspt2.out", 14, [-398.81773936, -398.63882458]),
        ("columbus/mrci-n2-anion", 4, [-109.331057316404]),
        ("columbus/mrci-n2-anion/ciudgsm_neutral", 1, [-109.379094090794]),
    ],
)
def test_energies(samples, name, size, energies):
    data = nhqc.load(samples / name)
    assert len(data) == size
    assert np.abs(np.subtract.outer(energies, data.energies)).min(axis=1).max() < 2e-8


@pytest.mark.parametrize(
    ("name", "options", "size", "h0", "w"),
    [
        ("qchem/projcap-eom-ea-n2-twin-of-full", {}, 7, -109.377650666, [233.907625585, -101.939909737]),
        ("qchem/projcap-eom-ea-n2-b2g-au-dipoles", {}, 20, -109.31353936, [42.870464437, 16.108710719]),
        ("qchem/projcap-eom-ea-n2-two-irreps", {}, 10, -109.353640735, [113.060600703, 73.397769779]),
        ("qchem/projcap-eom-ea-n2-old-layout", {}, 10, -109.353640735, [113.060601011, -73.397770054]),
        ("qchem/projcap-eom-ea-n2-box", {}, 5, -109.31353915, [42.870682364, -16.108500745]),
        ("qchem/projcap-projprop-complex-trap", {}, 12, -109.3135393, [42.870468748, -16.108835169]),
        ("qchem/cap-ea-adc2-n2", {}, 5, -109.3466705012, [63.72473798, -22.998703859]),
        ("qchem/cap-ea-adc2-n2", {"onset": 4}, 5, -109.3466705012, [49.669293329, -18.879007057]),
        ("opencap/n2-eom-with-trajectory", {}, 5, -109.31353915, [42.870866, 16.1085031]),
        ("opencap/n2-ms-caspt2", {}, 10, -109.30571436, [44.8961438, -22.0845599]),
    ],
)
def test_printed_matrices(samples, name, options, size, h0, w):
    model = nhqc.load_model(samples / name, **options)
    assert len(model) == size
    assert_allclose([model.h0[0, 0], *model.w[0, :2]], [h0, *w], rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("name", "bra", "ket", "dipole"),
    [
        ("qchem/eom-ee-chlorobenzene-ground-to-excited", 0, "1/A1", [0, 0, -0.71437]),
        ("qchem/eom-ee-chlorobenzene-ground-to-excited", "1/A1", 0, [0, 0, -0.7516]),
        ("qchem/adc-pyrrole", 0, 2, [0, 0, 0.208979]),
        ("qchem/adc-pyrrole", 5, 0, [-0.961237, 0, 0]),
        ("qchem/tddft-sts-water", 0, 2, [0.159088, 0, 0]),
        ("qchem/tddft-sts-water", 2, 5, [0, -1.089808, 1.028835]),
        ("qchem/cap-eom-ea-n2-full-complex", "1/B2g", "3/B2g", [0, 0, 0]),
        ("qchem/cap-eom-ea-n2-full-complex", "2/B2g", "3/B2g", [np.nan] * 3),
        ("openmolcas/ms-caspt2-n2-16-states-dipoles/ms_spherical.rassi.h5", 2, 8, [0, 0, -1.7049817277]),
        ("openmolcas/sharc-rassi-mixed-spin/621caspt2.h5", 0, 5, [-0.096641, -1.8723080599, 0.014304]),
    ],
)
def test_dipoles(samples, name, bra, ket, dipole):
    assert_allclose(nhqc.load(samples / name).dipole(bra, ket), dipole, atol=1e-6)


def test_complex_dipoles_of_the_nitrogen_anion(samples):
    real = nhqc.load_model(samples / END_TO_END)
    assert_allclose(real.dipoles[1, [0, 11], [11, 0]], [-0.012708, -0.011922])
    data = nhqc.load(samples / END_TO_END, eta=0.005)
    (resonance,) = data.of_kind("resonance")
    assert data.energies[resonance] == pytest.approx(-109.2662307 - 0.00737453j, abs=1e-8)
    strengths = products(data)[resonance]
    final = np.abs(strengths).argmax()
    assert strengths[final] == pytest.approx(0.032206 - 0.00443j, abs=1e-6)
    assert data.energies[final] == pytest.approx(-108.929025 - 0.124628j, abs=1e-6)


@pytest.mark.filterwarnings("ignore::nhqc_plugin.support.errors.NhqcWarning")
def test_the_nitrogen_anion_goes_on_to_spectra(samples, capsys):
    assert main(["fano", str(samples / END_TO_END), "--eta", "0.005", "--initial", "2/B2g"]) == 0
    pump = ["--omega", "3", "--amplitude", "0.01", "--pump-polarization", "y", "--from", "7", "--to", "9"]
    assert main(["floquet", str(samples / END_TO_END), "--eta", "0.005", *pump, "--points", "3"]) == 0
    assert "from '2/B2g'" in capsys.readouterr().out
    data, omega = nhqc.load(samples / END_TO_END, eta=0.005), np.linspace(0.25, 0.45, 5)
    # Floquet theory has the c-product bra.
    plain = nhqc.absorption(data.replace(conjugated=None), omega, "2/B2g", "y").megabarn
    assert np.abs(plain).max() > 0.01
    assert np.isfinite(nhqc.fano(data, "9/Au", "2/B2g").q)
    weak, strong = (
        nhqc.floquet(data.replace(conjugated=None), nhqc.Pump(0.1, field, (0, 1, 0))).absorption(
            omega, "2/B2g"
        )
        for field in (1e-6, 0.02)
    )
    assert_allclose(weak.megabarn, plain, rtol=1e-4)
    assert not np.allclose(strong.megabarn, plain, rtol=1e-3)


def test_projected_and_full_cap_agree(samples):
    full = nhqc.load(samples / "qchem/cap-eom-ea-n2-full-complex")
    twin = nhqc.load(samples / "qchem/projcap-eom-ea-n2-twin-of-full", eta=full.provenance["eta"])
    assert np.abs(twin.energies - (-109.2980305 - 0.0100254j)).min() < 1e-7
    corrected = nhqc.load(samples / "qchem/cap-eom-ea-n2-full-complex", corrected=True)
    assert corrected.energies[0] == pytest.approx(-109.29679525 - 0.01136829j, abs=1e-8)


def test_proj_prop_has_widths(samples):
    data = nhqc.load(samples / "qchem/projcap-projprop-complex-trap")
    assert data.energies[data.of_kind("resonance")[0]].imag == pytest.approx(-0.007, abs=5e-4)


def test_opencap_optimum(samples):
    data = nhqc.load(samples / "opencap/n2-eom-with-trajectory", eta=0.0074)
    assert data.energies[data.index("state 1")] == pytest.approx(-109.26503298 - 0.00719902j, abs=2e-8)


def test_quantum_package(samples):
    path = samples / "quantum-package/cap-ci-n2-30-etas"
    assert nhqc.load(path, eta=0).energies[3] == -109.0135111456
    assert nhqc.load(path, eta=0.001).energies[1] == -109.2124612805 - 0.0091172358j
    corrected = nhqc.load(path, eta=0.001, corrected=True).energies[1]
    assert corrected == pytest.approx(-109.2116803675 - 0.002347438j, abs=1e-9)


def test_columbus(samples):
    model = nhqc.load_model(samples / "columbus/mrci-n2-anion", cap=BOX, method="eci+dv2")
    assert model.h0[0, 0] == -109.334157554115
    assert model.thresholds == {"reference": -109.382635859168}
    assert any("sign of f0" in note for note in model.notes)
    assert np.linalg.eigvalsh(model.w).min() > 0


def test_files_of_different_runs_or_without_densities(samples):
    sharc = samples / "openmolcas/sharc-rassi-mixed-spin"
    assert len(nhqc.load(sharc / "621caspt2.out", sharc / "621caspt2.h5")) == 9
    with pytest.raises(FileError, match="different runs"):
        nhqc.load(sharc / "621caspt2.out", sharc / "621casscf.h5")
    with pytest.raises(FileError, match="TRD1"):
        nhqc.load(sharc / "621caspt2.h5", cap="box")
    with pytest.raises(FileError, match="different runs"):
        nhqc.load(
            samples / "qchem/eom-ee-n2-fchk/EE.out", samples / "qchem/eom-ee-n2-cartesian-fchk/EE_cart.fchk"
        )


@pytest.mark.peer
@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("openmolcas/xms-caspt2-n2-anion", "xms-caspt2"),
        ("openmolcas/xms-caspt2-n2-nosymm", "xms-caspt2"),
        ("openmolcas/ms-caspt2-n2-16-states-dipoles", "ms-caspt2"),
        ("openmolcas/ms-caspt2-n2-symm", "ms-caspt2"),
        ("openmolcas/ms-caspt2-n2-cartesian", "ms-caspt2"),
        ("openmolcas/dmrg-qd-nevpt2-n2", "sc-nevpt2"),
        ("qchem/eom-ea-n2-fchk", "eom"),
        ("qchem/eom-ee-n2-fchk", "eom"),
        ("qchem/eom-ee-n2-cartesian-fchk", "eom"),
        ("qchem/tddft-n2-two-jobs-fchk", "tddft"),
    ],
)
def test_w_equals_pyopencaps(samples, name, method):
    pyopencap = pytest.importorskip("pyopencap")
    store, log = map(str, sorted((samples / name).iterdir(), key=lambda path: path.suffix == ".out"))
    package = name.partition("/")[0]
    model = nhqc.load_model(log, store, cap=BOX, method=method if package == "openmolcas" else None)
    if "eom-ee" in name:
        model = model.select(range(1, len(model)))
    keys = {"qchem": ("qchem_fchk", "qchem_fchk", "qchem_output")}
    molecule, store_key, log_key = keys.get(package, ("molcas_rassi", "rassi_h5", "molcas_output"))
    system = pyopencap.System({"molecule": molecule, "basis_file": store})
    peer = pyopencap.CAP(
        system, {"cap_type": "box", "cap_x": "2.76", "cap_y": "2.76", "cap_z": "4.88"}, len(model)
    )
    peer.read_data({"package": package, "method": method, store_key: store, log_key: log})
    peer.compute_projected_cap()
    # pyopencap 1.2.8 takes the one spin-summed density of restricted EOM-EE for each spin.
    electrons = sum(np.vdot(system.get_overlap_mat(), peer.get_density(0, 0, beta)) for beta in (False, True))
    counted = round(electrons / 14) if "eom-ee" in name else 1
    assert_allclose(model.w, -peer.get_projected_cap() / counted, rtol=0, atol=1e-6)
    assert_allclose(model.h0, peer.get_H(), rtol=0, atol=1e-8)
