#!/usr/bin/env bash
# Writes the manual's pictures and its command reference again. The picture of a page needs Chromium.
set -euo pipefail
cd "$(dirname "$0")/.."
repository=$PWD
pictures=$repository/docs/pictures

UWB_REGENERATE=1 cargo test --release --workspace --test manual command_reference
cargo build --release --workspace --bin uwb
uwb() { "${CARGO_TARGET_DIR:-$repository/target}/release/uwb" "$@" >/dev/null; }

scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cd "$scratch"
ln -s "$repository/fixtures" fixtures

uwb analyze fixtures/area.npz -o area
cp area/responses.svg "$pictures/responses.svg"
cp area/cdf-middle.svg "$pictures/fading.svg"
uwb range fixtures/frames.csv --sample-period 1.0016ns --truth TRUE_RANGE --label NLOS --link LINK -o ranges
cp ranges/error-cdf-by-label.svg "$pictures/range-errors.svg"
uwb extract room fixtures/area.npz -o site.toml
cp site-report/delay-spread-cdf.svg "$pictures/verdict.svg"
uwb simulate office-nlos -n 1000 --seed 1 --band 3GHz:6GHz --points 1601 -o sweeps.npz
uwb analyze sweeps.npz --only delay -o office
cp office/profile.svg "$pictures/profile.svg"
uwb range residential-los industrial-nlos --channel 5 --pulse rrc --distance 7m --snr 10dB:60dB:2.5dB -n 1000 -o study
cp study/rms-error.svg "$repository/docs/ranging.svg"

flags=(--headless --disable-gpu --disable-background-networking --hide-scrollbars --user-data-dir="$scratch/profile")
# Chromium does not start as root with its sandbox.
((EUID != 0)) || flags+=(--no-sandbox)
"${CHROMIUM:-chromium}" "${flags[@]}" --window-size=1000,1190 --screenshot="$pictures/report.png" area/report.html
