import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from meshdepth.density.formula import parse_formula
from meshdepth.errors import FormulaError, LimitError
from meshdepth.mesh.earth import to_space

POINTS = np.array([[0.5, 2.0], [-1.5, 0.25], [3.0, -4.0]])
X, Y = POINTS.T


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2", [2, 2, 2]),
        (" 1 +\n x ", 1 + X),
        ("1 + 2*x^2", 1 + 2 * X**2),
        ("-x^2", -(X**2)),
        ("2^3^2", [512] * 3),
        ("2^-1 + 1/2", [1] * 3),
        ("x² − 2·y", X**2 - 2 * Y),
        ("x²³ + 10⁻³", X**23 + 1e-3),
        ("z + r", np.hypot(X, Y)),
        ("exp(-r**2/2) / (2*pi)", np.exp(-(X**2 + Y**2) / 2) / math.tau),
        ("ln(e) + erf(x)", [1 + math.erf(x) for x in X]),
        ("atan2(y, x)", np.arctan2(Y, X)),
        ("max(x, y, 1) + min(x, 0)", [2, -0.5, 3]),
        ("where(x > 0, sqrt(x), 7)", [0.5**0.5, 7, 3**0.5]),
        ("1 if x > 0 else 5", [1, 5, 1]),
        ("(x > 0) + (y > 0)", [2, 1, 1]),
        ("-(x > 0)", [-1, 0, -1]),
        ("+".join(["x"] * 500), 500 * X),
    ],
)
def test_numbers(text, expected):
    values = parse_formula(text)(POINTS)
    assert values.dtype == np.float64
    np.testing.assert_allclose(values, expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 < x < 1", [True, False, False]),
        ("x > 0 and not y > 0", [False, False, True]),
        ("x < 0 or y == 2", [True, True, False]),
        ("x > 0 & y > 0", [True, False, False]),
        ("(x < 0) | ~(y >= 0)", [False, True, True]),
        ("x > 0 && y != 2 || y == 0.25", [False, True, True]),
        ("1 < 2", [True] * 3),
    ],
)
def test_conditions(text, expected):
    values = parse_formula(text)(POINTS)
    assert values.dtype == bool
    assert values.tolist() == expected


def test_the_result_does_not_share_memory_with_the_points():
    assert not np.shares_memory(parse_formula("x")(POINTS), POINTS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "cannot be read"),
        ("2x", r"with \* for every product"),
        ("x = 1", "y == 1"),
        ("x # + 1", "# has no meaning"),
        ("x\0", "cannot be read"),
        ("w + 1", "unknown name 'w'.*x, y, z, r"),
        ("open(x)", "unknown function 'open'"),
        ("exp(x, y)", "Give it 1"),
        ("sin(x, out=x)", "not allowed"),
        ("x.real", "not allowed"),
        ("x[0]", "not allowed"),
        ("[x for x in y]", "not allowed"),
        ("(lambda: 1)()", "not allowed"),
        ("1 << 9999999", "not allowed"),
        ("1j", "not allowed"),
        ("1,5", "not allowed"),
        ("9**9**9**9", "too large"),
        ("x + 9^9^9^9", "too large"),
        ("9" * 400, "too large"),
        ("0x" + "f" * 9000, "too large"),
        ("1/0", "infinite"),
        ("sqrt(-1)", "undefined"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, message):
    with pytest.raises(FormulaError, match=message):
        parse_formula(text)


@pytest.mark.parametrize(
    "text",
    ["x+" * 6000 + "x", "(" * 150 + "x" + ")" * 150, "-" * 9000 + "x", "x^" * 3000 + "x", "not " * 200 + "x"],
    ids=["long", "brackets", "signs", "powers", "nots"],
)
def test_limits(text):
    with pytest.raises(LimitError):
        parse_formula(text)


def test_limits_are_adjustable(monkeypatch):
    monkeypatch.setenv("MESHDEPTH_MAX_FORMULA_NESTING", "200")
    assert parse_formula("-" * 150 + "x")(POINTS).tolist() == X.tolist()
    monkeypatch.setenv("MESHDEPTH_MAX_FORMULA_LENGTH", "4")
    with pytest.raises(LimitError, match="MESHDEPTH_MAX_FORMULA_LENGTH"):
        parse_formula("x + y")


TOKENS = [
    *"xyzr()+-*/^%<>,.~&|[]: 0129",
    "**",
    "==",
    "exp(",
    "max(",
    "where(",
    " and ",
    " if ",
    " else ",
    "not ",
]


@settings(max_examples=1000)
@given(st.text(max_size=20) | st.lists(st.sampled_from(TOKENS), max_size=12).map("".join))
def test_any_text_gives_one_value_per_point_or_a_refusal(text):
    try:
        formula = parse_formula(text)
    except (FormulaError, LimitError):
        return
    values = formula(POINTS)
    assert values.shape == (3,)
    assert values.dtype in (np.float64, bool)


def _combined(children):
    """Pairs of a formula and its value, with only the brackets that school precedence needs."""

    def combine(left, symbol, right):
        strength, operation = {"+": (1, np.add), "-": (1, np.subtract), "*": (2, np.multiply)}[symbol]
        first = left[0] if left[2] >= strength else f"({left[0]})"
        second = right[0] if right[2] > strength else f"({right[0]})"
        return first + symbol + second, operation(left[1], right[1]), strength

    def square(base):
        return (base[0] if base[2] > 3 else f"({base[0]})") + "^2", base[1] ** 2, 3

    return (
        st.builds(combine, children, st.sampled_from("+-*"), children)
        | children.map(square)
        | children.map(lambda inner: (f"cos({inner[0]})", np.cos(inner[1]), 4))
    )


@settings(max_examples=200)
@given(st.recursive(st.sampled_from([("x", X, 4), ("y", Y, 4), ("0.5", 0.5, 4)]), _combined, max_leaves=8))
def test_random_formulas_equal_their_values(formula):
    text, expected, _ = formula
    np.testing.assert_allclose(parse_formula(text)(POINTS), expected, rtol=1e-9, atol=1e-9)


def test_lon_and_lat_are_degrees_on_the_earth():
    places = np.array([[-100.0, 40.0], [170.0, -5.0]])
    assert parse_formula("lon + 1000 * lat")(to_space(places)) == pytest.approx([39900, -4830])


@pytest.mark.parametrize("points", [POINTS, np.eye(3)])
def test_lon_and_lat_are_refused_elsewhere(points):
    with pytest.raises(FormulaError, match="only on a map"):
        parse_formula("lat < 30")(points)
