"""The rules of docs/development.md."""

import ast
from graphlib import TopologicalSorter
from importlib import import_module

import pytest
from process_support import ROOT

import nhqc_adapters
import nhqc_plugin
from nhqc_plugin.methods.table import METHODS

LAYERS = {
    "support": set(),
    "dataset": set(),
    "linalg": set(),
    "spectra": {"dataset", "linalg"},
    "hamiltonian": {"linalg"},
    "resonances": {"dataset", "linalg", "hamiltonian"},
    "finish": {"dataset", "linalg", "resonances"},
    "methods": {"dataset", "linalg", "hamiltonian", "finish"},
    "nuclei": {"dataset", "linalg", "finish"},
    "formats": {"dataset", "hamiltonian", "resonances"},
    "plots": {"dataset", "spectra", "resonances"},
    "jobs": {
        "dataset",
        "linalg",
        "spectra",
        "hamiltonian",
        "resonances",
        "finish",
        "methods",
        "nuclei",
        "formats",
        "plots",
    },
    "cli": {"dataset", "spectra", "hamiltonian", "resonances", "formats", "plots", "jobs"},
}
SOURCES = sorted((ROOT / "nhqc_plugin").rglob("*.py"))


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_follow_the_layers():
    wrong = []
    for path in SOURCES:
        layer = path.relative_to(ROOT).parts[1]
        forbidden = [
            f"nhqc_plugin.{other}." for other in LAYERS.keys() - LAYERS.get(layer, set()) - {layer, "support"}
        ]
        forbidden += ["nhqc_adapters", *(["pyscf", "h5py"] if layer == "spectra" else [])]
        wrong += [(str(path), name) for name in imports(path) if name.startswith(tuple(forbidden))]
    assert [each for each in wrong if not each[0].endswith("__main__.py")] == []


def test_no_import_leads_back():
    names = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in SOURCES
    }
    graph = {
        name: {each if each in names else each.rpartition(".")[0] for each in imports(path)} & names.keys()
        for name, path in names.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(names)


def provenance_reads(source):
    """The lines that look into a provenance. Copying it whole, or adding to it, is no reading."""

    def is_record(node):
        node = node.func if isinstance(node, ast.Call) else node
        names = [
            getattr(node, "attr", None),
            getattr(node, "id", None),
            getattr(getattr(node, "slice", 0), "value", 0),
        ]
        return "provenance" in names

    for node in ast.walk(ast.parse(source)):
        indexed = isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Load) and is_record(node.value)
        asked = isinstance(node, ast.Attribute) and node.attr != "update" and is_record(node.value)
        if indexed or asked or (isinstance(node, ast.Compare) and any(map(is_record, node.comparators))):
            yield node.lineno


def test_only_display_code_reads_the_provenance():
    assert len(list(provenance_reads("a.provenance['x']; 'x' in provenance; b.provenance.get(1)"))) == 3
    # Titles and listings, a point's warnings that are shown again, and the way in for version 1.
    allowed = {"info.py", "absorption.py", "floquet.py", "photoelectrons.py"}, {"tasks.py", "released.py"}
    reads = [
        f"{path}:{line}"
        for path in [*SOURCES, *(ROOT / "adapters").rglob("*.py")]
        if path.name not in allowed[path.parent.name != "cli"]
        for line in provenance_reads(path.read_text("utf-8"))
    ]
    assert reads == []


def test_only_the_table_knows_the_methods_by_name():
    tests = [
        f"{path}:{node.lineno}"
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Compare)
        and any(isinstance(part, ast.Constant) and part.value in METHODS for part in ast.walk(node))
    ]
    assert tests == []


@pytest.mark.parametrize("name", ["errors", "hdf5_guard", "memory", "reading", "units", "writing"])
def test_released_import_paths_lead_to_the_same_modules(name):
    assert import_module(f"nhqc_plugin.{name}") is import_module(f"nhqc_plugin.support.{name}")
    assert getattr(nhqc_plugin, name).__name__.endswith(name)


def test_warnings_go_one_way():
    sources = [*SOURCES, *(ROOT / "adapters").rglob("*.py")]
    assert [path.name for path in sources if "warnings.warn(" in path.read_text("utf-8")] == ["errors.py"]


@pytest.mark.parametrize("package", [nhqc_plugin, nhqc_adapters], ids=["plugin", "adapters"])
def test_every_public_name_exists_and_is_in_the_manual(package):
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    assert all(hasattr(package, name) for name in package.__all__)
    assert [name for name in package.__all__ if name not in manual and name != "__version__"] == []
