"""Arrays, bytes and networks in; arrays and tables out."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
import skrf
import uwb
from skrf.networkSet import NetworkSet

FREQUENCY_HZ = np.linspace(3e9, 4e9, 64)
# Small whole numbers, which every number type holds exactly.
CTF = np.random.default_rng(0).integers(1, 9, (12, 64, 2)) @ np.array([1, 1j])


def spreads_s(responses: uwb.Responses) -> Any:
    return uwb.analyze(responses, only="delay", raw=True).delay.rms_delay_spread_s.tolist()


@pytest.mark.parametrize(
    ("array", "axis"),
    [
        (np.asfortranarray(CTF), -1),
        (CTF.T.copy(), 0),
        (CTF[::-1, ::-1].copy()[::-1, ::-1], 1),
        (np.repeat(CTF, 2, axis=1)[:, ::2], 1),
        (CTF.reshape(3, 4, 64).transpose(0, 2, 1), 1),
        (CTF.astype(np.complex64), 1),
        (CTF.astype(np.clongdouble), 1),
        (CTF.astype(">c16"), 1),
        (np.frombuffer(b"\0" + CTF.tobytes(), complex, offset=1).reshape(CTF.shape), 1),
        (CTF.tolist(), 1),
        (pd.DataFrame(CTF), 1),
    ],
)
def test_any_layout_and_complex_type_gives_the_same(array: Any, axis: int) -> None:
    assert spreads_s(uwb.Sweeps(array, FREQUENCY_HZ, axis=axis)) == spreads_s(uwb.Sweeps(CTF, FREQUENCY_HZ))
    if np.ndim(array) == 2:
        assert uwb.fit(array, axis=1 - abs(axis)).to_dict() == uwb.fit(CTF).to_dict()


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.longdouble, ">f8", np.int16, np.uint8])
def test_any_real_type_gives_the_same(dtype: Any) -> None:
    taps = uwb.ImpulseResponses(CTF.real.astype(dtype), sample_period_s=1e-9)
    assert spreads_s(taps) == spreads_s(uwb.ImpulseResponses(CTF.real, sample_period_s=1e-9))
    assert uwb.fit(CTF.real.astype(dtype)).to_dict() == uwb.fit(CTF.real).to_dict()


def test_two_equal_paths_have_half_their_distance_as_delay_spread() -> None:
    cir = np.zeros(32)
    cir[[4, 14]] = 1
    assert spreads_s(uwb.ImpulseResponses(cir, np.arange(32) * 2e-9)) == pytest.approx([10e-9], rel=1e-12)


def test_real_sweeps_are_magnitudes_and_stay_so() -> None:
    uwb.Sweeps(abs(CTF), FREQUENCY_HZ).save("scalar.npz")
    sweeps = uwb.read("scalar.npz")
    assert isinstance(sweeps, uwb.Sweeps) and not sweeps.has_phase
    np.testing.assert_array_equal(sweeps.ctf, abs(CTF))


@pytest.mark.parametrize(
    ("make", "error", "phrase"),
    [
        (lambda: uwb.Sweeps(CTF.T, FREQUENCY_HZ), ValueError, "axis="),
        (lambda: uwb.Sweeps(CTF, FREQUENCY_HZ[::-1]), ValueError, "increasing"),
        (lambda: uwb.Sweeps(np.where(np.eye(12, 64, 3), np.nan, CTF), FREQUENCY_HZ), ValueError, "response 0, point 3"),
        (lambda: uwb.Sweeps(np.ma.masked_less(CTF.real, 2), FREQUENCY_HZ), ValueError, "masked"),
        (lambda: uwb.Sweeps(-abs(CTF), FREQUENCY_HZ), ValueError, "decibels"),
        (lambda: uwb.Sweeps(CTF.astype(str), FREQUENCY_HZ), TypeError, "numbers"),
        (lambda: uwb.Sweeps(CTF[:0], FREQUENCY_HZ), ValueError, "at least one"),
        (lambda: uwb.Sweeps(CTF, FREQUENCY_HZ, labels={"room": ["a"]}), ValueError, "1 values for 12"),
        (lambda: uwb.ImpulseResponses(CTF, np.geomspace(1e-9, 1e-7, 64)), ValueError, "uneven"),
        (lambda: uwb.ImpulseResponses(-abs(CTF), sample_period_s=1e-9), ValueError, "decibels"),
        (lambda: uwb.ImpulseResponses(CTF), TypeError, "delay_s or sample_period_s"),
        (lambda: uwb.analyze(CTF), TypeError, "uwb.Sweeps"),
        (lambda: uwb.fit(-abs(CTF)), ValueError, "amplitude"),
        (lambda: uwb.fit([1, 2, np.nan]), ValueError, "amplitude"),
        (lambda: uwb.Rays([1e-9], [1, 2]), ValueError, "length"),
    ],
)
def test_bad_arrays_are_refused(make: Any, error: type[Exception], phrase: str) -> None:
    with pytest.raises(error, match=phrase):
        make()


def test_an_axis_in_the_wrong_unit_is_warned_of_and_the_result_says_so() -> None:
    with pytest.warns(uwb.UwbWarning, match="unit_doubtful"):
        sweeps = uwb.Sweeps(CTF, FREQUENCY_HZ / 1e9)
    assert uwb.analyze(sweeps, only="delay").warnings[0].code == "unit_doubtful"
    with pytest.warns(uwb.UwbWarning, match="unit_doubtful"):
        uwb.ImpulseResponses(CTF, np.arange(64))


def test_a_tap_that_cannot_be_fitted_is_warned_of_and_is_nan() -> None:
    amplitudes = abs(CTF)
    amplitudes[2, 5] = np.nan
    with pytest.warns(uwb.UwbWarning, match="taps_not_fitted: 1 taps .* tap 5"):
        weights = uwb.fit(amplitudes).taps.fits.rayleigh.weight
    assert np.flatnonzero(np.isnan(weights)).tolist() == [5]


def test_arrays_come_out_without_a_copy() -> None:
    def owner(array: Any) -> object:
        return owner(array.base) if isinstance(array, np.ndarray) else array

    model = uwb.Model("4a-cm1")
    received = uwb.apply(model, [1, 1j], sample_period_s=1e-9, channel=5)
    for array in [
        model.simulate(2).ctf,
        model.prepare().draw(0),
        uwb.read("fixtures/area.npz").values,
        received.signal,
    ]:
        # NumPy owns the memory of a copy; this is still the vector that Rust filled.
        assert type(owner(array)).__name__ == "PySliceContainer"
    assert np.shares_memory(uwb.Sweeps(CTF, FREQUENCY_HZ).ctf, CTF)


def test_a_selection_keeps_labels_and_frames_with_their_responses() -> None:
    labels: Any = pd.DataFrame({"room": ["a", "b", None] * 4, "x_m": np.arange(12)})
    frames = uwb.ImpulseResponses(CTF, sample_period_s=1e-9, labels=labels, first_path_index=np.arange(12) + 0.5)
    chosen = frames[frames.labels["room"] == "b"]
    chosen.save("chosen.npz")
    back = uwb.read("chosen.npz")
    np.testing.assert_array_equal(back, CTF[1::3])
    assert back.labels["x_m"].tolist() == [1, 4, 7, 10]
    np.testing.assert_array_equal(back.prepare(), chosen.prepare())
    assert len(uwb.analyze(frames, group_by="room", only="delay", raw=True).areas) == 3


def test_bytes_and_open_files_read_as_their_path_does() -> None:
    path = Path("fixtures/area.npz")
    with path.open("rb") as file:
        for read in [
            uwb.read(file),
            uwb.read(path.read_bytes(), name="a.npz"),
            uwb.read(io.BytesIO(path.read_bytes()), name="a.npz"),
        ]:
            np.testing.assert_array_equal(read, uwb.read(path))
    assert len(uwb.read(Path("fixtures").glob("area.np*"))) == len(uwb.read(path))


def test_networks_give_what_their_touchstone_files_give() -> None:
    frequency = skrf.Frequency.from_f(FREQUENCY_HZ / 1e9, unit="GHz")
    networks = [
        skrf.Network(frequency=frequency, s=CTF[4 * index : 4 * index + 4].T.reshape(64, 2, 2), name=f"p{index}")
        for index in range(3)
    ]
    for network in networks:
        network.write_touchstone(network.name)
    cases: list[Any] = [{}, {"parameter": "S12"}, {"band_hz": (3.2e9, 3.8e9), "cable_delay_s": 1e-9}]
    for options in cases:
        from_files = uwb.read(["p0.s2p", "p1.s2p", "p2.s2p"], **options)
        np.testing.assert_allclose(uwb.read(networks, **options), from_files, rtol=1e-12)
        np.testing.assert_allclose(uwb.read(NetworkSet(networks), **options), from_files, rtol=1e-12)
    assert uwb.analyze(networks[0], only="delay").input.responses == 1
    with pytest.raises(ValueError, match="no parameter 'S31'"):
        uwb.read(networks[0], parameter="S31")
    with pytest.raises(ValueError, match="other frequencies"):
        uwb.read([networks[0], networks[1][:10]])
    with pytest.raises(TypeError, match="sheet"):
        uwb.read(networks[0], sheet="A")


def test_rays_are_grouped_saved_and_rendered() -> None:
    rays = uwb.Rays([20e-9, 10e-9, 30e-9], [1j, 1, 0.5], realization=[5, 2, 5])
    rays.save("rays.csv")
    assert [one.delay_s.tolist() for one in uwb.read_rays("rays.csv")] == [[10e-9], [20e-9, 30e-9]]
    sweeps = rays.to_sweeps((3e9, 4e9))
    # The renderer interpolates, to better than 1e-6.
    np.testing.assert_allclose(sweeps.ctf[0], np.exp(-2j * np.pi * sweeps.frequency_hz * 10e-9), atol=1e-6)


def test_results_have_attributes_tables_and_a_page() -> None:
    result = uwb.analyze("fixtures/area.npz", only="delay,fading")
    plain = result.to_dict()
    assert result.delay.rms_delay_spread_s.tolist() == plain["delay"]["rms_delay_spread_s"]
    weights = [tap["fits"]["rice"]["weight"] for tap in plain["fading"]["taps"]]
    assert result.fading.taps.fits.rice.weight.tolist() == weights
    assert result.fading.taps.to_pandas()["fits.rice.weight"].tolist() == weights
    assert result.delay.to_pandas("rms_delay_spread_s").shape == (result.input.responses, 1)
    assert result.table_names and all(len(result.table(name)) for name in result.table_names)
    assert "fading" in dir(result) and "delay spread" in str(result)
    assert "<iframe" in (result._repr_html_() or "")
    with pytest.raises(AttributeError, match="no 'eigen' among"):
        _ = result.eigen
    plain["delay"].clear()
    assert result.to_dict()["delay"]
