"""``meshdepth converge``"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from meshdepth.cli import options
from meshdepth.cli.messages import printable
from meshdepth.errors import DependencyError, OptionError

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from meshdepth.studies.study import Study

_SECONDS_TO_CONNECT = 10


def converge(
    input: Annotated[
        str,
        typer.Argument(
            metavar="CASE_OR_CAD",
            help="A case with an exact solution (interval, square, disk, gaussian_disk, curved_rays, "
            "annulus, l_shape, hemisphere, ball, sphere_with_axis), another shape, a CAD file, or a mesh "
            "file to subdivide.",
        ),
    ],
    output: Annotated[
        list[Path] | None,
        typer.Option("--output", "-o", metavar="OUT.csv", help="Save the table as .csv or .json."),
    ] = None,
    sizes: Annotated[
        str | None,
        typer.Option(metavar="H,H,...", help="The edge length of each level, or the number of levels."),
    ] = None,
    tolerances: Annotated[
        str | None,
        typer.Option(metavar="T,T,...", help="Solve to each tolerance instead, beside uniform refinement."),
    ] = None,
    density: options.Density = None,
    alpha: options.Alpha = "1",
    boundary: options.Boundary = None,
    exact: Annotated[
        str | None,
        typer.Option(metavar="FORMULA", help="The exact depth. Without one, the errors are estimated."),
    ] = None,
    weld: options.Weld = None,
    method: Annotated[
        str | None, typer.Option(metavar="M", help="Only marching, or only viscous. By default, both.")
    ] = None,
    order: Annotated[
        int | None, typer.Option(metavar="N", help="Only marching of this order. By default, 1 and 2.")
    ] = None,
    viscosity: options.Viscosity = None,
    plot: Annotated[Path | None, typer.Option(metavar="OUT.png", help="Save the log-log plot.")] = None,
    show: options.Show = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the study as one JSON object.")] = False,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Run the levels in N processes.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the levels on this Dask cluster.")
    ] = None,
) -> None:
    """Refine a geometry, and report the error, the order and the time of each method."""
    from meshdepth.studies.convergence import convergence
    from meshdepth.studies.refinement import is_mesh_file
    from meshdepth.studies.study import check_study_destination

    for destination in output or ():
        check_study_destination(destination)
    if plot:
        from meshdepth.plot.convergence import check_chart_destination

        check_chart_destination(plot)
    if weld is not None and not is_mesh_file(input):
        raise OptionError(f"--weld and --no-weld apply to a mesh file, and {input!r} is none. Drop the flag.")
    chosen_sizes = None if sizes is None else _parse_sizes(sizes)
    shares = None if tolerances is None else _numbers(tolerances, "--tolerances", "shares such as 1e-2,1e-3")

    # Whatever a library prints must not end up in the JSON.
    with redirect_stdout(sys.stderr), _executor(jobs, scheduler) as executor:
        mesh = options.load_mesh(input, weld=weld) if is_mesh_file(input) else None
        given: dict[str, Any] = {
            "density": options.parse_density(density, mesh),
            "alpha": options.parse_alpha(alpha),
            "boundary": options.parse_boundary(boundary, mesh),
        }
        study = convergence(
            input if mesh is None else mesh,
            chosen_sizes,
            exact=exact,
            executor=executor,
            tolerances=shares,
            method=method,
            order=order,
            viscosity=viscosity,
            **given,
        )
    _deliver(study, output or [], plot, show, as_json)


def _deliver(study: Study, output: list[Path], plot: Path | None, show: bool, as_json: bool) -> None:
    print(study._to_json() if as_json else printable(str(study)), flush=True)
    with redirect_stdout(sys.stderr):
        for destination in output:
            study.save(destination)
        if plot or show:
            study.plot(plot, show=show)
    if study.failures:
        raise typer.Exit(1)


def _parse_sizes(text: str) -> int | list[float]:
    return int(text) if text.isdecimal() else _numbers(text, "--sizes", "lengths such as 0.1,0.05,0.025")


def _numbers(text: str, flag: str, example: str) -> list[float]:
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        raise OptionError(f"{flag} is {text!r}. Give {example}.") from None


@contextmanager
def _executor(jobs: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    if jobs is not None and scheduler is not None:
        raise OptionError("--jobs and --scheduler are both given. Choose one.")
    if scheduler is not None:
        with _connect(scheduler) as client:
            yield client.get_executor(pure=False)
    elif jobs is not None and jobs > 1:
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context

        with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
            yield pool
    else:
        yield None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise DependencyError("--scheduler needs Dask. Install meshdepth with its extra 'dask'.") from error
    try:
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OptionError(
            f"No Dask scheduler answers at {address!r}: {error}. Give the address that `dask scheduler` "
            "prints, as tcp://HOST:PORT."
        ) from error
