"""The first path by a threshold and a peak search on 16-fold interpolated taps, in NumPy."""

import numpy as np
from baselines import cpu_seconds

TAPS = 1016
FOLD = 16
# Frames that are transformed at once: more fall out of the cache, and are slower.
BATCH = 4


def frames(count: int) -> np.ndarray:
    """Raised-cosine pulses of 500 MHz on 1 ns taps: a direct path 26 dB over the noise, and an echo 10 dB over it."""
    rng = np.random.default_rng(0)
    tones = np.fft.fftfreq(TAPS)
    pulse = np.cos(np.pi * (2 * abs(tones) - 0.25).clip(0, 0.5)) ** 2
    first = rng.uniform(740, 750, (count, 1))
    paths = ((1, first), (10**0.5, first + rng.uniform(5, 15, (count, 1))))
    ctf = sum(gain * np.exp(2j * np.pi * (rng.uniform(size=(count, 1)) - tones * delay)) for gain, delay in paths)
    noise = rng.normal(size=(count, TAPS)) + 1j * rng.normal(size=(count, TAPS))
    return np.fft.ifft(ctf * pulse / pulse.mean()) + noise * (10**-2.6 / 2) ** 0.5


def first_paths(cir: np.ndarray) -> np.ndarray:
    """In taps: the first peak that is 13 dB over the noise and within 15 dB of the strongest."""
    spectrum = np.fft.fft(cir)
    padded = np.zeros((len(cir), FOLD * TAPS), complex)
    padded[:, : TAPS // 2] = spectrum[:, : TAPS // 2]
    padded[:, -TAPS // 2 :] = spectrum[:, TAPS // 2 :]
    envelope = abs(np.fft.ifft(padded)) * FOLD
    noise = np.mean(abs(cir[:, : TAPS // 2]) ** 2, axis=1) ** 0.5
    threshold = np.maximum(10 ** (13 / 20) * noise, 10 ** (-15 / 20) * envelope.max(axis=1))
    is_peak = (envelope[:, :-1] > threshold[:, None]) & (envelope[:, :-1] > envelope[:, 1:])
    return is_peak.argmax(axis=1) / FOLD


def frame_seconds(cir: np.ndarray) -> float:
    """CPU seconds for one of these frames."""
    return cpu_seconds(lambda: [first_paths(cir[k : k + BATCH]) for k in range(0, len(cir), BATCH)]) / len(cir)
