"""`bytemap kernel rotation` and `bytemap kernel frames`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click
import numpy as np

from bytemap.compute.ephemeris import Ephemeris
from bytemap.compute.ephemeris.orientation.graph import FrameGraph
from bytemap.compute.ephemeris.rotations import to_quaternions
from bytemap.compute.frames import J2000
from bytemap.errors import Error, RequestError
from bytemap.fields.codec import Array
from bytemap.toolkits import output
from bytemap.toolkits.spice import tables

_HEADINGS = ("frame", "number", "class", "base", "source")


@click.command()
@tables.range_options
@click.option(
    "--from",
    "source",
    default="J2000",
    show_default=True,
    metavar="FRAME",
    help="The frame that a vector is given in.",
)
@click.option(
    "--to", "target", required=True, metavar="FRAME", help="The frame that it is wanted in."
)
@click.option("--quaternions", is_flag=True, help="In place of matrices; the scalar is first.")
def rotation(source: str, target: str, quaternions: bool, **request: Any) -> None:
    """The rotation from one frame to another, as a matrix by rows or as SPICE's quaternion."""

    def columns(loaded: Ephemeris, et: Array) -> dict[str, Any]:
        matrices = loaded.rotation(source, target, et)
        if quaternions:
            return dict(zip(tables.QUATERNION, to_quaternions(matrices).T, strict=True))
        return dict(zip(tables.MATRIX, matrices.reshape(-1, 9).T, strict=True))

    tables.report(columns, **request)


@click.command()
@tables.kernels_argument
@click.option("--from", "--frame", "source", metavar="FRAME", help="Show the chain from this one.")
@click.option("--to", "target", metavar="FRAME", help="The other end; by default J2000.")
@click.option("--time", metavar="TIME", help="Also check that the chain has data then.")
def frames(
    kernels: tuple[Path, ...], source: str | None, target: str | None, time: str | None
) -> None:
    """List the frames that kernels define, or show the chain between two and what it lacks."""
    ephemeris = Ephemeris(*kernels)
    graph = ephemeris.frames
    if source is None and target is None:
        if time is not None:
            raise click.UsageError("--time needs --from or --to.")
        output.say_table(
            _HEADINGS, (_row(graph, each) for each in graph.definitions.from_kernels())
        )
        return
    ends = [graph.definitions.code(each or J2000) for each in (source, target)]
    et = None if time is None else np.array([ephemeris.et(time)])
    up, down = (_chain(graph, each, et) for each in ends)
    shared = next((frame for frame in up if frame in down), None)
    if shared is not None:
        up, down = up[: up.index(shared) + 1], down[: down.index(shared)]
    output.say_table(_HEADINGS, (_row(graph, each, et, each == shared) for each in up + down[::-1]))
    if et is not None:
        ephemeris.rotation(ends[0], ends[1], et)
    elif shared is None:
        errors = (graph.chain(each, {}).error for each in ends)
        raise next(filter(None, errors), RequestError("the chain changes with time; give --time"))
    else:
        for frame in up[:-1] + down:
            graph.link(frame).require_kernels()


def _chain(graph: FrameGraph, frame: int, et: Array | None) -> list[int]:
    """The frames from one towards J2000, as far as the links lead."""
    bases: dict[int, int] = {}
    while True:
        chain = graph.chain(frame, bases)
        last = chain.frames[-1]
        if et is None or chain.error or last == J2000 or last in bases:
            return chain.frames
        bases[last] = int(graph.link(last).bases(et, False)[0])


def _row(graph: FrameGraph, code: int, et: Array | None = None, is_top: bool = False) -> list[Any]:
    """A frame and its link. Where two chains meet, `is_top`, the link is not used."""
    name, frame_class, base, source = graph.definitions.name(code), None, None, None
    try:
        frame_class = graph.definitions.definition(code).frame_class.label
        if not is_top and code != J2000:
            link = graph.link(code)
            number = link.base if et is None else link.base or int(link.bases(et, False)[0])
            base, source = graph.definitions.name(number) if number else "varies", link.source
            link.require_kernels()
    except Error as error:
        source = f"missing: {error}"
    return [name, code, frame_class, base, source]
