"""An uncontracted basis for complex scaling of one- and two-electron atoms, from general rules.

A rotated continuum wave needs closely spaced exponents at its own length scale, so the spacing is
even from the most diffuse function up to the fastest photoelectron, and widens only towards the nucleus.
"""

from dataclasses import dataclass

Shell = list  # PySCF's [l, [exponent, coefficient]]

# The smallest exponent holds Rydberg orbitals up to n = 6, and the tail of a weakly bound anion.
_DIFFUSE_PER_CORE_CHARGE_SQUARED = 5e-4
_DIFFUSE_PER_BINDING = 0.01
_WIDENING = 1.15
_WIDEST_RATIO = 3.0


@dataclass(frozen=True)
class _Rule:
    ratio: float
    diffuse: float  # the smallest exponent, in units of that of the s functions
    even_until: float  # in units of the energy scale
    tight: float  # likewise


# One electron costs nothing, so every wave that a few photons reach is described equally well.
_ONE_ELECTRON = [_Rule(1.5, 0.5, 8, 20_000), *[_Rule(1.5, 0.5, 8, 400)] * 5]
# s, p and d waves carry the photoelectron. The f waves only correlate, but must span every scale at
# which they do: a set cut short breaks the virial theorem, which shows as a spurious width.
_TWO_ELECTRONS = [
    _Rule(1.6, 1, 0.3, 1000),
    _Rule(1.6, 1, 0.3, 12),
    _Rule(1.75, 1, 0.03, 6),
    _Rule(2.8, 12, 1, 2.5),
]


def binding_energy(charge: int, electrons: int, spin: int) -> float:
    """An estimate of the first ionization energy from the 1/Z expansion; `charge` is the nucleus's."""
    if electrons == 1:
        return charge**2 / 2
    if spin == 0:
        return charge**2 / 2 - 5 * charge / 8 + 0.1577 - 0.008 / charge
    return charge**2 / 8 - 0.1879 * charge + 0.0474


def even_tempered_basis(charge: int, electrons: int, spin: int, highest_photon: float) -> list[Shell]:
    """Shells for a nucleus of this charge, in PySCF's format."""
    binding = binding_energy(charge, electrons, spin)
    core_charge = max(charge - electrons + 1, 1)
    diffuse = min(_DIFFUSE_PER_CORE_CHARGE_SQUARED * core_charge**2, _DIFFUSE_PER_BINDING * binding)
    scale = max(charge**2, highest_photon)
    return [
        [l, [exponent, 1.0]]
        for l, rule in enumerate(_ONE_ELECTRON if electrons == 1 else _TWO_ELECTRONS)
        for exponent in _exponents(rule, diffuse, scale)
    ]


def _exponents(rule: _Rule, diffuse: float, scale: float) -> list[float]:
    exponents, ratio = [rule.diffuse * diffuse], rule.ratio
    while exponents[-1] * ratio**0.5 < rule.tight * scale:
        if exponents[-1] > rule.even_until * scale:
            ratio = min(ratio * _WIDENING, _WIDEST_RATIO)
        exponents.append(exponents[-1] * ratio)
    return exponents
