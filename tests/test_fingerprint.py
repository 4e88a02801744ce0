import linecache
import subprocess
import sys
import threading
from functools import partial
from types import ModuleType

import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA
from sklearn.frozen import FrozenEstimator
from sklearn.preprocessing import FunctionTransformer

import beatshape as bs
from beatshape._utils.fingerprint import fingerprint

FAMILY = """
import beatshape as bs
import numpy as np
GAIN, CALLS = 1, []
def helper(x): return x + 0
class Base(bs.Family):
    def quantities(self): return ["top"]
class Mine(Base):
    name = "mine"
    def measure(self, beats):
        CALLS.append(1)
        return helper(GAIN * np.max(beats.average, axis=1, keepdims=True))
"""


def typed(source, name="Mine"):
    """What a notebook's cell defines."""
    names = {"__name__": "__main__"}
    cell = f"<cell {hash(source)}>"
    linecache.cache[cell] = len(source), None, source.splitlines(keepends=True), cell
    exec(compile(source, cell, "exec"), names)
    return names[name]


def closure(value):
    return lambda X: X * value


def long_table(middle):
    return pd.DataFrame({"x": np.r_[np.zeros(500), middle, np.zeros(500)]})


def through_a_module(value):
    module = ModuleType("mine")
    module.GAIN = value
    return lambda X: X * module.GAIN


MAKERS = {
    "closure": lambda n: FunctionTransformer(closure(n)),
    "constant": lambda n: typed(f"def f(X): return X * {n}", "f"),
    "operation": lambda n: typed(f"def f(X): return X {'+-'[n]} 1", "f"),
    "default": lambda n: typed(f"def f(X, k={n}): return X * k", "f"),
    "global in a comprehension": lambda n: typed(f"K = {n}\nf = lambda X: [K for _ in X]", "f"),
    "module's attribute": through_a_module,
    "partial": lambda n: partial(np.clip, a_min=n),
    "long table": lambda n: FunctionTransformer(np.add, kw_args={"x": long_table(n)}),
    "generator": lambda n: PCA(random_state=np.random.RandomState(n)),
    "bound method": lambda n: np.arange(n + 2.0).dot,
    "fitted": lambda n: FrozenEstimator(PCA().fit(np.eye(3) * [1, 2, 3 + n])),
    "a list that is also read": lambda n: typed(
        f"K = [{n}]\ndef f(): K.append(1); return K[0]", "f"
    ),
    "with no source": lambda n: eval("lambda X: X * K", {"K": n}),
    "family's global": lambda n: typed(FAMILY.replace("= 1, []", f"= {n}, []"))(),
    "family's helper": lambda n: typed(FAMILY.replace("x + 0", f"x + {n}"))(),
    "family's base": lambda n: typed(FAMILY.replace('"top"', f'"top{n}"'))(),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_a_change_shows_and_a_copy_does_not(make):
    first, again, other = (fingerprint(make(n)) for n in (0, 0, 1))
    assert None not in (first, other)
    assert first == again != other


def test_a_named_file_counts_by_its_content(tmp_path):
    found = []
    for content in (b"one", b"other"):
        (tmp_path / "references.npz").write_bytes(content)
        found.append(fingerprint(bs.LeadVote(library=str(tmp_path / "references.npz"))))
    assert found[0] != found[1]


def test_running_a_family_does_not_change_it_and_nor_does_a_new_process(tmp_path):
    family = typed(FAMILY)()
    before = family.cache_key()
    bs.extract(bs.load_simulated(1).records, family)
    (program := tmp_path / "mine.py").write_text(f"{FAMILY}\nprint(Mine().cache_key())")
    done = subprocess.run([sys.executable, program], capture_output=True, text=True, check=True)
    assert family.cache_key() == before == done.stdout.strip()


@pytest.mark.parametrize(
    "value", [closure(threading.Lock()), closure(x for x in "ab"), lambda: eval("1")]
)
def test_what_cannot_be_looked_into_has_none(value):
    assert fingerprint(value) is None


def test_a_module_that_a_function_imports_counts(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    source, prints = "def f(X):\n    import my_gain\n    return X * my_gain.GAIN", []
    for gain in (1, 22):
        (tmp_path / "my_gain.py").write_text(f"GAIN = {gain}")
        monkeypatch.delitem(sys.modules, "my_gain", raising=False)
        prints.append(fingerprint(typed(source, "f")))
    assert None not in prints and prints[0] != prints[1]
    exec(source, without_source := {})
    assert fingerprint(without_source["f"]) is None
