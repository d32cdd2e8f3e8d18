"""The rules of docs/architecture.md: which folder may import which, and how errors are raised."""

import ast
from graphlib import CycleError, TopologicalSorter

import pytest
from support.common import ROOT

CORE = ["core", "core/recordings", "core/dsp", "core/network", "core/model", "core/target"]
"""Each imports only those before it. The first is the loose files."""
MAY_IMPORT = {
    **{part: CORE[:place] for place, part in enumerate(CORE)},
    "train": CORE,
    "export": CORE,
    "hostlink": CORE,
    "analysis": [*CORE, "train"],
    "api": [*CORE, "train", "export", "hostlink", "analysis"],
    "cli": [*CORE, "train", "export", "hostlink", "analysis", "api"],
}


def trees_in(root, folders):
    paths = sorted(path for folder in folders for path in (root / folder).rglob("*.py"))
    return {path.relative_to(root).as_posix(): ast.parse(path.read_bytes()) for path in paths}


def imports_of(trees):
    """By file, the files that it imports, inside functions and for type checkers too."""

    def file_of(parts):
        return next(
            (name for name in ("/".join(parts) + ".py", "/".join([*parts, "__init__.py"])) if name in trees),
            None,
        )

    graph = {name: set() for name in trees}
    for name, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                module = node.module.split(".") if node.module else []
                if node.level:
                    module = name.split("/")[: -node.level] + module
                elif module.pop(0) != "armlet":
                    continue
                graph[name] |= {file_of([*module, each.name]) or file_of(module) for each in node.names}
    return {name: imported - {None, name} for name, imported in graph.items()}


def part_of(name):
    folders = name.split("/")[:-1]
    return "/".join(folders[:2]) if folders[0] == "core" else folders[0]


def wrong_ways(graph):
    return [
        (name, imported)
        for name in graph
        for imported in sorted(graph[name])
        if part_of(imported) not in (part_of(name), *MAY_IMPORT[part_of(name)])
    ]


@pytest.fixture(scope="module")
def source():
    return trees_in(ROOT, {part.partition("/")[0] for part in MAY_IMPORT})


def test_imports_run_one_way(source):
    assert {part_of(name) for name in source} == set(MAY_IMPORT)
    assert wrong_ways(imports_of(source)) == []


def test_no_files_import_each_other(source):
    TopologicalSorter(imports_of(source)).prepare()


def test_a_wrong_import_and_a_cycle_would_be_found():
    texts = {
        "core/dsp/filters.py": "def late():\n    from ..model import folder",
        "core/model/folder.py": "from armlet.core.dsp.filters import late",
    }
    graph = imports_of({name: ast.parse(text) for name, text in texts.items()})
    assert wrong_ways(graph) == [("core/dsp/filters.py", "core/model/folder.py")]
    with pytest.raises(CycleError):
        TopologicalSorter(graph).prepare()


def test_errors_are_raised_by_their_subclasses(source):
    bare = [
        f"{name}:{node.lineno}"
        for name, tree in source.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "ArmletError"
    ]
    assert bare == []


def test_benchmarks_import_nothing_from_tests_and_tests_nothing_from_each_other():
    for name, tree in trees_in(ROOT, ["benchmarks", "tests"]).items():
        modules = [node.module or "" for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        modules += [
            each.name for node in ast.walk(tree) if isinstance(node, ast.Import) for each in node.names
        ]
        assert not [module for module in modules if module.startswith("test_")], name
        if name.startswith("benchmarks"):
            assert not {module.partition(".")[0] for module in modules} & {"tests", "support", "pytest"}, name
