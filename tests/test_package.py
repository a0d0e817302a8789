"""The public interface, and the direction of imports."""

import ast
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import kalmansam as ks

SOURCE = Path(ks.__file__).parent
LEVELS = [
    ["errors", "description"],
    ["data"],
    ["models", "filters"],
    ["statespace"],
    ["analysis"],
    ["report"],
    ["commands"],
    ["cli"],
    ["__main__", "__init__"],
]
LEVEL = {layer: level for level, layers in enumerate(LEVELS) for layer in layers}


@pytest.mark.parametrize("name", ks.__all__)
def test_a_public_name_and_its_methods_have_docstrings(name):
    thing = getattr(ks, name)
    assert len(thing.__doc__ or "") > 20
    members = vars(thing).items() if inspect.isclass(thing) or inspect.ismodule(thing) else []
    functions = {n: m for n, m in members if n[0] != "_" and inspect.isfunction(m)}
    assert [n for n, function in functions.items() if not function.__doc__] == []


def test_every_lazy_name_is_public():
    assert {name for names in ks._HOMES.values() for name in names} | {"plot"} == set(ks.__all__)


def test_imports_run_one_way_and_the_filters_know_no_fish():
    wrong = []
    for path in SOURCE.rglob("*.py"):
        layer = path.relative_to(SOURCE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("kalmansam."):
                used = node.module.split(".")[1]
                fishy = layer == "filters" and used == "data"
                if fishy or (used != layer and LEVEL[used] >= LEVEL[layer]):
                    wrong.append((path.name, node.module))
    assert wrong == []


def test_the_command_starts_without_the_slow_libraries():
    code = "import sys, kalmansam.cli; print({'statsmodels', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
