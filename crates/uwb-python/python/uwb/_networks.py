"""The sweeps of scikit-rf's networks. They are known by their attributes, so scikit-rf is never imported."""

import re
from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np

from uwb._calls import Note
from uwb._responses import Sweeps

#: Frequencies that differ by less than this share are the same, as in the files of one campaign.
_SAME_FREQUENCY = 1e-9


@runtime_checkable
class Network(Protocol):
    """A `skrf.Network`."""

    @property
    def f(self) -> Any: ...
    @property
    def s(self) -> Any: ...
    @property
    def nports(self) -> int: ...


def networks_in(source: object) -> Sequence[Network]:
    """Those of a Network, a NetworkSet or a list; none for any other source."""
    members: Any = getattr(source, "ntwk_set", source)
    members = members if isinstance(members, list | tuple) else [members]
    return members if all(isinstance(member, Network) for member in members) else []


def sweeps_of(networks: Sequence[Network], parameter: str | None, band_hz: tuple[float, float] | None) -> Sweeps:
    """One response for each network and each parameter: by default S21, or S11 of a single port."""
    first = networks[0]
    parameter = parameter or ("S11" if all(network.nports == 1 for network in networks) else "S21")
    rows = []
    for index, network in enumerate(networks):
        if len(network.f) != len(first.f) or not np.allclose(network.f, first.f, rtol=_SAME_FREQUENCY, atol=0):
            raise ValueError(f"network {index} has other frequencies than the first: interpolate it, or take it apart")
        rows += [network.s[:, *_ports(name, network.nports)] for name in parameter.split(",")]
    low_hz, high_hz = (-np.inf, np.inf) if band_hz is None else band_hz
    kept = (first.f >= low_hz * (1 - _SAME_FREQUENCY)) & (first.f <= high_hz * (1 + _SAME_FREQUENCY))
    if not kept.any():
        raise ValueError(f"no tone lies in band_hz: the network runs from {first.f[0]:g} to {first.f[-1]:g} Hz")
    sweeps = Sweeps(np.array(rows, np.complex128)[:, kept], first.f[kept])
    sweeps.sources = [str(name) for network in networks if (name := getattr(network, "name", None))]
    sweeps.steps.append(Note("traces", f"Read {parameter} of each network."))
    return sweeps


def _ports(name: str, ports: int) -> tuple[int, int]:
    """The indices of a name such as S21, or S10_2 past nine ports."""
    found = re.fullmatch(r"S(?:(\d)(\d)|(\d+)_(\d+))", name.strip(), re.IGNORECASE)
    numbers = [int(number) for number in found.groups() if number] if found else [0, 0]
    if not all(1 <= number <= ports for number in numbers):
        raise ValueError(f"a network of {ports} ports has no parameter {name!r}: name one such as S21")
    return numbers[0] - 1, numbers[1] - 1
