"""Measure the tables of docs/convergence.md, write them into that page, and draw its pictures.

python benchmarks/convergence_tables.py
"""

from functools import cache

import numpy as np
from matplotlib.figure import Figure
from pages import DOCS, markdown, write_table
from scipy.special import exp1

import meshdepth as md
from meshdepth.studies.cases import CASES

NORMS = ("l1", "l2", "max")
ROUNDING = 1e-8


@cache
def meshed(shape, size):
    return shape(size=size)


def of_method(study, method):
    return [row for row in study.rows if row["method"] == method]


def with_order(error, order):
    return "exact" if error < ROUNDING else f"{error:.1e}" + ("" if order is None else f" ({order:.2f})")


def disk_table(study):
    levels = zip(*(of_method(study, method) for method in study.orders), strict=True)
    rows = [
        [
            f"{row[0]['h']:.3f}",
            f"{row[0]['vertices']:,}",
            *(with_order(r["l1_error"], r["l1_order"]) for r in row),
        ]
        for row in levels
    ]
    return markdown(["h", "vertices", *study.orders], rows)


def cases_table(studies, norm):
    rows = []
    for name, study in studies.items():
        finest = {method: of_method(study, method)[-1] for method in study.orders}
        depth = finest["marching, order 2"]["max_depth"]
        cells = [with_order(row[f"{norm}_error"] / depth, study.orders[m][norm]) for m, row in finest.items()]
        rows.append([f"`{name}`", f"{study.rows[-1]['vertices']:,}", *cells])
    return markdown(["case", "vertices", *study.orders], rows)


def estimates_table(studies):
    rows = []
    for name, study in studies.items():
        shape, sizes = CASES[name].shape, sorted({row["size"] for row in study.rows})
        meshes = {size: meshed(shape, size) for size in sizes}
        estimated = md.convergence(meshes.get, sizes, density=CASES[name].density)
        pairs = [(t, e) for t, e in zip(study.rows, estimated.rows, strict=True) if t["max_error"] > ROUNDING]
        ratios = [[e[f"{norm}_error"] / t[f"{norm}_error"] for t, e in pairs] for norm in NORMS]
        rows.append([f"`{name}`", *(f"{min(r):.2f} to {max(r):.2f}" for r in ratios)])
    return markdown(["case", "L1", "L2", "max"], rows)


def fixed_viscosity_table(viscosity=0.1):
    def on_interval(points):
        x = np.minimum(points[:, 0], 1 - points[:, 0])
        return x - viscosity * (np.exp((x - 0.5) / viscosity) - np.exp(-0.5 / viscosity))

    def on_disk(points):
        r = np.maximum(np.linalg.norm(points, axis=1), 1e-12)
        return 1 - r + viscosity * (np.log(r) + exp1(r / viscosity) - exp1(1 / viscosity))

    rows = []
    for name, exact in {"interval": on_interval, "disk": on_disk}.items():
        study = md.convergence(name, exact=exact, method="viscous", viscosity=viscosity)
        finest, orders = study.rows[-1], study.orders["viscous"]
        errors = (with_order(finest[f"{norm}_error"], orders[norm]) for norm in NORMS)
        rows.append([f"`{name}`", f"{finest['vertices']:,}", *errors])
    return markdown(["case", "vertices", "L1", "L2", "max"], rows)


def viscosity_table(study):
    rows = [
        [f"{row['viscosity']:g}", str(row["iterations"])]
        + [with_order(row[f"{norm}_error"], row[f"{norm}_order"]) for norm in NORMS]
        for row in study.rows
    ]
    return markdown(["ε", "Newton steps", "L1", "L2", "max"], rows)


def draw(studies, in_viscosity):
    figure = Figure((11, 8), layout="constrained")
    for ax, name in zip(
        figure.subplots(2, 2).flat, ["disk", "curved_rays", "hemisphere", "ball"], strict=True
    ):
        studies[name].plot(ax=ax).set_title(name)
    figure.savefig(DOCS / "images" / "convergence.png", dpi=90)

    figure = Figure((11, 4.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    in_viscosity.plot(ax=left)
    in_viscosity.differences[-1].plot(ax=right)
    figure.savefig(DOCS / "images" / "viscosity.png", dpi=90)


def main():
    studies = {name: md.convergence(name) for name in CASES}
    in_viscosity = md.viscosity_study(md.shapes.polygon(size=0.01), 1)
    tables = {
        "disk": disk_table(studies["disk"]),
        "mean": cases_table(studies, "l1"),
        "max": cases_table(studies, "max"),
        "estimates": estimates_table(studies),
        "fixed": fixed_viscosity_table(),
        "viscosity": viscosity_table(in_viscosity),
    }
    for name, table in tables.items():
        write_table("convergence.md", name, table)
    draw(studies, in_viscosity)


if __name__ == "__main__":
    main()
