import numpy as np
import pytest
from cc_support import REAL, molecule, water
from pyscf import scf

import nhqc_plugin as nhqc
from nhqc_plugin.methods.cc import roots
from nhqc_plugin.methods.cc.eom_charged import EOMEA, EOMIP
from nhqc_plugin.support.errors import ConvergenceError, InputError, MemoryLimitError


def test_an_open_shell():
    with pytest.raises(InputError, match="open shell"):
        nhqc.CCSD(nhqc.UHF(molecule("Li", "sto-3g", spin=1), REAL))
    with pytest.raises(InputError, match="open shell"):
        nhqc.compute("Li", method="eom-ccsd")


def test_other_references():
    with pytest.raises(InputError, match="from_pyscf"):
        nhqc.EOMCCSD(scf.RHF(water().mol))
    with pytest.raises(InputError, match="RHF in place of UHF"):
        nhqc.CCSD(nhqc.UHF(water().mol, REAL))
    with pytest.raises(ConvergenceError, match="RHF has not been run"):
        nhqc.CCSD(nhqc.RHF(water().mol, REAL)).run()


@pytest.mark.parametrize(("basis", "evidence"), [("sto-3g", "Hartree-Fock"), ("cc-pvdz", "EOM-IP")])
def test_an_unbound_anion(basis, evidence):
    mf = nhqc.RHF(molecule("O 0 0 0; H 0 0 0.964", {"O": basis, "H": "sto-3g"}, charge=-1), REAL).run()
    with pytest.raises(InputError, match=f"anion is unbound at this level.*{evidence}"):
        nhqc.EOMCCSD(mf, frozen=1).run()


def test_unconverged_amplitudes():
    with pytest.warns(nhqc.NhqcWarning, match="CCSD did not converge in 2 cycles"):
        ccsd = nhqc.CCSD(water(), max_cycle=2).run()
    assert not ccsd.converged
    with pytest.raises(ConvergenceError):
        ccsd.to_dataset()


def test_unconverged_lambda():
    with pytest.raises(ConvergenceError, match="Λ equations"):
        nhqc.CCSD(water()).run().set(max_cycle=2).to_dataset()


def test_unconverged_roots(monkeypatch):
    monkeypatch.setattr(roots, "_WHOLE_SPACE", 0)
    with pytest.warns(nhqc.NhqcWarning, match="did not converge, and are left out"):
        eom = EOMEA(water(), nroots=2, max_cycle=1).run()
    assert not eom.converged and not len(eom.e)
    with pytest.raises(ConvergenceError):
        eom.to_dataset()


def test_results_do_not_outlive_their_settings():
    eom = EOMIP(water(), nroots=1).run()
    before, eom.frozen = eom.e, 1
    with pytest.raises(ConvergenceError):
        eom.to_dataset()
    assert 1e-6 < np.abs(eom.run().e - before).max() < 1e-3


def test_too_little_memory():
    with pytest.raises(MemoryLimitError, match="coupled cluster with 5 occupied"):
        nhqc.EOMCCSD(water(), max_memory=0.1).run()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frozen": 5}, "no occupied"),
        ({"frozen": -1}, "frozen must be"),
        ({"frozen": [99]}, "frozen must be"),
        ({"nroots": 0}, "nroots must be"),
        ({"target": [0.1]}, "target must be"),
        ({"nroots": 1, "wfnsym": "B1u"}, "C2v has no irrep"),
        ({"window": (1.0, 0.5)}, "window must be"),
        ({"window": (None, 0)}, "window must be"),
        ({"spectrum": False}, "give nroots"),
        ({"nroot": 2}, "did you mean 'nroots'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        nhqc.EOMCCSD(water(), **options).run()
