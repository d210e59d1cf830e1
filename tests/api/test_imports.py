"""Imports run one way. Those inside functions and under TYPE_CHECKING count too."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import bathtub

PACKAGE = Path(bathtub.__file__).parent
FILES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in [*PACKAGE.rglob("*.py"), *PACKAGE.glob("*.pyi")]
}
# Each may import only those before it.
LAYERS = [
    *(
        "errors",
        "_spelling",
        "_core",
        "_types",
        "_arrays",
        "_display",
        "_warn",
        "_record",
        "_tables",
        "_files",
        "_progress",
        "plots",
    ),
    *("loss", "_sources", "_estimate", "_life", "distributions", "data", "datasets", "inference", "nonparametric"),
    *(
        "priors",
        "counts",
        "pooling",
        "warranty",
        "regression",
        "growth",
        "accelerated",
        "planning",
        "degradation",
        "strength",
        "systems",
        "decisions",
        "estimators",
        "study",
    ),
    *("saving", "reporting", "testing", "command", "__main__"),
]
# Imports against that order, of files that do not import their importers.
UPWARD = {
    ("bathtub.priors.history", "bathtub.counts"),
    ("bathtub.priors.partial", "bathtub.counts"),
}
PLOTS = [module for module in FILES if module.startswith("bathtub.plots")]


def nodes(module):
    return ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8")))


def imports(module):
    """The modules of the package that `module` names in its import statements."""
    package = module if FILES[module].stem == "__init__" else module.rpartition(".")[0]
    found = set()
    for node in nodes(module):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = [package.rsplit(".", node.level - 1)[0]] if node.level else []
            source = ".".join(parent + ([node.module] if node.module else []))
            found.update(name if (name := f"{source}.{alias.name}") in FILES else source for alias in node.names)
    return found & FILES.keys()


def test_no_files_import_each_other():
    TopologicalSorter({module: imports(module) for module in FILES}).prepare()  # a CycleError lists the cycle


def test_imports_follow_the_layers():
    layer = {module: LAYERS.index(module.split(".")[1]) for module in FILES if module != "bathtub"}
    assert {(module, name) for module in layer for name in imports(module) if layer[name] > layer[module]} == UPWARD


def test_plots_import_no_model():
    leaves = {f"bathtub.{name}" for name in ("_arrays", "_core", "_display", "_spelling", "_warn", "errors")}
    assert {(module, name) for module in PLOTS for name in imports(module) - leaves - set(PLOTS)} == set()


def test_plots_read_no_private_attribute():
    read = [node for module in PLOTS for node in nodes(module) if isinstance(node, ast.Attribute)]
    private = {ast.unparse(node) for node in read if node.attr.startswith("_")}
    assert {name for name in private if not name.startswith(("self.", "super()", "type("))} == set()


def test_pandas_and_matplotlib_load_on_first_use():
    code = "import sys, bathtub.saving, bathtub.testing; assert not {'pandas', 'matplotlib'} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", code], check=True)
