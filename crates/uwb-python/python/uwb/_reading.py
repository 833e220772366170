"""From files, bytes and networks to responses."""

from collections.abc import Iterable, Mapping
from typing import IO, Any, TypeAlias, Unpack

from uwb import _native
from uwb._arrays import Path, is_path
from uwb._calls import call, control, warn
from uwb._networks import Network, networks_in, sweeps_of
from uwb._options import Calibration, InfoOptions, ReadOptions
from uwb._rays import Rays
from uwb._responses import ImpulseResponses, Responses, Sweeps, of_parts, with_instrument
from uwb._results import Result

Files: TypeAlias = Path | Iterable[Path]
Source: TypeAlias = Responses | Rays | Files | Network | Iterable[Network]


def listed(source: Any) -> Any:
    """A generator, such as that of `Path.glob`, as a list; anything else as it is."""
    return list(source) if hasattr(source, "__next__") and not hasattr(source, "read") else source


def paths_in(source: Any) -> list[Path]:
    paths = [source] if is_path(source) else listed(source)
    if isinstance(paths, list | tuple) and not paths:
        raise ValueError("no file was given")
    if not isinstance(paths, list | tuple) or not all(map(is_path, paths)):
        raise TypeError(
            f"expected paths, responses or a scikit-rf Network, but got a {type(source).__name__}; "
            "an array needs its axis: uwb.Sweeps(ctf, frequency_hz) or uwb.ImpulseResponses(cir, delay_s)"
        )
    return list(paths)


def read(
    source: Files | bytes | IO[bytes] | Network | Iterable[Network],
    *,
    name: str | None = None,
    **options: Unpack[ReadOptions],
) -> Sweeps | ImpulseResponses:
    """Reads responses, in any format that the command reads. Ray lists are rendered as sweeps.

    Args:
        source: A file, a folder or a list of them; the bytes of a file, or an open binary file; or a scikit-rf
            Network, NetworkSet or list of networks.
        name: For bytes, a file name whose ending tells the format, such as "sweep.s2p".

    What a file may leave unsaid (a keyword that has no effect is an error):
        variable: The array; dotted for a struct's field. "H1,H2" or "H*" joins several.
        parameter: The trace, or a list such as "S31,S41"; by default S21.
        band_hz: The first and last frequency of sweeps with no axis, or the part to keep of others.
        sample_period_s: The time between the taps of impulse responses with no axis.
        axis: The array's axis, from 0, that is frequency or delay.
        axis_unit, phase_unit: Such as "MHz" or "ns"; "deg" or "rad".
        values: What real values are: "amplitude", "power", "db" or "loss".
        pairs: What two real neighbours are: "re-im", "mag-phase" or "none".
        columns, first_row, sheet: Names for a table's columns; "names" or "data"; a workbook's sheet.
        first_path: The label that holds a chip's first-path index, or "none".
        frame_taps, sample_type, dummy_bytes: The layout of an accumulator dump.
        merge_repeats: Average the values at a repeated frequency.
        subfolders, skip_bad: Read the folders within a folder; go on past bad files and rows.
        label_files: Give each response the labels "file" and "folder".

    Calibration:
        reference: A sweep through the cables or a capture of the pulse, as a path or as responses.
        background: A measurement of the empty room, likewise.
        reference_variable, background_variable: Their array or trace, if it is not that of the measurement.
        sequence, chip_period_s: One period of a pseudonoise sequence, as a path or an array; its chips' duration.
        regularization_db: How far under its peak a reference or sequence is still divided by; 40 by default.
        cable_delay_s: A delay to subtract from every path.
        resample: Average repeated frequencies, and interpolate an uneven grid onto an even one.

    Every long call also takes `progress` (True, or a function of stage, done and total) and `threads`.

    Raises:
        OSError: Such as FileNotFoundError, if the system refuses.
        ValueError: For a file that is corrupt, or leaves something unsaid. It names the file, the place and the remedy.
    """
    given: Any = listed(source)
    if hasattr(given, "read") and not networks_in(given):
        name = name or getattr(given, "name", None)
        given = given.read()
        if isinstance(given, str):
            given = given.encode()
    if isinstance(given, bytes | bytearray | memoryview):
        if not is_path(name):
            raise TypeError('bytes need a name whose ending tells their format, as in name="sweep.s2p"')
        responses = of_parts(call(_native.read_bytes, name, bytes(given), keywords=with_instrument(options)))
    elif name is not None:
        raise TypeError("name is for bytes; `variable` names an array in a file")
    elif networks := networks_in(given):
        return _read_networks(networks, dict(options))
    else:
        parts, _ = call(_native.read, paths_in(given), False, keywords=with_instrument(options))
        assert parts is not None
        responses = of_parts(parts)
    warn(responses.warnings)
    return responses


def _read_networks(networks: Any, options: dict[str, Any]) -> Sweeps | ImpulseResponses:
    sweeps = sweeps_of(networks, options.pop("parameter", None), options.pop("band_hz", None))
    for name, value in options.items():
        if value is not None and name not in {*Calibration.__annotations__, "progress", "threads"}:
            raise TypeError(f"the keyword {name!r} does not apply to a Network")
    return sweeps.calibrate(**options) if options else sweeps


def read_either(source: Any, options: Mapping[str, Any]) -> Responses | Rays:
    """Ray lists stay what they are."""
    parts, rays = call(_native.read, paths_in(source), True, keywords=with_instrument(options))
    if parts is None:
        assert rays is not None
        return Rays._of(rays)
    responses = of_parts(parts)
    warn(responses.warnings)
    return responses


def read_rays(source: Files, *, subfolders: bool = False) -> Rays:
    """Reads ray lists, as `uwb simulate --rays` writes them."""
    found = read_either(source, {"subfolders": subfolders})
    if isinstance(found, Rays):
        return found
    raise ValueError("the files hold responses and no ray lists: use uwb.read")


def info(source: Files, **options: Unpack[InfoOptions]) -> Result:
    """What files hold, the role that each part is given, and why. It takes the keywords of `read` for files."""
    return Result(call(_native.info, paths_in(source), keywords=options))


def as_responses(source: Any, reading: Any, job: Mapping[str, Any], labels: Iterable[object] = ()) -> Responses:
    """A job's input. `labels` are those that it will look up: "file" and "folder" are made on demand."""
    source = listed(source)
    if isinstance(source, Responses | Rays):
        if reading:
            raise TypeError("reading is for files and networks, and these data are in memory")
        return source if isinstance(source, Responses) else source.to_sweeps(**control(job))
    options = {**control(job), **(reading or {})}
    if any(label in ("file", "folder") for label in labels if isinstance(label, str)):
        options["label_files"] = True
    return read(source, **options)
