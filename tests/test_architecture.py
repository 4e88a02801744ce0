import ast
import subprocess
import sys

import pytest
from helpers import ROOT
from surface import RELEASED, surface

import beatshape

SOURCE = ROOT / "src" / "beatshape"
LAYERS = [
    "version",
    "errors",
    "extras",
    "moved",
    "sequences",
    "classes",
    "fingerprint",
    "storage",
    "compute",
    "records",
    "methods",
    "simulate",
    "datasets",
    "beats",
    "extraction",
    "features",
    "models",
    "evaluation",
    "report",
    "reproduce",
    "tracking",
    "cli",
    "__init__",
    "__main__",
]
ONLY_IN = {
    "mlflow": "tracking",
    "hydra": "cli",
    "omegaconf": "cli",
    "distributed": "compute",
    "torch": "models",
    "sktime": "features",
    "matplotlib": ("report", "reproduce"),
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_one_way():
    for path in SOURCE.rglob("*.py"):
        layer = path.relative_to(SOURCE).parts[0].removesuffix(".py")
        for name in imports(path):
            package, inner = [*name.split("."), ""][:2]
            if package == "beatshape":
                assert LAYERS.index(inner) <= LAYERS.index(layer), f"{path} imports {name}"
            assert layer in ONLY_IN.get(package, layer), f"{path} imports {name}"
            if layer in ("extraction", "features"):
                assert inner != "datasets", f"{path} imports {name}"
            if layer == "methods":
                assert package not in ("sklearn", "pandas", "pathlib"), f"{path} imports {name}"
                assert package != "beatshape" or inner == "methods", f"{path} imports {name}"


@pytest.mark.parametrize("name", beatshape.__all__[1:])
def test_every_public_name_exists_and_is_documented(name):
    assert getattr(beatshape, name).__doc__
    assert f"`{name}" in (ROOT / "docs" / "python.md").read_text("utf-8")


def test_the_notebook_example_needs_neither_hydra_nor_mlflow(real):
    program = """
import sys
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.model_selection import StratifiedGroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline, make_union
from beatshape import BeatExtractor, SpiralBeam, Topology, load_ptb

data = load_ptb(sys.argv[1])
model = make_pipeline(BeatExtractor(), make_union(Topology(), SpiralBeam()), ExtraTreesClassifier())
folds = StratifiedGroupKFold()
scores = cross_val_score(model, data.records, data.labels, groups=data.patients, cv=folds)
assert scores.mean() > 0.8, scores
assert not {"hydra", "mlflow"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program, real / "ptb"], check=True)


def test_nothing_released_has_gone():
    today = surface()
    today |= {line.removesuffix(" optional") for line in today}  # an argument may gain a default
    assert not set(RELEASED.read_text("utf-8").splitlines()) - today


def test_features_holds_the_families_and_nothing_else():
    files = {path.stem for path in (SOURCE / "features").glob("[!_]*.py")}
    assert files <= {path.stem for path in (ROOT / "conf" / "features").glob("*.yaml")}


def test_released_places_still_import():
    program = (
        "from beatshape.features.extractor import BeatExtractor\n"
        "from beatshape.features.references import ReferenceLibrary\n"
        "from beatshape.features import Family, extract, follow_type\n"
        "import beatshape; assert BeatExtractor is beatshape.BeatExtractor"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_experiments_use_only_public_names():
    public = {line.split()[1] for line in RELEASED.read_text("utf-8").splitlines()}
    for path in (ROOT / "experiments").rglob("*.py"):
        for name in imports(path):
            assert not name.startswith("beatshape.") or name in public, f"{path} imports {name}"
