"""Formulas in x, y, z and r, such as ``exp(-r^2 / 2)`` or ``0 < x < 1 and y > 0``.

Python's parser builds the tree. Only the nodes listed here are turned into NumPy calls, and nothing is
ever evaluated as Python. Every number is a float, so no operation can take long or grow in memory.
"""

import ast
import math
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats
from meshdepth.errors import FormulaError, LimitError
from meshdepth.mesh.earth import RADIUS, to_degrees
from meshdepth.runtime.limits import enforce

Points = Floats
Term = Callable[[Points], Any]


def _column(axis: int) -> Term:
    return lambda points: points[:, axis] if axis < points.shape[1] else np.zeros(len(points))


def _degrees(axis: int) -> Term:
    def term(points: Points) -> Floats:
        # Flat cells cut through the Earth, so points between the vertices lie below its surface.
        heights = np.linalg.norm(points, axis=1) / RADIUS
        if points.shape[1] != 3 or (len(points) and not 0.5 < np.median(heights) < 1.01):
            raise FormulaError("lon and lat have a meaning only on a map or the globe. Use x, y and z here.")
        return to_degrees(points)[:, axis]

    return term


def _special(name: str) -> Callable[[Any], Any]:
    def function(values: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(values)

    return function


def _of_numbers(function: Callable[..., Any]) -> Callable[..., Any]:
    """In arithmetic a condition counts as 0 or 1. NumPy would add two of them as a logical or."""
    return lambda *values: function(*(np.asarray(value, np.float64) for value in values))


_VARIABLES: dict[str, Term] = {
    "x": _column(0),
    "y": _column(1),
    "z": _column(2),
    "r": lambda points: np.linalg.norm(points, axis=1),
    "lon": _degrees(0),
    "lat": _degrees(1),
}
_CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}

_NUMPY_NAMES = (
    "abs sign floor ceil sqrt cbrt exp expm1 log log2 log10 log1p sin cos tan sinh cosh tanh "
    "asin acos atan asinh acosh atanh arcsin arccos arctan arcsinh arccosh arctanh"
)
# Each with the least and the greatest number of its arguments.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int, float]] = {
    **{name: (getattr(np, name), 1, 1) for name in _NUMPY_NAMES.split()},
    **{name: (getattr(np, name), 2, 2) for name in ("atan2", "arctan2", "hypot", "pow", "mod")},
    **{name: (_special(name), 1, 1) for name in ("erf", "erfc")},
    **dict.fromkeys(("min", "minimum"), (lambda *values: reduce(np.minimum, values), 2, math.inf)),
    **dict.fromkeys(("max", "maximum"), (lambda *values: reduce(np.maximum, values), 2, math.inf)),
    "ln": (np.log, 1, 1),
    "clip": (np.clip, 3, 3),
    "where": (np.where, 3, 3),
}
_ARITHMETIC: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
_COMPARISONS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_LOGIC: dict[type[ast.AST], Callable[..., Any]] = {ast.And: np.logical_and, ast.Or: np.logical_or}

# Replaced in the text, so that each gets the precedence of what it means: x < 1 & y < 1 is two conditions.
_SPELLINGS = {"^": "**", "&&": " and ", "||": " or ", "&": " and ", "|": " or ", "~": " not "}
_SPELLINGS |= {"−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="}
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")


@dataclass(frozen=True)
class _Part:
    """A compiled piece of a formula. A constant needs no points."""

    evaluate: Term
    is_constant: bool


def parse_formula(text: str) -> Callable[[Points], NDArray[Any]]:
    """Turn a formula into a function from points (q, d) to q floats, or q booleans for a condition.

    Coordinates that the points lack are 0, and ``r`` is the distance from the origin. On the Earth,
    ``lon`` and ``lat`` are in degrees.
    """
    enforce(
        "MESHDEPTH_MAX_FORMULA_LENGTH", len(text), f"The formula has {len(text):,} characters", "Shorten it"
    )
    try:
        with np.errstate(all="ignore"):
            source = _as_python(text)
            whole = _Compiler(text, source).compile(_syntax_tree(text, source), 1)
    except (RecursionError, MemoryError):
        raise LimitError(f"The formula {_quoted(text)} is nested too deeply to parse. Simplify it.") from None

    def formula(points: Points) -> NDArray[Any]:
        # The branch of a where() that is not taken may well divide by zero.
        with np.errstate(all="ignore"):
            return np.broadcast_to(whole.evaluate(np.asarray(points, np.float64)), len(points)).copy()

    return formula


def cues_in(text: str) -> list[Term]:
    """Smooth functions near whose zeros a valid formula may peak or jump. They are negative in a peak."""
    source = _as_python(text)
    compiler, cues = _Compiler(text, source), []

    def add(combine: Callable[..., Any], *nodes: ast.expr) -> None:
        parts = sorted((compiler.compile(node, 1) for node in nodes), key=lambda part: part.is_constant)
        if not parts[0].is_constant:
            cues.append(lambda points: _of_numbers(combine)(*(part.evaluate(points) for part in parts)))

    for node in ast.walk(_syntax_tree(text, source)):
        match node:
            case ast.Call(func=ast.Name(id="exp" | "cosh" | "tanh" | "sign" | "erf" | "erfc" | "clip")):
                add(lambda argument: np.abs(argument) - 0.5, node.args[0])
            case ast.BinOp(op=ast.Div(), right=cue) | ast.BinOp(op=ast.Pow(), left=cue, right=ast.UnaryOp()):
                add(np.abs, cue)
            case (
                ast.Compare(left=one, comparators=[other, *_])
                | ast.Call(func=ast.Name(id="min" | "max" | "minimum" | "maximum"), args=[one, other, *_])
            ):
                add(np.subtract, one, other)
    return cues


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 80 else text[:77] + "...")


def _check_nesting(depth: int) -> None:
    enforce("MESHDEPTH_MAX_FORMULA_NESTING", depth, f"The formula is nested {depth} deep", "Simplify it")


def _as_python(text: str) -> str:
    for spelling, meaning in _SPELLINGS.items():
        text = text.replace(spelling, meaning)
    text = re.sub("⁻?[⁰¹²³⁴-⁹]+", lambda power: "**" + power[0].translate(_SUPERSCRIPTS), text)
    # Python warns of a keyword that follows a number without a space.
    return " ".join(re.sub(r"(?<=[\d.])(?=and|or|if|else|in|is|not|for)", " ", text).split())


def _syntax_tree(text: str, source: str) -> ast.expr:
    brackets = np.cumsum([(character == "(") - (character == ")") for character in source])
    _check_nesting(int(brackets.max(initial=0)))
    try:
        if stray := next((character for character in source if character in "#'\"\\"), None):
            raise SyntaxError(f"{stray} has no meaning in it")
        return ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError) as cause:
        raise FormulaError(
            f"The formula {_quoted(text)} cannot be read: {getattr(cause, 'msg', cause)}. Write it like "
            "'1 + 2*x^2' or 'x > 0 and y == 1', with * for every product."
        ) from None


@dataclass(frozen=True)
class _Compiler:
    text: str
    source: str

    def compile(self, node: ast.expr, depth: int) -> _Part:
        _check_nesting(depth)
        match node:
            case ast.Constant(value=bool() as truth):
                return _Part(lambda points: np.bool_(truth), True)
            case ast.Constant(value=int() | float() as number):
                return self.constant(math.inf if number > sys.float_info.max else float(number), node)
            case ast.Name(id=name) if name in _VARIABLES:
                return _Part(_VARIABLES[name], False)
            case ast.Name(id="inf"):  # an obstacle
                return _Part(lambda points: math.inf, True)
            case ast.Name(id=name) if name in _CONSTANTS:
                return self.constant(_CONSTANTS[name], node)
            case ast.Name(id=name):
                raise self.unknown("name", name, [*_VARIABLES, "pi", "e"])
            case ast.UnaryOp(op=ast.Not()):
                return self.apply(np.logical_not, [node.operand], node, depth)
            case ast.UnaryOp() if type(node.op) in _ARITHMETIC:
                return self.apply(_of_numbers(_ARITHMETIC[type(node.op)]), [node.operand], node, depth)
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                return self.chain(node, depth)
            case ast.BoolOp():
                join = _LOGIC[type(node.op)]
                return self.apply(lambda *values: reduce(join, values), node.values, node, depth)
            case ast.Compare() if all(type(op) in _COMPARISONS for op in node.ops):
                tests = [_COMPARISONS[type(op)] for op in node.ops]
                return self.apply(partial(_all_hold, tests), [node.left, *node.comparators], node, depth)
            case ast.IfExp():
                return self.apply(np.where, [node.test, node.body, node.orelse], node, depth)
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self.apply(self.function(name, len(node.args)), node.args, node, depth)
        raise FormulaError(
            f"The formula {_quoted(self.text)} contains {self.excerpt(node)}, which is not allowed. "
            "Use numbers, x, y, z, r, arithmetic, comparisons, and, or, not, and functions such as exp(x)."
        )

    def function(self, name: str, count: int) -> Callable[..., Any]:
        if name not in _FUNCTIONS:
            raise self.unknown("function", name, sorted(_FUNCTIONS))
        function, least, greatest = _FUNCTIONS[name]
        if not least <= count <= greatest:
            raise FormulaError(
                f"The formula {_quoted(self.text)} gives {name} {count} argument{'s' * (count != 1)}. "
                f"Give it {least}{' or more' * (greatest > least)}."
            )
        # where() chooses between conditions as well as between numbers.
        return function if name == "where" else _of_numbers(function)

    def apply(
        self, function: Callable[..., Any], operands: list[ast.expr], node: ast.expr, depth: int
    ) -> _Part:
        parts = [self.compile(operand, depth + 1) for operand in operands]
        return self.folded(lambda points: function(*[part.evaluate(points) for part in parts]), parts, node)

    def chain(self, node: ast.BinOp, depth: int) -> _Part:
        """a + b - c + ... leans to the left in the tree. It is a loop here, and does not count as nesting."""
        links: list[tuple[Callable[..., Any], _Part]] = []
        left: ast.expr = node
        while isinstance(left, ast.BinOp) and type(left.op) in _ARITHMETIC:
            links.append((_of_numbers(_ARITHMETIC[type(left.op)]), self.compile(left.right, depth + 1)))
            left = left.left
        first = self.compile(left, depth + 1)

        def evaluate(points: Points) -> Any:
            value = first.evaluate(points)
            for operator, operand in reversed(links):
                value = operator(value, operand.evaluate(points))
            return value

        return self.folded(evaluate, [first, *(operand for _, operand in links)], node)

    def folded(self, evaluate: Term, operands: list[_Part], node: ast.expr) -> _Part:
        if all(operand.is_constant for operand in operands):
            return self.constant(evaluate(np.empty((0, 3))), node)
        return _Part(evaluate, False)

    def constant(self, value: Any, node: ast.expr) -> _Part:
        if not np.isfinite(value):
            raise FormulaError(
                f"In the formula {_quoted(self.text)}, {self.excerpt(node)} is "
                f"{'undefined' if np.isnan(value) else 'infinite or too large'}. "
                "Use real numbers below 1e308."
            )
        return _Part(lambda points: value, True)

    def excerpt(self, node: ast.expr) -> str:
        return _quoted(ast.get_source_segment(self.source, node) or "")

    def unknown(self, kind: str, name: str, known: list[str]) -> FormulaError:
        return FormulaError(
            f"The formula {_quoted(self.text)} uses the unknown {kind} {_quoted(name)}. "
            f"The known {kind}s are {', '.join(known)}."
        )


def _all_hold(tests: list[Callable[..., Any]], *values: Any) -> Any:
    """A chained comparison, such as 0 < x < 1."""
    return reduce(np.logical_and, (test(*pair) for test, pair in zip(tests, pairwise(values), strict=True)))
