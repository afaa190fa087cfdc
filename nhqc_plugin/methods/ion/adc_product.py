"""A quicker product with PySCF's IP-ADC(3) matrix.

PySCF rebuilds integrals of size ov³ for every vector, but they enter only the rows and columns of the single
holes. Those are few, so they are stored. The rest is the same as in ADC(2)-x, which is cheap.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyscf.adc import radc, radc_ip, uadc_ip

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.progress import Meter
from nhqc_plugin.support.pyscf_private import adc_occupied_count

Product = Callable[[RealArray], RealArray]


def _stored_singles(states: Any, whole: Product, size: int, matrices: tuple[Any, Any]) -> Product:
    restricted = isinstance(states, radc_ip.RADCIP)
    holes = adc_occupied_count(states) if restricted else states.nocc_a + states.nocc_b
    columns = np.array(list(Meter("IP-ADC(3)").over(map(whole, np.eye(holes, size)), holes)))
    rows = columns[:, holes:]
    if restricted:
        # The spin-adapted doubles are not orthonormal, so the matrix is symmetric only in their metric.
        doubles = rows.reshape(holes, -1, holes, holes)
        rows = (2 * doubles - doubles.swapaxes(2, 3)).reshape(holes, -1)
    among_doubles = states.copy().set(method="adc(2)-x").matvec(*matrices)

    def product(vector: RealArray) -> RealArray:
        image = among_doubles(np.pad(vector[holes:], (holes, 0)))
        image[:holes] = rows @ vector[holes:]
        return image + vector[:holes] @ columns

    return product


def ionized_states(ground: Any) -> Any:
    """Return PySCF's solver for IP-ADC(3), from an ADC object whose ground state is done."""
    states = (radc_ip.RADCIP if isinstance(ground, radc.RADC) else uadc_ip.UADCIP)(ground)
    plain = states.gen_matvec

    def gen_matvec(intermediates: Any, integrals: Any) -> tuple[Product, RealArray]:
        whole, diagonal = plain(intermediates, integrals)
        states.product = _stored_singles(states, whole, len(diagonal), (intermediates, integrals))
        return states.product, diagonal

    states.gen_matvec = gen_matvec
    return states


def lowest_roots(ground: Any, count: int) -> tuple[RealArray, Any, float]:
    """Return the energies and spectroscopic amplitudes of IP-ADC(3), and the largest of the residuals."""
    states = ionized_states(ground)
    energies, vectors, _, amplitudes = states.kernel(count)
    return energies, amplitudes, float(residuals(states.product, energies, vectors).max())


def residuals(product: Product, energies: RealArray, vectors: RealArray) -> RealArray:
    """Return |M u - E u| / |u| for each column u. PySCF itself keeps no record of which roots converged."""
    pairs = zip(np.ravel(energies), vectors.T, strict=True)
    norms = [np.linalg.norm(product(np.array(vector)) - energy * vector) for energy, vector in pairs]
    return np.array(norms) / np.linalg.norm(vectors, axis=0)
