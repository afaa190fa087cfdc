"""The methods that a job can name. Reading this table loads none of them."""

from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from nhqc_plugin.methods.plan import Recipe


@dataclass(frozen=True)
class Row:
    recipe_path: str  # "module:name" within this package
    # The errors of the method itself, from docs/validation.md. Where one is empty, that has nothing to say.
    typical_error: str = ""  # of the total cross section, for a small molecule
    conjugated_error: str = field(default="", kw_only=True)
    anion_error: str = field(default="", kw_only=True)
    threshold_error: str = field(default="", kw_only=True)
    attaches: bool = False  # it gives the temporary anion, which no photon reaches from the job's system
    freezes: bool = True  # it takes a frozen core
    resumes: bool = False  # it keeps checkpoints
    moves_holes: bool = False  # it takes its thresholds from elsewhere
    scalable: bool = True  # it runs with complex scaling
    kohn_sham: bool = False
    closed_shell: bool = False
    free_waves: bool = field(default=False, kw_only=True)  # plane or Coulomb waves may stand for its electron
    most_electrons: int | None = None
    in_sphere: bool = field(default=False, kw_only=True)  # the R-matrix sphere is its default Hamiltonian
    relaxes_named_diatomics: bool = field(default=False, kw_only=True)  # even neutral ones
    exact_atoms: bool = False  # with complex scaling, the spherical solver stands in for it

    @property
    def recipe(self) -> "Recipe":
        module, name = self.recipe_path.split(":")
        return getattr(import_module(f"{__package__}.{module}"), name)


METHODS = {
    "fci": Row(
        "fci.recipe:RECIPE",
        "is within 2% of measurement",
        anion_error="is within 2.5% of the best calculations",
        freezes=False,
        most_electrons=2,
        exact_atoms=True,
    ),
    "cis": Row(
        "response.recipes:CIS_RECIPE", "is 7 to 40% from measurement", moves_holes=True, in_sphere=True
    ),
    "rpa": Row(
        "response.recipes:RPA_RECIPE",
        "is typically 6% from measurement",
        conjugated_error="is 22% from measurement for benzene, where tddft is better (14%)",
        moves_holes=True,
        in_sphere=True,
    ),
    "tddft": Row(
        "response.recipes:TDDFT_RECIPE",
        "is typically 6% from measurement with lb94 or lc_wpbe",
        conjugated_error="is 14% from measurement for benzene with lb94",
        threshold_error="its thresholds are typically 0.6 eV off",
        scalable=False,
        kohn_sham=True,
        in_sphere=True,
    ),
    "eom-ccsd": Row(
        "cc.recipes:SPECTRUM",
        "is typically 6% from measurement",
        anion_error="is 19% from measurement for CN⁻",
        threshold_error="its thresholds are typically 0.2 eV off",
        resumes=True,
        closed_shell=True,
    ),
    "dyson": Row(
        "dyson.recipe:RECIPE",
        anion_error="is typically 20% from measurement and from eom-ccsd",
        scalable=False,
        free_waves=True,
        in_sphere=True,
    ),
    "koopmans": Row("koopmans:RECIPE", attaches=True, freezes=False, in_sphere=True),
    "sep": Row(
        "koopmans:POLARISED_RECIPE",
        attaches=True,
        freezes=False,
        closed_shell=True,
        in_sphere=True,
        relaxes_named_diatomics=True,
    ),
    "eom-ea": Row("cc.recipes:ATTACHMENT", attaches=True, resumes=True, closed_shell=True),
}
