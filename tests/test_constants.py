"""The rules of support/constants.py."""

import ast
import re

from process_support import ROOT

MODULE = ROOT / "nhqc_plugin" / "support" / "constants.py"
TEXT = MODULE.read_text("utf-8")
DEFINITIONS = {node.targets[0].id: node for node in ast.parse(TEXT).body if isinstance(node, ast.Assign)}


def comment_above(node):
    paragraph = "\n".join(TEXT.splitlines()[: node.lineno - 1]).rpartition("\n\n")[2]
    return " ".join(line.removeprefix("# ") for line in paragraph.splitlines() if line.startswith("# "))


def test_every_constant_is_used_and_defined_once():
    imported = set()
    assigned = set()
    for path in [*ROOT.glob("nhqc_plugin/**/*.py"), *ROOT.glob("adapters/nhqc_adapters/**/*.py")]:
        if path == MODULE:
            continue
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module == "nhqc_plugin.support.constants":
                imported.update(alias.name for alias in node.names)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                assigned.add(node.id)
    assert imported == DEFINITIONS.keys()
    assert not assigned & DEFINITIONS.keys()


def test_every_constant_has_a_reason_and_then_evidence_or_is_called_a_judgement():
    pattern = re.compile(r"\w.* (Evidence: \w|[Aa] judgement, not measured)")
    assert [name for name, node in DEFINITIONS.items() if not pattern.match(comment_above(node))] == []


def test_the_cited_tests_and_pages_exist():
    tests = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    assert [name for name in re.findall(r"\btest_\w+", TEXT) if f"def {name}(" not in tests] == []
    assert [page for page in re.findall(r"docs/[\w-]+\.md", TEXT) if not (ROOT / page).exists()] == []
