"""Simulations and campaigns on a cluster of two worker processes, on this machine's loopback address."""

import os
import resource
import signal
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pytest
import uwb
import uwb.dask
from conftest import command
from distributed import Client, LocalCluster

WORKER_BYTES = 500e6
#: A test that waits for the cluster gives up after this long.
PATIENCE_S = 600


@pytest.fixture(scope="module")
def client() -> Iterator[Any]:
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": WORKER_BYTES}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.parametrize(
    ("name", "chunk", "options"),
    [
        ("4a-cm3", 7, {"channel": 3, "snr_db": 10}),
        ("4a-cm1", None, {"channel": 5, "pulse": "rrc", "distance_m": 5}),
        ("gas-station", 9, {"points": 4}),
    ],
)
def test_the_rows_are_those_of_one_run(client: Any, name: str, chunk: int | None, options: Any) -> None:
    lazy = uwb.dask.simulate(uwb.Model(name), 20, first=3, seed=5, chunk=chunk, **options)
    expected = uwb.Model(name).simulate(20, first=3, seed=5, **options).values
    assert (lazy.shape, lazy.dtype) == (expected.shape, expected.dtype)
    np.testing.assert_array_equal(lazy.compute(), expected)
    np.testing.assert_array_equal(lazy.compute(scheduler="threads"), expected)


def test_a_slice_of_a_hundred_million_draws_only_its_chunk(client: Any) -> None:
    simulation = uwb.Model("4a-cm3").prepare(seed=5, points=8)
    lazy = uwb.dask.simulate(simulation, 10**8, chunk=10**4)
    np.testing.assert_array_equal(lazy[-1].compute(), simulation.draw(10**8 - 1))


def test_areas_are_analysed_and_extracted_as_on_one_machine(client: Any) -> None:
    results = uwb.dask.analyze("fixtures/campaign.toml", only="delay").compute()
    for area in command("analyze fixtures/campaign.toml --only delay")["areas"]:
        analysis = results[area["name"]].to_dict()
        assert analysis["delay"] == area["analysis"]["delay"] and analysis["steps"] == area["analysis"]["steps"]

    areas: dict[str, Any] = {"file": "fixtures/room.npz", "memory": uwb.Model("4a-cm3").simulate(30, channel=3)}
    extractions = uwb.dask.extract(areas, "taps", rank=2).compute()
    for name, source in areas.items():
        assert extractions[name].model == uwb.extract(source, "taps", rank=2).model
    assert "<iframe" in extractions["file"]._repr_html_()


def test_a_workers_errors_and_warnings_reach_the_client(client: Any) -> None:
    with pytest.raises(FileNotFoundError) as raised:
        uwb.dask.analyze({"cellar": "missing.s2p"}).compute()
    assert "in the area 'cellar'" in raised.value.__notes__
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", uwb.UwbWarning)
        uwb.dask.simulate("4a-cm2", 20, chunk=2, channel=5, domain="taps", points=20).compute()
        # The warning travels apart from the result.
        deadline = time.monotonic() + PATIENCE_S / 20
        while not caught and time.monotonic() < deadline:
            time.sleep(0.01)
    said = [(warning.category, str(warning.message).partition(":")[0]) for warning in caught]
    assert set(said) == {(uwb.UwbWarning, "rays_outside_window")}
    assert len(said) <= 2, "each worker says it once"


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def tasks_done(client: Any) -> int:
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_million_channels_are_reduced_in_bounded_memory_even_if_a_worker_is_killed(client: Any) -> None:
    simulation = uwb.Model("sv-classic").prepare(seed=5, channel=5, domain="taps", points=256, normalize="realization")
    channels = uwb.dask.simulate(simulation, 10**6, chunk=5000)
    assert channels.nbytes > 4 * 2 * WORKER_BYTES
    profile = (channels.real**2 + channels.imag**2).mean(axis=0)

    before = tasks_done(client)
    undisturbed = profile.compute()
    tasks = tasks_done(client) - before
    # Every channel has unit energy, so a lost or doubled chunk would move the sum by 0.5%.
    assert undisturbed.sum() == pytest.approx(1, rel=1e-9)

    workers = set(client.run(os.getpid).values())
    future = client.compute(profile)
    while tasks_done(client) - before < 1.4 * tasks and not future.done():
        time.sleep(0.05)
    assert not future.done()
    victim = min(workers)
    os.kill(victim, signal.SIGKILL)
    np.testing.assert_array_equal(future.result(PATIENCE_S), undisturbed)

    client.wait_for_workers(2, PATIENCE_S)
    assert victim not in client.run(os.getpid).values()
    peak = max(client.run(peak_bytes).values())
    print(f"{channels.nbytes / 1e9:.1f} GB of channels; the workers' peak memory was {peak / 1e6:.0f} MB")
    assert peak < WORKER_BYTES
