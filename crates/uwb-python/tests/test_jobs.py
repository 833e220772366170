"""Every job gives exactly what the command gives. Between them, the cases set each keyword once."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import uwb
from conftest import command, folder, same_bytes

AREA = "fixtures/area.npz"
ROOM = "fixtures/room.npz"
ROWS = "fixtures/layouts/rows_columns.csv"
BURST = "fixtures/standards/burst.csv"

JOBS: dict[str, Callable[[], uwb.Result]] = {
    f"analyze {AREA}": lambda: uwb.analyze(uwb.read(AREA)),
    f"analyze {ROOM} --only all --tested 3 --bootstrap 19 --order 4 --interval 1ms --spacing 2cm --seed 3 --snr 5dB "
    "--steps 4 --fractions 0.6 --families rice,gamma --criterion bic": lambda: uwb.analyze(
        ROOM,
        only="all",
        tested=3,
        bootstrap=19,
        order=4,
        interval_s=1e-3,
        spacing_m=0.02,
        seed=3,
        snr_db=5,
        steps=4,
        fractions=[0.6],
        families=["rice", "gamma"],
        criterion="bic",
    ),
    f"analyze {AREA} --only delay,fading --window kaiser:5 --gate 0ns:150ns --align --normalize response "
    "--threshold 25dB --band 3.2GHz:3.9GHz --cable-delay 2ns": lambda: uwb.analyze(
        AREA,
        only=["delay", "fading"],
        window="kaiser:5",
        gate_s=(0, 150e-9),
        align=True,
        normalize="response",
        threshold_db=25,
        reading={"band_hz": (3.2e9, 3.9e9), "cable_delay_s": 2e-9},
    ),
    f"analyze {AREA} --only delay --raw": lambda: uwb.analyze(AREA, only="delay", raw=True),
    f"analyze {ROWS} --sample-period 1.0016ns --group-by NLOS --only delay --no-align": lambda: uwb.analyze(
        uwb.read(ROWS, sample_period_s=1.0016e-9), group_by="NLOS", only="delay", align=False
    ),
    "analyze fixtures/campaign.toml --only delay": lambda: uwb.analyze("fixtures/campaign.toml", only="delay"),
    "fit fixtures/losses.csv --column 1 --values db --families all --criterion aicc": lambda: uwb.fit(
        "fixtures/losses.csv", column=1, values="db", families="all", criterion="aicc"
    ),
    f"info {ROWS}": lambda: uwb.info(ROWS),
    f"info {AREA}": lambda: uwb.info(AREA),
    "plan --band 2GHz:5GHz --points 1601 --per-area 20 --spacing 8cm --distance 20m --excess-delay 300ns "
    "--vna-bandwidth 1kHz --coherence-time 1s": lambda: uwb.plan(
        (2e9, 5e9),
        1601,
        per_area=20,
        spacing_m=0.08,
        distance_m=20,
        excess_delay_s=300e-9,
        vna_bandwidth_hz=1e3,
        coherence_time_s=1,
    ),
    "pathloss fixtures/losses.csv": lambda: uwb.path_loss("fixtures/losses.csv"),
    "pathloss fixtures/losses.csv --column 1 --distance-column 0 --distance-unit ft --link distance": lambda: (
        uwb.path_loss("fixtures/losses.csv", column=1, distance_column=0, distance_unit_m=0.3048, link="distance")
    ),
    "range 4a-cm1 --channel 5 --pulse rrc --distance 7m --snr 20dB:30dB:10dB -n 20 --seed 2 --false-alarm 1e-4 "
    "--search-back 50ns --dynamic-range 25dB": lambda: uwb.range_study(
        "4a-cm1",
        channel=5,
        pulse="rrc",
        distance_m=7,
        snr_db=np.array([20, 30]),
        count=20,
        seed=2,
        false_alarm=1e-4,
        search_back_s=50e-9,
        dynamic_range_db=25,
    ),
    "range 4a-cm1 4a-cm3 --band 4GHz:4.5GHz --sample-period 1ns --snr 30dB -n 20": lambda: uwb.range_study(
        [uwb.Model("4a-cm1"), "4a-cm3"], band_hz=(4e9, 4.5e9), sample_period_s=1e-9, snr_db=30, count=20
    ),
    "body --no-fdtd --width 0.28m --depth 0.2m --height 4mm --spacing 5cm --polarization tangential": lambda: uwb.body(
        fdtd=False, width_m=0.28, depth_m=0.2, height_m=4e-3, spacing_m=0.05, polarization="tangential"
    ),
    "body --3d --no-fdtd --band 3GHz:4GHz --points 5 --tissue conductor": lambda: uwb.body_3d(
        fdtd=False, band_hz=(3e9, 4e9), points=5, tissue="conductor"
    ),
    "body --width 0.1m --depth 0.1m --band 3GHz:3.3GHz --points 11 --sub-band 400MHz --refinement 1.1 "
    "--tissue fixtures/physics/fat.toml": lambda: uwb.body(
        width_m=0.1,
        depth_m=0.1,
        band_hz=(3e9, 3.3e9),
        points=11,
        sub_band_hz=400e6,
        refinement=1.1,
        tissue="fixtures/physics/fat.toml",
    ),
}


@pytest.mark.parametrize("line", JOBS)
def test_a_job_gives_the_commands_json(line: str) -> None:
    assert JOBS[line]().to_dict() == command(line)


def test_a_figures_sweeps_and_costs_are_the_commands() -> None:
    Path("figure.toml").write_text(uwb.standing_figure())
    command("body --3d --figure figure.toml --no-fdtd --points 5 -o command")
    uwb.body_3d("figure.toml", fdtd=False, points=5).save("python")
    np.testing.assert_array_equal(uwb.read("python/rays.npz"), uwb.read("command/rays.npz"))
    # The seconds come from a timed trial.
    assert uwb.body_3d(dry_run=True, refinement=0.5).cells == command("body --3d --dry-run --refinement 0.5")["cells"]
    assert (
        uwb.body_presets(4, seed=2, dry_run=True).steps == command("body --3d --derive 4 --seed 2 --dry-run")["steps"]
    )


def test_the_presets_are_the_commands() -> None:
    assert [preset.to_dict() for preset in uwb.models()] == command("models")["models"]
    assert uwb.Model("office-los").to_toml() == command("models office-los")["toml"]


@pytest.mark.parametrize(
    ("simulated", "options", "keywords"),
    [
        ("4a-cm3 -n 40 --band 3GHz:3.5GHz --snr 30dB", "room --seed 2", {"seed": 2}),
        ("4a-cm3 -n 20 --band 3GHz:3.5GHz --snr 30dB", "sv --seed 2", {"seed": 2}),
        (
            "3a-cm1 -n 40 --band 3GHz:5GHz",
            "sv --method procedure --threshold 25dB",
            {"method": "procedure", "threshold_db": 25},
        ),
        ("3a-cm1 -n 20 --rays", "sv --band 3GHz:4GHz", {"reading": {"band_hz": (3e9, 4e9)}}),
        ("4a-cm3 -n 40 --channel 5 --taps", "taps --rank 3 --seed 1", {"rank": 3, "seed": 1}),
        ("fixtures/physics/one-path.toml -n 2", "paths --criterion aic", {"criterion": "aic"}),
        ("fixtures/physics/one-path.toml -n 2", "paths --dirac --max-paths 4", {"dirac": True, "max_paths": 4}),
        (
            "gas-station -n 1 --band 4GHz:5GHz --points 201",
            "gscm --spacing 0.048m --per-rail 170 --detection 20dB --max-scatterers 12",
            {"spacing_m": 0.048, "per_rail": 170, "detection_db": 20, "max_scatterers": 12},
        ),
    ],
)
def test_an_extraction_gives_the_commands_json_and_model(simulated: str, options: str, keywords: Any) -> None:
    command(f"simulate {simulated} -o in.npz")
    kind: Any = options.split()[0]
    extraction = uwb.extract("in.npz", kind, **keywords)
    assert extraction.to_dict() == command(f"extract {options} in.npz -o model.toml")
    assert extraction.model == uwb.Model("model.toml")
    extraction.save("saved")
    assert folder("saved") == folder("model-report")
    assert (extraction.rays is not None) == ("--dirac" in options)
    assert len(extraction.rail_models) == (kind == "gscm")


@pytest.mark.parametrize(
    ("line", "keywords"),
    [
        ("4a-cm3 --seed 5 --first 7 --band 3GHz:4GHz --points 64", {"seed": 5, "band_hz": (3e9, 4e9), "points": 64}),
        (
            "4a-cm1 --first 7 --channel 5 --pulse rrc:0.3 --lead 9ns --distance 10m --snr 20dB",
            {"channel": 5, "pulse": "rrc:0.3", "lead_s": 9e-9, "distance_m": 10, "snr_db": 20},
        ),
        (
            "3a-cm1 --first 7 --channel 1 --passband --sample-period 0.1ns --normalize ensemble",
            {"channel": 1, "passband": True, "sample_period_s": 1e-10, "normalize": "ensemble"},
        ),
        (
            f"4a-cm1 --first 7 --channel 5 --pulse {BURST} --sample-period 1ns",
            {"channel": 5, "pulse": BURST, "sample_period_s": 1e-9},
        ),
        (
            "4a-cm6 --first 7 --channel 2 --vna-bandwidth 100kHz --vna-dwell 20us --vna-noise -100dB",
            {"channel": 2, "vna_bandwidth_hz": 1e5, "vna_dwell_s": 2e-5, "vna_noise_db": -100},
        ),
        ("fixtures/released/1-room/every-key.toml --first 7 --as-measured", {"as_measured": True}),
        ("3a-cm2 --first 7 --rays", {"domain": "rays"}),
    ],
)
def test_a_simulation_gives_the_commands_file(line: str, keywords: Any) -> None:
    summary = command(f"simulate {line} -n 3 -o command.npz")
    model = uwb.Model(line.split()[0])
    simulated = model.simulate(3, first=7, **keywords)
    assert simulated.summary.to_dict() == summary
    simulated.save("whole.npz")
    assert model.prepare(**keywords).save("streamed.npz", 3, first=7).to_dict() == summary
    assert same_bytes("whole.npz", "command.npz") and same_bytes("streamed.npz", "command.npz")
    with np.load("command.npz") as stored:
        for name in {"ctf", "cir", "frequency_hz", "delay_s", "gain", "cluster", "realization"} & set(stored):
            np.testing.assert_array_equal(getattr(simulated, name), stored[name])


def test_the_outdoor_models_parts_map_route_and_overview_are_the_commands() -> None:
    command("simulate gas-station -n 2 --seed 4 --first 1 --points 8 --save-map map.toml --report page")
    model = uwb.Model("gas-station")
    assert model.overview(2, seed=4, first=1).to_dict() == json.loads(Path("page/results.json").read_text())
    assert model.with_map(seed=4, index=1) == uwb.Model("map.toml")
    Path("route.csv").write_text("x_m,y_m\n3,4\n3,5\n4,6\n")
    command("simulate map.toml -n 2 --points 8 --route route.csv --components scatterers,diffuse -o route.npz")
    route = uwb.Model("map.toml").with_route([[3, 4], [3, 5], [4, 6]]).with_components(["scatterers", "diffuse"])
    sweeps = route.simulate(2, points=8)
    np.testing.assert_array_equal(sweeps.ctf, np.load("route.npz")["ctf"])
    assert sweeps.labels["y_m"].tolist() == [4, 5, 6] * 2


@pytest.mark.parametrize(
    ("options", "keywords"),
    [
        ("--snr 20dB --seed 3 --first 2", {"snr_db": 20, "seed": 3, "first": 2}),
        ("--doppler 3kHz --specular", {"doppler_hz": 3e3, "specular": True}),
    ],
)
def test_a_waveform_is_received_as_from_the_command(options: str, keywords: Any) -> None:
    sent = np.exp(0.01j * np.arange(500) ** 2)
    np.save("sent.npy", sent)
    summary = command(f"apply 4a-cm1 sent.npy --sample-period 1ns --channel 5 {options} -o command.npz")
    received = uwb.apply("4a-cm1", sent, sample_period_s=1e-9, channel=5, **keywords)
    assert received.to_dict() == summary
    with np.load("command.npz") as stored:
        np.testing.assert_array_equal(received.signal, stored["signal"])
        np.testing.assert_array_equal(received.time_s, stored["time_s"])
    uwb.apply("4a-cm1", "sent.npy", sample_period_s=1e-9, channel=5, output="python.npz", **keywords)
    assert same_bytes("python.npz", "command.npz")


@pytest.mark.parametrize("snr_db", [None, 10])
def test_a_waveform_too_long_to_hold_is_streamed_to_the_same_samples(snr_db: float | None) -> None:
    sent = np.random.default_rng(1).integers(-9, 9, 2**22 + 1000, dtype=np.int8)
    np.save("sent.npy", sent)
    options: Any = {"sample_period_s": 2e-9, "channel": 5, "snr_db": snr_db}
    uwb.apply("4a-cm9", "sent.npy", output="received.npy", **options)
    np.testing.assert_array_equal(np.load("received.npy"), uwb.apply("4a-cm9", sent, **options).signal)


@pytest.mark.parametrize(
    ("line", "convert"),
    [
        (f"convert {ROOM}", lambda: uwb.read(ROOM)),
        (
            f"convert {AREA} --to time --window hann --points 999",
            lambda: uwb.read(AREA).to_time(window="hann", points=999),
        ),
        (
            f"convert {ROWS} --sample-period 1ns --to frequency",
            lambda: uwb.read(ROWS, sample_period_s=1e-9).to_frequency(),
        ),
        (f"prepare {ROWS} --sample-period 1ns", lambda: uwb.read(ROWS, sample_period_s=1e-9).prepare()),
        (f"prepare {AREA} --align --gate 0ns:120ns", lambda: uwb.read(AREA).prepare(align=True, gate_s=(0, 120e-9))),
    ],
)
def test_a_conversion_gives_the_commands_file(line: str, convert: Callable[[], uwb.Responses]) -> None:
    assert convert().save("python.mat").to_dict() == command(f"{line} -o command.mat")
    assert same_bytes("python.mat", "command.mat")


def test_calibration_from_files_or_from_memory_is_the_commands() -> None:
    sweeps = uwb.read(AREA)
    sweeps[0].save("thru.npz")
    sweeps[1:3].save("empty.npz")
    command(f"convert {AREA} --reference thru.npz --background empty.npz --regularization 20dB -o command.npz")
    for calibrated in [
        uwb.read(AREA, reference="thru.npz", background=Path("empty.npz"), regularization_db=20),
        sweeps.calibrate(reference=sweeps[0], background=sweeps[1:3], regularization_db=20),
    ]:
        np.testing.assert_array_equal(calibrated.values, np.load("command.npz")["ctf"])


def test_a_sequence_in_memory_is_correlated_as_its_file_is() -> None:
    chips = np.array([1, 1, 1, 0, 0, 1, 0])
    np.save("chips.npy", chips)
    captures = uwb.ImpulseResponses(np.tile(np.roll(2.0 * chips - 1, 2), 3), sample_period_s=1e-9)
    captures.save("captures.npz")
    command("convert captures.npz --sequence chips.npy --chip-period 1ns -o command.npz")
    correlated = captures.calibrate(sequence=chips, chip_period_s=1e-9)
    np.testing.assert_array_equal(correlated.values, np.load("command.npz")["cir"])


def test_ranges_and_their_classifier_are_the_commands() -> None:
    options: Any = {
        "channel": 5,
        "sample_period_s": 1e-9,
        "points": 400,
        "lead_s": 40e-9,
        "distance_m": 6,
        "snr_db": 20,
    }
    clear, blocked = (uwb.Model(name).simulate(40, **options) for name in ("4a-cm3", "4a-cm2"))
    labels = {"NLOS": np.repeat([0, 1], 40), "link": np.arange(80) // 2, "true_m": np.full(80, 6)}
    uwb.ImpulseResponses(np.vstack([clear.cir, blocked.cir]), clear.delay_s, labels=labels).save("in.npz")
    expected = command("range in.npz --truth true_m --label NLOS --los 0 --link link --save-classifier command.toml")
    ranges = uwb.range("in.npz", truth="true_m", label="NLOS", los=0, link="link")
    assert ranges.to_dict() == expected
    ranges.save_classifier("python.toml")
    assert same_bytes("python.toml", "command.toml")
    applied = uwb.range("in.npz", truth=6, classifier="python.toml", pulse="ideal", bandwidth_hz=499.2e6)
    assert applied.to_dict() == command(
        "range in.npz --truth 6m --classifier python.toml --pulse ideal --bandwidth 499.2MHz"
    )
    assert (
        uwb.range("in.npz", truth=np.full(80, 6.0)).estimators.to_dict()
        == uwb.range("in.npz", truth=6).estimators.to_dict()
    )


def test_path_loss_of_arrays_and_of_responses_is_that_of_their_files() -> None:
    def law(results: dict[str, Any]) -> Any:
        return {**results, "steps": None, "links": [{**link, "label": None} for link in results["links"]]}

    rng = np.random.default_rng(4)
    distances_m = np.repeat([1.0, 2, 4, 8, 16, 32], 5)
    losses_db = 40 + 20 * np.log10(distances_m) + np.repeat(rng.normal(0, 4, 6), 5) + rng.normal(0, 0.1, 30)
    np.savetxt("losses.csv", np.c_[distances_m, losses_db], delimiter=",", header="distance (m),loss (dB)", comments="")
    repeated = uwb.path_loss(losses_db, distances_m)
    assert law(repeated.to_dict()) == law(command("pathloss losses.csv")) and len(repeated.links) == 6
    assert len(uwb.path_loss(losses_db, distances_m, link=np.arange(30) % 15).links) == 15

    areas = [uwb.Model("4a-cm3").simulate(5, channel=3, distance_m=distance) for distance in (3, 6, 12)]
    for index, area in enumerate(areas):
        area.save(f"{index}.npz")
    assert law(uwb.path_loss(areas, [3, 6, 12]).to_dict()) == law(
        command("pathloss 0.npz 1.npz 2.npz --distances 3,6,12")
    )


def test_each_tap_of_a_matrix_is_fitted_as_the_command_fits_it_alone() -> None:
    rng = np.random.default_rng(2)
    cir = rng.normal(size=(200, 3, 2)) @ [1, 1j] + [0, 1, 4]
    matrix = uwb.fit(cir)
    for tap in range(3):
        np.save("tap.npy", abs(cir[:, tap]))
        expected = command("fit tap.npy")
        assert uwb.fit(abs(cir[:, tap])).to_dict() == expected
        assert uwb.fit(abs(cir).T, axis=1).taps[tap].fits.to_dict() == expected["fits"]
        # NumPy's magnitude may differ from ours in its last bit.
        assert matrix.taps.fits.rice.log_likelihood[tap] == pytest.approx(
            expected["fits"]["rice"]["log_likelihood"], rel=1e-9
        )


def test_a_campaign_in_memory_is_that_of_its_manifest() -> None:
    areas: Any = uwb.read_manifest("fixtures/campaign.toml")
    in_memory = [
        uwb.Area(area.name, uwb.read(area.source), area.distance_m, area.position_m, area.los) for area in areas
    ]
    results, expected = (
        uwb.analyze(in_memory, only="delay").to_dict(),
        command("analyze fixtures/campaign.toml --only delay"),
    )
    assert results["groups"] == expected["groups"]
    assert [area["analysis"] for area in results["areas"]] == [area["analysis"] for area in expected["areas"]]
