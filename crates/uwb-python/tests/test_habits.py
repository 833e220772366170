"""Exceptions, warnings, pickles, threads, progress, signals and forks."""

import copy
import multiprocessing
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import uwb
from conftest import COMMAND, command, folder

AREA = "fixtures/area.npz"
#: Hours of work in a few megabytes: whatever ends it early is what is being tested.
ENDLESS = "uwb.Model('4a-cm8').prepare(points=2).save('endless.npz', 10**9, progress=progress)"
#: A test that waits for another process gives up after this long.
PATIENCE_S = 120


@pytest.mark.parametrize(
    ("make", "error", "phrase"),
    [
        (lambda: uwb.read("missing.s2p"), FileNotFoundError, "missing.s2p"),
        (lambda: uwb.read(AREA, reference="thru.s2p"), FileNotFoundError, "thru.s2p"),
        (lambda: uwb.analyze("missing.toml"), FileNotFoundError, "missing.toml"),
        (lambda: uwb.Model("missing.toml"), FileNotFoundError, "missing.toml"),
        (lambda: uwb.Model("4a-cm1").save("missing/a.toml"), FileNotFoundError, "folder does not exist"),
        (lambda: uwb.Model("cm3"), ValueError, "such as .*4a-cm3"),
        (lambda: uwb.Model.from_toml("kind = 3"), ValueError, "line 1"),
        (lambda: uwb.read(b"# GHz S RI R 50\n1 2 x\n", name="a.s1p"), ValueError, "a.s1p:2"),
        (lambda: uwb.read("fixtures/layouts/pdp_db.npy"), ValueError, "`band_hz` .* `sample_period_s`"),
        (lambda: uwb.read(AREA, sheet="A"), ValueError, "`sheet` does not apply"),
        (lambda: uwb.read(AREA, band_hz=(3.1, 4.8)), ValueError, "hertz"),
        (lambda: uwb.read(AREA, regularization_db=3), ValueError, "`reference`"),
        (lambda: uwb.analyze(AREA, only="doppler"), ValueError, "`interval_s`"),
        (lambda: uwb.analyze(AREA, window="square"), ValueError, "window: .*hann"),
        (lambda: uwb.analyze(AREA, windw="hann"), TypeError, "'windw' does not apply.*window"),  # type: ignore[call-arg]
        (lambda: uwb.analyze(AREA, threads=0), ValueError, "threads"),
        (lambda: uwb.extract(AREA, "taps", dirac=True), TypeError, "'dirac' does not apply"),
        (lambda: uwb.extract(AREA, "gscm"), ValueError, "`spacing_m`"),
        (lambda: uwb.Model("4a-cm1").simulate(0), ValueError, "count"),
        (lambda: uwb.Model("4a-cm1").simulate(seed=-1), ValueError, "seed"),
        (lambda: uwb.Model("4a-cm1").simulate(snr_db="high"), TypeError, "snr_db"),  # type: ignore[arg-type]
        (lambda: uwb.Model("4a-cm1").simulate(10**9), (ValueError, MemoryError), "memory"),
        (lambda: uwb.apply("4a-cm1", [1, 2]), ValueError, "`sample_period_s`"),
    ],
)
def test_errors_are_ordinary_exceptions_that_name_no_flag(make: Any, error: type[Exception], phrase: str) -> None:
    with pytest.raises(error, match=phrase) as raised:
        make()
    assert "--" not in str(raised.value)


def test_warnings_have_their_code_point_at_the_caller_and_come_once() -> None:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = uwb.analyze(uwb.read("fixtures/layouts/pdp_db.npy", sample_period_s=1e-9), only="delay")
    messages: list[Any] = [warning.message for warning in caught]
    assert [message.code for message in messages] == [note.code for note in result.warnings] != []
    assert {warning.filename for warning in caught} == {__file__}
    assert "`values`" in str(messages[0]) and "--values" in result.warnings[0].message


def test_an_edited_preset_loses_its_name() -> None:
    text = uwb.Model("sv-classic").to_toml()
    assert uwb.Model.from_toml(text).name == "sv-classic"
    assert (
        uwb.Model.from_toml(text.replace("ray_rate_per_s = 2e8", "ray_rate_per_s = 3e8")).name == "sv-classic (edited)"
    )


def test_models_of_every_kind_pickle_and_draw_the_same() -> None:
    files = [str(path) for path in Path("fixtures/released").glob("*/*.toml")]
    for name in [*uwb.models().name, *files]:
        model = uwb.Model(name)
        assert pickle.loads(pickle.dumps(model)) == model
    for name in files:
        simulation = uwb.Model(name).prepare(seed=3)
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(simulation)).draw(2), simulation.draw(2))


def test_results_and_responses_pickle_whole() -> None:
    responses = uwb.Model("4a-cm3").simulate(30, channel=5, domain="taps", distance_m=4)
    back = pickle.loads(pickle.dumps(responses))
    np.testing.assert_array_equal(back.delay_s, responses.delay_s)
    assert uwb.range(back, truth="distance_m").to_dict() == uwb.range(responses, truth="distance_m").to_dict()

    extraction = uwb.extract(responses, "taps")
    copied = copy.deepcopy(pickle.loads(pickle.dumps(extraction)))
    assert (copied.to_dict(), copied.model, copied.warnings) == (
        extraction.to_dict(),
        extraction.model,
        extraction.warnings,
    )
    assert copied._repr_html_() == extraction._repr_html_()

    pickle.loads(pickle.dumps(uwb.analyze(AREA, only="delay,maxent"))).save("python")
    command(f"analyze {AREA} --only delay,maxent -o command")
    assert folder("python") == folder("command")


@pytest.mark.parametrize("name", ["4a-cm1", "gas-station"])
def test_single_draws_are_the_rows_of_a_batch_from_any_thread(name: str) -> None:
    simulation = uwb.Model(name).prepare(seed=9, points=16)
    with ThreadPoolExecutor(3) as pool:
        rows = np.vstack(list(pool.map(simulation.draw, range(6))))
    np.testing.assert_array_equal(rows, simulation.simulate(6, threads=3).ctf)


def test_single_ray_lists_are_those_of_a_batch() -> None:
    simulation = uwb.Model("3a-cm1").prepare(domain="rays")
    np.testing.assert_equal(simulation.draw_rays(4), simulation.simulate(5)[4])


def test_single_draws_warn_once_of_rays_outside_the_window() -> None:
    simulation = uwb.Model("4a-cm2").prepare(channel=5, domain="taps", points=20)
    with pytest.warns(uwb.UwbWarning, match="rays_outside_window") as caught:
        [simulation.draw(index) for index in range(5)]
    assert len(caught) == 1


def test_other_threads_run_during_a_long_call_and_a_listener_can_stop_it() -> None:
    is_running, has_answered = threading.Event(), threading.Event()
    seen: list[int] = []

    def progress(stage: str, done: int, total: int) -> None:
        # It waits for nothing, so the other thread runs only if the call itself lets go of the GIL.
        assert (stage, total) == ("simulating", 10**9)
        seen.append(done)
        if has_answered.is_set() and done > seen[0]:
            raise InterruptedError
        is_running.set()

    def answer() -> None:
        is_running.wait(PATIENCE_S)
        has_answered.set()

    other = threading.Thread(target=answer)
    other.start()
    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(PATIENCE_S)
    try:
        with pytest.raises(InterruptedError):
            eval(ENDLESS)
    finally:
        sys.setswitchinterval(interval_s)
    other.join()
    assert seen == sorted(seen) and os.listdir() == ["fixtures"]


def test_a_bar_is_shown_on_request_only(capsys: pytest.CaptureFixture[str]) -> None:
    uwb.Model("4a-cm1").simulate(10)
    assert capsys.readouterr().err == ""
    uwb.Model("4a-cm1").simulate(10, progress=True)
    assert re.search(r"simulating: \d+%", capsys.readouterr().err)


def once_writing(line: list[str], **options: Any) -> "subprocess.Popen[str]":
    child = subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)
    while len(os.listdir()) < 2 and child.poll() is None:
        time.sleep(0.002)
    return child


@pytest.mark.parametrize(
    ("line", "phrase"),
    [
        ([sys.executable, "-c", f"import uwb; progress = None; {ENDLESS}"], "KeyboardInterrupt"),
        ([COMMAND, "simulate", "4a-cm8", "--points", "2", "-n", "1000000000", "-o", "endless.npz"], ""),
    ],
)
def test_ctrl_c_stops_a_long_call_and_leaves_no_file(line: list[str], phrase: str) -> None:
    child = once_writing(line, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    try:
        child.send_signal(signal.SIGINT)
        assert phrase in child.communicate(timeout=PATIENCE_S)[1]
    finally:
        child.kill()
    assert child.returncode in (130, -signal.SIGINT) and os.listdir() == ["fixtures"]


def test_the_command_survives_a_hang_up_under_nohup() -> None:
    line = [COMMAND, "simulate", "4a-cm8", "--points", "2", "-n", "3000", "-o", "late.npz"]
    child = once_writing(line, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN))
    child.send_signal(signal.SIGHUP)
    child.communicate(timeout=PATIENCE_S)
    assert child.returncode == 0 and len(uwb.read("late.npz")) == 3000


def test_the_command_has_the_packages_version_and_its_exit_codes() -> None:
    def run(*line: str) -> "subprocess.CompletedProcess[str]":
        return subprocess.run(line, capture_output=True, text=True, check=False)

    assert run(sys.executable, "-m", "uwb", "--version").stdout == f"uwb {uwb.__version__}\n"
    assert run(COMMAND, "analyze", "missing.s2p").returncode == 1
    assert run(COMMAND, "analyze", "--no-such-flag").returncode == 2


def whole_loop(seed: int) -> Any:
    simulation = uwb.Model("4a-cm3").prepare(seed=seed, channel=3)
    return uwb.analyze(simulation.simulate(300), only="delay,fading").to_dict(), simulation.draw(1).tolist()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_works_after_its_parent_has() -> None:
    expected = [whole_loop(seed) for seed in (1, 2)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(whole_loop, (1, 2)).get(PATIENCE_S) == expected


def test_every_public_name_has_a_docstring_and_a_star_import_spares_range() -> None:
    for name in dir(uwb):
        thing = getattr(uwb, name)
        members = vars(thing).items() if isinstance(thing, type) else []
        methods = [
            member for name, member in members if name[0] != "_" and (callable(member) or isinstance(member, property))
        ]
        assert all(documented.__doc__ for documented in [thing, *methods]), name
    starred: Any = vars(uwb)["__getattr__"]("__all__")
    assert "analyze" in starred and "range" not in starred
