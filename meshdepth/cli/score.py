"""``meshdepth score``"""

import io
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from meshdepth.cli import options
from meshdepth.cli.messages import note, printable
from meshdepth.errors import OptionError

_READING = "Reading the table (each is worked out from the file by default)"


def score(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A CSV, TSV, .xlsx or .npy file.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT.csv",
            help=".csv, .tsv, .xlsx or .npy. By default, standard output.",
        ),
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B", help="Columns to score, by name or position. By default, the numeric ones."
        ),
    ] = None,
    by: Annotated[
        str | None,
        typer.Option(metavar="LABEL", help="Score each class in this column, with the others as boundary."),
    ] = None,
    domain: Annotated[
        str | None,
        typer.Option(
            metavar="FILE_OR_SHAPE",
            help="Score the rows as places on this map, mesh or shape, such as globe.",
        ),
    ] = None,
    size: Annotated[
        float | None,
        typer.Option(metavar="H", help="Edge length for meshing the domain; on the Earth in km."),
    ] = None,
    contamination: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="The share of rows to flag as outliers. By default, 0.05."),
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="OUT.png", help="Save a picture of the rows.")] = None,
    show: options.Show = False,
    header: Annotated[
        bool | None,
        typer.Option(
            "--header/--no-header", help="Whether a row names the columns.", rich_help_panel=_READING
        ),
    ] = None,
    delimiter: Annotated[
        str | None, typer.Option(metavar="C", help="One character, or 'tab'.", rich_help_panel=_READING)
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="C", help="The decimal mark, '.' or ','.", rich_help_panel=_READING)
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="Such as cp1250 or cp932.", rich_help_panel=_READING)
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.", rich_help_panel=_READING)
    ] = None,
) -> None:
    """Write a table again, with the depth, depth_rank and outlier of each row."""
    from meshdepth.cli.scored_table import score_table
    from meshdepth.tables.table import read_table
    from meshdepth.tables.write import check_table_destination, save_table, write_delimited

    if domain is not None and by is not None:
        raise OptionError("--by and --domain each set the boundary. Give only one.")
    if domain is None and size is not None:
        raise OptionError("--size has no effect by itself. Add --domain.")
    if output:
        check_table_destination(output)
    if plot:
        from meshdepth.plot.output import check_picture_destination

        check_picture_destination(plot)
    delimiter = "\t" if delimiter in ("tab", r"\t") else delimiter
    source = read_table(
        table, header=header, delimiter=delimiter, decimal=decimal, encoding=encoding, sheet=sheet
    )
    for line in source.notes:
        note(f"note: {line}")
    if output:
        check_table_destination(output, len(source.lines), len(source.columns) + 3 + (domain is not None))
    wanted = options.split_list(columns or [], [column.name for column in source.columns])
    # Whatever a library prints must not end up in the table.
    with redirect_stdout(sys.stderr):
        mesh = None if domain is None else options.load_mesh(domain, size)
    scored = score_table(source, wanted, by, contamination, mesh)

    if output:
        save_table(scored.columns, output)
        print(*map(printable, scored.summary), printable(f"wrote     {output}"), sep="\n", flush=True)
    else:
        note("\n".join(scored.summary))
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        write_delimited(scored.columns, sys.stdout)
    if plot or show:
        scored.plot(plot, show=show)
    if plot and output:
        print(printable(f"wrote     {plot}"))
