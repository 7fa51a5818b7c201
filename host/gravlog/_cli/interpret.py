"""The commands that interpret gravity changes and anomalies."""

from pathlib import Path
from typing import Annotated

import typer

from gravlog._base.errors import UsageError
from gravlog._base.notices import collect_notices
from gravlog._base.output import refuse_overwriting
from gravlog._cli.console import TableOutput, emit_table, say, say_notices
from gravlog._formats.options import ReadOptions
from gravlog._maps.options import GridOptions
from gravlog._monitoring.options import AquiferOptions, FlowOptions

_Gridded = Annotated[
    Path, typer.Argument(metavar="TABLE", help="Changes from `change`, or stations with anomalies.")
]


def grid(
    table: _Gridded,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="netCDF (.nc) or GeoTIFF (.tif).")
    ],
    options: GridOptions,
    read: ReadOptions,
) -> None:
    """Grid changes or anomalies by equivalent sources.

    Example: gravlog grid change.csv --campaign autumn -o autumn.tif
    """
    from gravlog._maps.grid_files import encoder_for, write_grid
    from gravlog._maps.grids import grid_table

    refuse_overwriting([output], [table])
    encoder_for(output)  # a wrong name should not cost the fit
    made = grid_table(table, options, read)
    write_grid(made, output)
    say(
        f"{output}: {made.name}, {len(made.east_m)} by {len(made.north_m)} cells of "
        f"{made.spacing_m:g} m, at a height of {made.height_m:g} m, in EPSG:{made.plane.epsg}"
    )
    say(
        f"Sources {made.sources.depth_m:.0f} m deep, with damping {made.sources.damping:.2g}, "
        f"predict a station that is left out to {made.sources.misfit_mgal:.4f} mGal rms"
    )


def excess_mass(
    table: _Gridded, *, output: TableOutput = None, options: GridOptions, read: ReadOptions
) -> None:
    """Give the mass gained and lost, by Gauss' theorem.

    Example: gravlog excess-mass change.csv
    """
    from gravlog._monitoring import mass

    refuse_overwriting([output], [table])
    emit_table(mass.excess_mass(table, options, read), output)


def specific_yield(
    changes: Annotated[
        Path, typer.Argument(metavar="TABLE", help="From `change`, with no water taken out.")
    ],
    water_levels: Annotated[
        Path,
        typer.Option(
            metavar="TABLE",
            help="station, campaign, water_level_m or water_depth_m; and the position of a well "
            "that is not at a station.",
        ),
    ],
    *,
    output: TableOutput = None,
    misfit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the misfit curves as CSV.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the curves and the fit as HTML.")
    ] = None,
    options: AquiferOptions,
    read: ReadOptions,
) -> None:
    """Find an aquifer's specific yield from gravity changes and water levels.

    Example: gravlog specific-yield change.csv --water-levels wells.csv --report yield.html
    """
    from gravlog._monitoring.aquifer.specific_yield import field_yield, slab_yields
    from gravlog._monitoring.aquifer.wells import read_well_field

    if options.model == "slab" and (misfit or report):
        raise UsageError("--misfit and --report are for the prisms.", "Leave out --model slab.")
    refuse_overwriting([output, misfit, report], [changes, water_levels, options.basement])
    field = read_well_field(changes, water_levels, read)
    if options.model == "slab":
        emit_table(slab_yields(field), output)
        return
    with collect_notices() as notices:
        found = field_yield(field, options, read)
    emit_table(found.yields, output)
    say_notices(notices)
    if misfit:
        emit_table(found.misfit, misfit)
    if report:
        from gravlog._monitoring.aquifer.report import write_yield_report

        write_yield_report(found, options, notices, report)


def expected_change(
    stations: Annotated[Path, typer.Argument(metavar="TABLE", help="A station table.")],
    flows: Annotated[
        Path,
        typer.Option(
            metavar="TABLE",
            help="A row for each well and campaign: produced_kg, injected_kg, and for point "
            "sources latitude_deg, longitude_deg and depth_m.",
        ),
    ],
    *,
    output: TableOutput = None,
    options: FlowOptions,
    read: ReadOptions,
) -> None:
    """Give the change to expect from produced and injected mass.

    Example: gravlog expected-change stations.csv --flows flows.csv --area 40
    """
    from gravlog._monitoring.change.flows import expected_change as expect

    refuse_overwriting([output], [stations, flows])
    emit_table(expect(stations, flows, options, read), output)


COMMANDS = {
    "grid": grid,
    "excess-mass": excess_mass,
    "specific-yield": specific_yield,
    "expected-change": expected_change,
}
