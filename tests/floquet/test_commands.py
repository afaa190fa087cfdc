import csv

import numpy as np
import pytest
from floquet_support import quiet, random_dataset

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main
from nhqc_plugin.plots.floquet import plot_quasienergies, pump_axis
from nhqc_plugin.support.units import HARTREE_EV

pytestmark = quiet
PUMPED = ["floquet", "helium", "--omega", "638nm"]


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(path):
    with open(path, encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def column(path, name):
    return np.array([row[name] for row in rows(path)], float)


def test_ep_writes_a_pump_that_floquet_reads_back_in_nm_and_watts(capsys):
    assert (
        main(
            [
                "ep",
                "helium",
                "--pair",
                "2s2p",
                "3",
                "--omega",
                "537nm",
                "--amplitude",
                "5e10W/cm2",
                "-o",
                "ep",
            ]
        )
        == 0
    )
    assert "rotating wave" in capsys.readouterr().out
    (point,) = rows("ep/exceptional_point.csv")
    assert float(point["pump_omega_ev"]) == pytest.approx(0.08498157 * HARTREE_EV, rel=1e-6)
    assert float(point["pump_amplitude_au"]) == pytest.approx(1.057063e-3, rel=1e-6)
    pump = [
        "--omega",
        point["pump_wavelength_nm"] + "nm",
        "--amplitude",
        point["pump_intensity_w_per_cm2"] + "W/cm2",
    ]
    assert main(["floquet", "helium", *pump, "--follow", "2s2", "--follow", "2s2p", "-o", "at"]) == 0
    np.testing.assert_allclose(
        column("at/quasienergies.csv", "width_ev"), float(point["width_ev"]), rtol=1e-4
    )
    # ħ = 6.582119569e-16 eV s
    assert column("at/quasienergies.csv", "rate_per_s")[0] == pytest.approx(
        float(point["width_ev"]) / 6.582119569e-16, rel=1e-4
    )


def test_spectrum_is_that_of_the_library_and_is_not_replaced_unasked(capsys):
    data = random_dataset(1)
    data.save("data.h5")
    command = [
        "floquet",
        "data.h5",
        "--omega",
        "0.1au",
        "--amplitude",
        "0.01",
        "--pump-polarization",
        "1,1i,0",
    ]
    command += [
        "--polarization",
        "x",
        "--from",
        "1au",
        "--to",
        "1.3au",
        "--points",
        "9",
        "--lorentzian",
        "0.01au",
    ]
    assert main([*command, "-o", "out"]) == 0
    driven = nhqc.floquet(data, nhqc.Pump(0.1, 0.01, (1, 1j, 0)))
    expected = driven.absorption(np.linspace(1, 1.3, 9), 0, "x", lorentzian=0.01).megabarn
    np.testing.assert_allclose(column("out/spectrum.csv", "cross_section_mb"), expected, rtol=1e-8)
    capsys.readouterr()
    assert main([*command, "-o", "out"]) == 1
    assert "already exists" in capsys.readouterr().err


def test_scan_writes_trajectories_and_a_map_and_classifies(tmp_path, capsys):
    command = [
        "floquet",
        "helium",
        "--omega",
        "0.0714au",
        "--amplitude",
        "0:1e10W/cm2",
        "--steps",
        "7",
        "--closest",
    ]
    command += ["--follow", "2s2p", "--follow", "2p2 1S", "--from", "60", "--to", "60.3", "--points", "5"]
    assert main([*command, "-o", "out"]) == 0
    said = capsys.readouterr()
    assert "closest approach: avoided crossing" in said.out
    assert "steps are wider than the line of '2s2p'" in said.err
    assert "resonant part only" in said.err and "resonant part only" not in said.out
    names = {path.name for path in tmp_path.glob("out/*")}
    assert names == {"quasienergies.csv", "quasienergies.png", "map.csv", "map.png"}
    assert column("out/quasienergies.csv", "pump_intensity_w_per_cm2")[6] == pytest.approx(1e10)
    free = nhqc.absorption(nhqc.helium(), np.linspace(60, 60.3, 5) / HARTREE_EV).megabarn
    np.testing.assert_allclose(column("out/map.csv", "cross_section_mb").reshape(7, 5)[0], free, rtol=1e-9)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ([*PUMPED, "--amplitude", "1e12"], "add its unit"),
        ([*PUMPED, "--amplitude", "1e10:1e12W/cm2"], "give it for both"),
        (["floquet", "helium", "--omega", "500:600nm", "--amplitude", "1e-3"], "give it for both"),
        (["floquet", "helium", "--omega", "0", "--amplitude", "1e-3"], "must be positive"),
        ([*PUMPED, "--amplitude", "0:1e-3:5"], "FIRST:LAST"),
        ([*PUMPED, "--amplitude", "0:"], "cannot read"),
        ([*PUMPED, "--amplitude", "1e-3", "--steps", "5"], "needs a range"),
        ([*PUMPED, "--amplitude", "0:1e-3", "--steps", "1"], "--steps must be"),
        ([*PUMPED, "--amplitude", "1e-3", "--polarization", "x"], "--pump-polarization"),
        ([*PUMPED, "--amplitude", "1e-3", "--pump-polarization", "x"], "the x dipole between"),
        ([*PUMPED, "--amplitude", "1e-3", "--from", "60", "--to", "61", "--points", "0"], "points"),
        ([*PUMPED, "--amplitude", "1e-3", "--closest"], "needs a scan"),
        ([*PUMPED, "--amplitude", "1e-3", "--follow", "2s3p"], "no state is labelled"),
        (["ep", "helium", "--pair", "2s2", "2p2 1S"], "not coupled"),
        (["ep", "helium", "--pair", "1s2", "1s2p"], "equal widths"),
        (["ep", "helium", "--pair", "2s2", "2s2p", "--amplitude", "0"], "some amplitude"),
    ],
)
def test_bad_commands_get_one_line(command, message, capsys):
    assert main(command) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_plot_draws_states_that_meet_in_one_zone_and_keeps_labels_as_text(tmp_path):
    data = nhqc.helium().select(["2s2", "2s2p"]).replace(labels=["_$a^", "$b$"])
    point = nhqc.exceptional_point(data, 0, 1).pump
    pumps = [nhqc.Pump(point.omega, share * point.amplitude) for share in (0, 0.5, 1)]
    figure = plot_quasienergies(nhqc.pump_scan(data, pumps, [0, 1]))
    figure.savefig(tmp_path / "plot.png", dpi=30)
    first, second = figure.axes[1].lines
    assert first.get_ydata()[-1] == pytest.approx(second.get_ydata()[-1], abs=1e-6)
    assert len(figure.axes[0].get_legend().texts) == 2
    assert pump_axis([nhqc.Pump(0.2, 1e-3), nhqc.Pump(0.1, 1e-3)])[1] == "pump photon energy (eV)"
