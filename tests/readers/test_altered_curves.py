"""A curve with one comment, heading or keyword altered or moved reads the same, or says something."""

import random

import numpy as np
import pytest
from alteration_support import alterations

from nhqc_plugin.formats.measured import read_measured
from nhqc_plugin.support.errors import InputError, collected_warnings
from nhqc_plugin.support.units import HARTREE_EV

ENERGIES = np.array([25.0, 27.5, 30.0, 35.0, 40.0])
MEGABARN = 7.4 * (24.59 / ENERGIES) ** 1.75
WAVELENGTHS = 1239.842 / ENERGIES


def rows(*columns, separator=","):
    return "".join(separator.join(f"{value:.6g}" for value in row) + "\n" for row in np.transpose(columns))


CURVES = [
    "# resolution 0.05 eV\nphoton energy (eV),cross section (Mb),error (Mb)\n"
    + rows(ENERGIES, MEGABARN, MEGABARN / 30),
    "Helium, fwhm = 40 meV\nenergy (eV)\tsigma (10^-20 cm2)\n"
    + rows(ENERGIES, 100 * MEGABARN, separator="\t"),
    "wavelength,cross section\nangstrom,cm2\n" + rows(10 * WAVELENGTHS, 1e-18 * MEGABARN),
    "kinetic energy (eV),photon energy (eV),sigma (Mb)\n" + rows(ENERGIES - 24.59, ENERGIES, MEGABARN),
    "wavelength photoabsorption photodissociation photoionisation\n"
    + rows(WAVELENGTHS, 1e-18 * MEGABARN, 0.25e-18 * MEGABARN, 0.75e-18 * MEGABARN, separator=" "),
]
ALTERATIONS_TRIED = 60


def same(first, second):
    """The points and the resolution agree."""
    if len(first[0]) != len(second[0]) or first[3] != pytest.approx(second[3]):
        return False
    return np.allclose(first[:2], second[:2], rtol=1e-9, atol=0)


def read_differently_in_silence(text, path):
    path.write_text(text, "utf-8")
    with collected_warnings() as usual:
        expected = read_measured(path)
    altered = list(alterations(text, reach=2))
    for content in random.Random(len(text)).sample(altered, min(ALTERATIONS_TRIED, len(altered))):
        path.write_text(content, "utf-8")
        try:
            with collected_warnings() as messages:
                found = read_measured(path)
        except InputError:
            continue
        if not same(found, expected) and set(messages) <= set(usual):
            yield content


@pytest.mark.parametrize("text", CURVES, ids=range(len(CURVES)))
def test_made_up_curves(tmp_path, text):
    (tmp_path / "curve.txt").write_text(text, "utf-8")
    assert read_measured(tmp_path / "curve.txt")[0] * HARTREE_EV == pytest.approx(ENERGIES, rel=1e-5)
    assert list(read_differently_in_silence(text, tmp_path / "curve.txt")) == []


@pytest.mark.parametrize("name", ["H2O_0.1nm.txt", "He.dat", "He_cross.csv"])
def test_curves_of_databases(tmp_path, samples, name):
    lines = (samples / "curves" / name).read_text("utf-8").splitlines(keepends=True)
    assert list(read_differently_in_silence("".join(lines[:200]), tmp_path / name)) == []
