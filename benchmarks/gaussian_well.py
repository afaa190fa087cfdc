"""Detachment from a p state of a Gaussian well: by complex functions, and by radial integration."""

from functools import partial

import numpy as np
import scipy.linalg
from pyscf import dft, gto
from scipy.integrate import solve_ivp
from scipy.special import spherical_jn, spherical_yn

from nhqc_plugin.dataset import Dataset, DipoleTable
from nhqc_plugin.dataset.validity import Validity
from nhqc_plugin.finish import Channel, Clues, Naming, RawPoles, finish
from nhqc_plugin.hamiltonian.base import complex_scaled
from nhqc_plugin.linalg.eigen import eig_symmetric
from nhqc_plugin.methods.outgoing import ChannelResponse, Functions, Response, ion_of
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.units import SPEED_OF_LIGHT

THETA = 0.3


def well(r: RealArray) -> RealArray:
    return -2.6 * np.exp(-0.3 * r**2)


def by_complex_functions() -> Dataset:
    """Return the dataset whose state 0 is the well's lowest p level."""
    shells = [[l, [0.001 * 1.55**k, 1.0]] for l in range(3) for k in range(22)]
    # The nucleus only marks the centre, and the charge makes the ion neutral.
    mol = gto.M(atom="H", basis={"H": shells}, charge=-1, verbose=0)
    functions = Functions(mol, np.ones(mol.nao, bool), THETA, partial(complex_scaled, mol, THETA))
    grid = dft.gen_grid.Grids(mol).set(atom_grid=(150, 26), prune=None).build()
    values, (kinetic, overlap) = functions.values(grid.coords), functions.free_hamiltonian(0)
    potential = values * grid.weights * well(np.linalg.norm(grid.coords, axis=1)) @ values.T
    sizes, vectors = np.linalg.eigh(overlap.real)
    basis = vectors[:, sizes > 1e-8] / np.sqrt(sizes[sizes > 1e-8])
    system = eig_symmetric(basis.T @ (kinetic + potential) @ basis)
    orbitals, order = basis @ system.right, np.append(1, np.delete(np.arange(len(system.values)), range(4)))
    # The solver mixes the three p states at will; take the one along x.
    along = orbitals[:, 1:4] @ orbitals[mol.ao_loc[35], 1:4]
    orbitals[:, 1] = along / np.sqrt(along @ overlap @ along)
    dipole = functions.matrices(lambda mol: mol.intor("int1e_r"), 1)
    # The deeper s level cannot be left out of the response.
    finals = np.append(0, order[1:])
    poles, dipoles = system.values[finals], orbitals[:, finals].T @ (dipole @ orbitals[:, 1]).T
    ground, channel, indices = (
        system.values[1].real,
        Channel(0, "neutral", 0j, hole=False),
        1 + np.arange(len(poles)),
    )
    overlaps = ChannelResponse(channel, lambda: orbitals[:, finals], orbitals[:, 1])
    blocks = [([0], indices, dipoles.T[:, None]), (indices, [0], dipoles.T[:, :, None])]
    every = np.ones(1 + len(poles), bool)
    raw = RawPoles(
        reference=0j,
        poles=np.append(ground, poles),
        exact=every,
        truncated=~every,
        naming=Naming(["2P"] * len(every)),
        channels=[channel],
        weights=every[:, None] * 1.0,
        dipoles=DipoleTable.from_blocks(len(every), blocks),
        validity=Validity(theta=THETA),
        clues=Clues(saturated=True),
        ion=ion_of(functions, Response(ground, poles, dipoles, indices, 0.6 - ground), [overlaps]),
    )
    return finish([raw])


def by_integration(energy: float) -> tuple[float, float, float]:
    """Return the binding energy, and σ and β at this energy of the electron (Cooper and Zare, 1968)."""
    r, step = np.linspace(0.004, 40, 10_000, retstep=True)
    diagonal = 1 / step**2 + 1 / r**2 + well(r)
    level, bound = scipy.linalg.eigh_tridiagonal(
        diagonal, np.full(len(r) - 1, -0.5 / step**2), select="i", select_range=(0, 0)
    )
    k, moments = np.sqrt(2 * energy), []
    for l in (0, 2):

        def slope(x: float, u: RealArray, l: int = l) -> list[float]:
            return [u[1], (l * (l + 1) / x**2 + 2 * (well(np.array(x)) - energy)) * u[0]]

        start = [r[0] ** (l + 1), (l + 1) * r[0] ** l]
        wave = solve_ivp(slope, (r[0], r[-1]), start, "DOP853", r, rtol=1e-9, atol=1e-16).y[0]
        free = np.array([k * r * spherical_jn(l, k * r), -k * r * spherical_yn(l, k * r)]).T
        cosine, sine = np.linalg.lstsq(free[r > 15], wave[r > 15], rcond=None)[0]
        moments.append(np.sqrt(2 * step / (np.pi * k)) * (bound[:, 0] * r) @ wave / (cosine - 1j * sine))
    s, d = moments
    strength = abs(s) ** 2 + 2 * abs(d) ** 2
    sigma = 4 * np.pi**2 * (energy - level[0]) / SPEED_OF_LIGHT * strength / 9
    return -level[0], sigma, (2 * abs(d) ** 2 - 4 * (s * d.conjugate()).real) / strength
