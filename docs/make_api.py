"""Write api.md from the docstrings of the public names: ``python docs/make_api.py``."""

import inspect
import re
from pathlib import Path
from typing import Any

import nhqc_plugin as nhqc
from nhqc_plugin.support.drawable import Drawable

GROUPS = {
    "Getting a dataset": "compute Job scan Scan load Dataset helium vibronic stabilization Stabilization",
    "Spectra": "absorption Spectrum photoelectrons Photoelectrons dyson_orbitals DysonOrbitals "
    "electron_map ElectronMap rate Rate "
    "fano fano_lines Fano oscillator_strengths Line sum_rule",
    "Method objects": "ComplexBasis ComplexScaling RMatrix CAP Box Voronoi RHF UHF RKS UKS "
    "CIS RPA TDDFT FCI Koopmans CCSD EOMCCSD EOMIP EOMEA",
    "Absorbing potentials on real states": "from_pyscf load_model ProjectedModel Trajectory",
    "Floquet": "Pump floquet Driven exceptional_point ExceptionalPoint closest_approach Crossing "
    "rotating_wave RotatingWave pump_scan PumpScan pump_probe_map PumpProbeMap",
    "Pulses and relaxation": "Pulse propagate Propagation transient_absorption TransientAbsorption "
    "encircle Loop steady_state SteadyState",
    "Errors": "NhqcError InputError FileError MissingDipoleError ConvergenceError MemoryLimitError "
    "NhqcWarning",
}
INTRODUCTION = """# API

`import nhqc_plugin as nhqc`. Numbers are in atomic units, and a photon energy may also be text, such as
`"21.2 eV"`. A state is named by its index or its label. `python docs/make_api.py` writes this page from the
docstrings.
"""


def signature(name: str, member: Any) -> str:
    """Return the call without its annotations, which the docstring puts in words."""
    try:
        parameters = inspect.signature(member).parameters.values()
    except ValueError:
        return name
    plain = [each.replace(annotation=each.empty) for each in parameters if not re.match("self$|_", each.name)]
    return name + str(inspect.Signature(plain))


def prose(member: Any) -> str:
    """Return the docstring in Markdown. Each entry under a heading such as Args is an item of a list."""
    text = re.sub(r"(?m)^(\w+):\n((?:    .*\n?)+)", _section, inspect.getdoc(member) or "")
    return re.sub(r"\n{3,}", "\n\n", text).strip()


def _section(found: re.Match[str]) -> str:
    items = re.split(r"\n(?=    [\w, ]+: )", found[2].rstrip())
    lines = (re.sub(r"^([\w, ]+): ", r"`\1`: ", " ".join(item.split())) for item in items)
    return f"\n*{found[1]}*\n\n" + "".join(f"- {line}\n" for line in lines) + "\n"


def members(kind: type) -> str:
    """Return a class's own documented methods and properties."""
    entries = []
    for name, member in vars(kind).items():
        member = getattr(member, "__func__", getattr(member, "func", member))
        callable_ = inspect.isfunction(member) and not hasattr(vars(kind)[name], "attrname")
        if name[0] != "_" and (inspect.isfunction(member) or isinstance(member, property)) and member.__doc__:
            title = signature(name, member) if callable_ else name
            entries.append(f"- `{title}`: " + prose(member).replace("\n", "\n  ").replace("\n  \n", "\n\n"))
    if issubclass(kind, Drawable):
        entries.append(f"- `plot(ax=None)`: {Drawable.plot.__doc__}")
    return "\n".join(entries)


def page() -> str:
    parts = [INTRODUCTION.strip()]
    for title, names in GROUPS.items():
        parts.append(f"## {title}")
        for name in names.split():
            member = getattr(nhqc, name)
            parts += [f"### {name}", f"`{signature(name, member)}`" * (title != "Errors"), prose(member)]
            parts += [members(member)] if inspect.isclass(member) else []
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), "utf-8")
