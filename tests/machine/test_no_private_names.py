"""PySCF's private names are used in support/pyscf_private.py alone."""

import ast

from process_support import ROOT

# Of named tuples, os, sys and Dask.
NOT_OF_PYSCF = {"_replace", "_asdict", "_fields", "_make", "_exit", "_getframe", "_client"}
# Our own classes have attributes of these names too, but use them through self.
ALSO_OURS = {"_basis", "_scf", "_cc", "_eri", "_atom", "_env"}


def own_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "self":
            yield node.attr


def names_on_other_objects(node):
    if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) not in ("self", "cls"):
        return [node.attr]
    if isinstance(node, ast.Call) and getattr(node.func, "id", None) in ("getattr", "hasattr", "setattr"):
        return [node.args[1].value] if isinstance(node.args[1], ast.Constant) else []
    if isinstance(node, ast.ImportFrom) and node.module.startswith("pyscf"):
        return [*node.module.split("."), *(alias.name for alias in node.names)]
    return []


def foreign_private_uses(sources):
    """Each use of a private name that the package does not define itself."""
    trees = {path: ast.parse(text) for path, text in sources.items()}
    allowed = {name for tree in trees.values() for name in own_names(tree)} - ALSO_OURS | NOT_OF_PYSCF
    return [
        f"{path}:{node.lineno}: {name}"
        for path, tree in trees.items()
        for node in ast.walk(tree)
        for name in names_on_other_objects(node)
        if name.startswith("_") and not name.startswith("__") and name not in allowed
    ]


def test_one_module_holds_the_private_names_of_pyscf():
    planted = "mol._bas; getattr(mf, '_new'); from pyscf.ao2mo import _ao2mo; self._own; other._own"
    assert len(foreign_private_uses({"planted": planted})) == 3
    paths = [*(ROOT / "nhqc_plugin").rglob("*.py"), *(ROOT / "adapters").rglob("*.py")]
    sources = {path: path.read_text("utf-8") for path in paths if path.name != "pyscf_private.py"}
    assert foreign_private_uses(sources) == []
