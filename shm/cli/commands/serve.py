from pathlib import Path
from typing import Annotated

import typer

from shm.cli.options import UnitSystem

PANEL = "Operate"


def command(
    bridge_files: Annotated[
        list[Path],
        typer.Argument(metavar="BRIDGE...", help="Bridge files, or folders of them.", show_default=False),
    ],
    host: Annotated[
        str, typer.Option(help="The address to listen on. Any but loopback needs SHM_DASHBOARD_TOKEN.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    units: Annotated[UnitSystem, typer.Option(help="Units of the pages. The API is in SI.")] = UnitSystem.SI,
) -> None:
    """The dashboard and JSON API of one bridge or many."""
    import os

    from shm.web import serve
    from shm.web.security import TOKEN_VARIABLE
    from shm.web.sites import load_bridges

    token = os.environ.get(TOKEN_VARIABLE) or None
    serve(load_bridges(bridge_files), host=host, port=port, token=token, units=units.value)
