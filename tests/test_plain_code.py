"""Habits that make code hard to follow, and for which ruff has no rule."""

import ast
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = "estimators", "experiments", "reports", "simulate"


@pytest.fixture(scope="module")
def nodes():
    paths = [path for name in PACKAGES for path in (ROOT / name).rglob("*.py")]
    return [(path, node) for path in paths for node in ast.walk(ast.parse(path.read_bytes()))]


def is_call_of(name, node):
    return isinstance(node, ast.Call) and getattr(node.func, "id", None) == name


def is_sequence_times_bool(node):
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
        return False
    is_text = isinstance(node.left, ast.Constant) and isinstance(node.left.value, str)
    is_bool = isinstance(node.right, ast.Compare | ast.BoolOp) or is_call_of("bool", node.right)
    return is_bool and (is_text or isinstance(node.left, ast.JoinedStr | ast.List | ast.Tuple))


def is_loop_that_runs_once(node):
    return isinstance(node, ast.For) and isinstance(node.body[0], ast.Raise | ast.Return)


def is_locals(node):
    return is_call_of("locals", node)


@pytest.mark.parametrize(
    ("habit", "example"),
    [
        (is_sequence_times_bool, "', or sample' * (name == 'standardize')"),
        (is_loop_that_runs_once, "for fault in faults: raise fault"),
        (is_locals, "fit(**locals())"),
    ],
)
def test_the_source_is_written_plainly(nodes, habit, example):
    assert any(map(habit, ast.walk(ast.parse(example))))
    assert [f"{path.relative_to(ROOT)}:{node.lineno}" for path, node in nodes if habit(node)] == []


def test_each_class_has_a_name_of_its_own(nodes):
    names = Counter(node.name for _, node in nodes if isinstance(node, ast.ClassDef))
    # Each of these is one method in two forms.
    assert {name for name, count in names.items() if count > 1} <= {"FusedRidge", "Guo"}
