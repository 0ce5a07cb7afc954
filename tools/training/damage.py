"""What electrodes, cables and converters do to an ECG. Each function changes a clip in place."""

import numpy as np
from scipy import signal
from scipy.ndimage import uniform_filter1d

from ecgstream.dsp import Array
from ecgstream.dsp.filters import butterworth
from training.clips import Clip, Rng, log_uniform
from training.corpus import NOISE_RATE_HZ, Corpus

NOISES = {"em": 0.54, "jostling": 0.14, "ma": 0.15, "bw": 0.05, "random": 0.12}


def _random_span(clip: Clip, rng: Rng, shortest_s: float, longest_s: float) -> tuple[float, float]:
    length_s = log_uniform(rng, shortest_s, longest_s)
    start_s = rng.uniform(-0.3 * length_s, clip.duration_s)
    return start_s, start_s + length_s


def _filtered(samples: Array, order: int, edge_hz: float, kind: str, fs: float) -> Array:
    sos = butterworth(order, float(min(round(edge_hz, 0) or 0.5, 0.45 * fs)), kind, fs)
    return signal.sosfilt(sos, samples - samples[0])


def recorded_noise(clip: Clip, corpus: Corpus, name: str, rng: Rng, speed: float = 1.0) -> Array:
    """A stretch of a noise record with an RMS of 1, maybe reversed or upside down."""
    noise = corpus.noise(str(name))[:: rng.choice([-1, 1], p=[0.3, 0.7])]
    positions = clip.seconds * NOISE_RATE_HZ * speed
    first = int(rng.integers(len(noise) - positions[-1] - 2))
    stretch = noise[first : first + int(positions[-1]) + 2]
    samples = np.interp(positions, np.arange(len(stretch)), stretch - stretch.mean())
    return _levelled(samples, clip.fs) * rng.choice([-1, 1])


def _levelled(noise: Array, fs: float) -> Array:
    """Scaled to an RMS of 1 within each second, which leaves slow drift out of account."""
    second = round(fs)
    by_second = noise[: len(noise) // second * second].reshape(-1, second)
    return noise / (np.sqrt(by_second.var(axis=1).mean()) or 1)


def other_electrodes(clip: Clip, corpus: Corpus, name: str, rng: Rng) -> Array:
    """Recorded noise made faster, brighter or spikier: one half hour of it is not all there is."""
    noise = recorded_noise(clip, corpus, name, rng, log_uniform(rng, 0.7, 2.0))
    if rng.random() < 0.5:
        brisk = _filtered(noise, 1, rng.uniform(1.5, 8), "highpass", clip.fs)
        spiky = np.sign(brisk) * np.abs(brisk) ** rng.uniform(1, 1.6)
        noise = rng.random() * noise + _levelled(spiky, clip.fs)
    return _levelled(noise, clip.fs)


def jostling(clip: Clip, rng: Rng) -> Array:
    """Made-up electrode motion: twitches as wide as a QRS, at no rhythm and of no one shape."""
    noise = np.zeros(len(clip.samples))
    for _ in range(4):
        twitches = np.zeros(len(noise))
        at = rng.integers(len(noise), size=round(clip.duration_s * rng.uniform(0.3, 2)))
        twitches[at] = rng.normal(rng.uniform(-1, 1), 1, len(at))
        twitches = _filtered(twitches, 2, log_uniform(rng, 3, 16), "lowpass", clip.fs)
        decay = np.exp(-1 / clip.fs / log_uniform(rng, 0.005, 0.5))
        noise += _levelled(signal.lfilter([1], [1, -decay], twitches), clip.fs)
    return _levelled(noise, clip.fs)


def random_noise(clip: Clip, rng: Rng) -> Array:
    """White or low-passed noise with an RMS of 1."""
    noise = rng.standard_normal(len(clip.samples))
    if rng.random() < 0.5:
        noise = _filtered(noise, 1, log_uniform(rng, 1, 40), "lowpass", clip.fs)
    return noise / noise.std()


def noise_rms(qrs_height: float, snr_db: float) -> float:
    """The noise for a signal-to-noise ratio, as the Noise Stress Test defines it."""
    return qrs_height / np.sqrt(8) / 10 ** (snr_db / 20)


def add_noise(clip: Clip, corpus: Corpus, rng: Rng, height: float, snr_db: float) -> None:
    name = rng.choice(list(NOISES), p=list(NOISES.values()))
    if name == "random":
        noise = 0.7 * random_noise(clip, rng)
    elif name == "jostling":
        noise = 0.8 * jostling(clip, rng)
    else:
        noise = other_electrodes(clip, corpus, name, rng)
    if name != "random" and rng.random() < 0.3:
        noise = 0.8 * noise + 0.6 * other_electrodes(clip, corpus, rng.choice(["em", "ma"]), rng)
    if (timing := rng.random()) < 0.7:  # a burst, or a clean start and then noise to the end
        late = rng.uniform(0.1, 0.4) * clip.duration_s, np.inf
        start_s, end_s = _random_span(clip, rng, 0.3, 15) if timing < 0.25 else late
        noise *= np.clip(np.minimum(clip.seconds - start_s, end_s - clip.seconds) / 0.05, 0, 1)
    clip.samples += noise * noise_rms(height, snr_db)
    clip.snr_db = snr_db


def stop_ventricles(clip: Clip, rng: Rng) -> None:
    """Erase a run of QRS complexes and T waves, and leave their P waves."""
    if len(clip.times) < 4 or np.median(np.diff(clip.times)) < 0.6 or set(clip.symbols) != {"N"}:
        return
    start_s, end_s = _random_span(clip, rng, 1, 30)
    erased = (clip.times > max(start_s, 2)) & (clip.times < end_s)
    ends = np.minimum(clip.times + 0.55, np.append(clip.times[1:], np.inf) - 0.24)
    for time, end_s in zip(clip.times[erased], ends[erased], strict=True):
        if len(part := clip.samples[clip.span(time - 0.075, end_s)]):
            part[:] = np.linspace(part[0], part[-1], len(part))
    clip.keep_beats(~erased)
    clip.samples += random_noise(clip, rng) * clip.qrs_height() * log_uniform(rng, 0.001, 0.01)


def vary_gain(clip: Clip, rng: Rng) -> None:
    knots = np.arange(0, clip.duration_s + 4, rng.uniform(0.7, 4))
    gain = np.interp(clip.seconds, knots, rng.normal(0, rng.uniform(0.1, 0.5), len(knots)))
    clip.samples = (clip.samples - np.median(clip.samples)) * np.exp(gain)


def step_gain(clip: Clip, rng: Rng) -> None:
    at_s = rng.uniform(0, clip.duration_s)
    if rng.random() < 0.6:
        clip.samples -= np.median(clip.samples)
    clip.samples[clip.span(at_s, clip.duration_s)] *= log_uniform(rng, 2, 14) ** rng.choice([-1, 1])
    clip.unscored.append((at_s - 0.1, at_s + 1.2))


def add_hum(clip: Clip, rng: Rng, height: float) -> None:
    turns = (
        2 * np.pi * ((rng.choice([50, 60]) + rng.uniform(-0.5, 0.5)) * clip.seconds + rng.random())
    )
    hum = np.sin(turns)
    if clip.fs > 400:
        hum += rng.random() ** 3 * 0.4 * np.sin(2 * turns) + rng.random() ** 3 * np.sin(3 * turns)
    clip.samples += hum * height * log_uniform(rng, 0.05, 4)


def add_pacing(clip: Clip, rng: Rng, height: float) -> None:
    """Spikes before the atria, the ventricles or both; some pacemakers also miss."""
    leads_s = [rng.uniform(0.02, 0.08), rng.uniform(0.14, 0.28)]
    times = np.concatenate([clip.times - s for s in leads_s if rng.random() < 0.7] or [np.zeros(0)])
    if rng.random() < 0.2:
        times = np.arange(rng.random(), clip.duration_s, rng.uniform(0.6, 1.2))
    at = (times[(times > 0) & (times < clip.duration_s - 0.02)] * clip.fs).astype(int)
    size = height * log_uniform(rng, 0.4, 12) * rng.choice([-1, 1]) * min(clip.fs / 360, 1)
    for lag in range(max(1, round(clip.fs * rng.uniform(0.001, 0.005)))):
        clip.samples[at + lag] += size


def add_jolts(clip: Clip, rng: Rng, height: float) -> None:
    """Spikes and electrode pops."""
    for at_s in rng.uniform(0, clip.duration_s, rng.integers(1, 5)):
        after = clip.samples[clip.span(at_s, clip.duration_s)]
        size = height * rng.choice([-1, 1])
        if rng.random() < 0.4:
            size *= log_uniform(rng, 1, 300)
            after[: rng.integers(1, 3)] += size
        else:
            size *= log_uniform(rng, 0.2, 6)
            after += size * np.exp(-np.arange(len(after)) / clip.fs / log_uniform(rng, 0.08, 5))
        if abs(size) > 8 * height:
            clip.unscored.append((at_s + 0.1, at_s + 0.8))


def drown(clip: Clip, rng: Rng, height: float) -> None:
    """Noise so loud that no beat shows."""
    start_s, end_s = _random_span(clip, rng, 0.5, 12)
    span = clip.span(start_s, end_s)
    clip.samples[span] += random_noise(clip, rng)[span] * height * log_uniform(rng, 3, 50)
    clip.keep_beats((clip.times < start_s) | (clip.times > end_s))
    clip.unscored.append((end_s, end_s + 1))
    clip.drowned.append((start_s, end_s))


def drop_out(clip: Clip, rng: Rng) -> None:
    start_s, end_s = _random_span(clip, rng, 0.02, 15)
    clip.samples[clip.span(start_s, end_s)] = rng.choice([np.nan, 0, clip.samples.max()])
    clip.keep_beats((clip.times < start_s + 0.05) | (clip.times > end_s - 0.05))
    clip.unscored += [(t - 0.1, t + 0.1) for t in clip.times if start_s - 0.05 < t < end_s + 0.05]


def couple(clip: Clip, rng: Rng) -> None:
    """A sound card's high-pass."""
    edge_hz = log_uniform(rng, 0.5, 25)
    clip.samples = _filtered(clip.samples, int(rng.integers(1, 3)), edge_hz, "highpass", clip.fs)
    clip.exact &= edge_hz < 3


def muffle(clip: Clip, rng: Rng) -> None:
    edge_hz = rng.uniform(12, 40)
    clip.samples = _filtered(clip.samples, 2, edge_hz, "lowpass", clip.fs)
    clip.times = clip.times + np.sqrt(2) / (2 * np.pi * edge_hz)


def saturate(clip: Clip, rng: Rng) -> None:
    if len(clip.times) and clip.snr_db > 10:
        centred = clip.samples - np.median(clip.samples)
        limit = np.percentile(np.abs(centred), 99.5) * rng.uniform(0.25, 0.9)
        clip.samples = np.clip(centred, -limit, limit)


def slow_down(clip: Clip, rng: Rng) -> None:
    """A low sampling rate, with or without an anti-aliasing filter."""
    factor = int(clip.fs // rng.uniform(50, 110))
    if factor > 1:
        filtered = rng.random() < 0.7
        samples = clip.samples - clip.samples[0]
        clip.samples = signal.resample_poly(samples, 1, factor) if filtered else samples[::factor]
        clip.fs /= factor


def mistreat(clip: Clip, corpus: Corpus, rng: Rng, noisy_share: float, worst_snr_db: float) -> None:
    """The everyday troubles, which leave the heart's rhythm as it was."""
    height = clip.qrs_height()
    if rng.random() < 0.15:
        vary_gain(clip, rng)
    if rng.random() < 0.7:
        clip.samples = clip.samples + random_noise(clip, rng) * height * log_uniform(
            rng, 5e-4, 0.03
        )
    if rng.random() < noisy_share:
        add_noise(clip, corpus, rng, height, rng.uniform(worst_snr_db, worst_snr_db + 26))
    for chance, harm in ((0.12, couple), (0.06, muffle), (0.05, saturate)):
        if rng.random() < chance:
            harm(clip, rng)
    if rng.random() < 0.1:
        add_hum(clip, rng, clip.qrs_height())
    elif rng.random() < 0.07:
        slow_down(clip, rng)


def abuse(clip: Clip, rng: Rng) -> None:
    """The accidents, which hide beats or look like them."""
    height = clip.qrs_height()
    for chance, scaled_harm in (
        (0.09 * (clip.fs > 200), add_pacing),
        (0.1, add_jolts),
        (0.03, drown),
    ):
        if rng.random() < chance:
            scaled_harm(clip, rng, height)
    for chance, harm in ((0.08, step_gain), (0.05, drop_out)):
        if rng.random() < chance:
            harm(clip, rng)


def even_out(clip: Clip, rng: Rng) -> None:
    """Shorten the long intervals: a faster heart, whose early beats are barely early."""
    if len(intervals := np.diff(clip.times)) >= 4:
        _shorten(clip, np.minimum(intervals, np.percentile(intervals, rng.uniform(3, 50))))


def hurry(clip: Clip, rng: Rng) -> None:
    """Bring some beats forward and keep their shape, as atrial ectopy does."""
    intervals = np.diff(clip.times)
    is_early = rng.random(len(intervals)) < rng.uniform(0.03, 0.3)
    _shorten(clip, intervals * np.where(is_early, rng.uniform(0.55, 0.88, len(intervals)), 1))


def _shorten(clip: Clip, wanted: Array) -> None:
    """Cut from the quiet end of each interval, to leave it as long as wanted."""
    if clip.flutter:
        return
    wanted = np.maximum(wanted, 0.4)
    excess_s = np.diff(clip.times) - wanted
    pieces, first, level, removed = [], 0, 0.0, np.zeros(len(clip.times))
    for index in np.flatnonzero((excess_s > 0.02) & (clip.times[:-1] > 0)):
        resume_s = clip.times[index + 1] - min(0.26, 0.3 * wanted[index])
        gap = clip.span(resume_s - excess_s[index], resume_s)
        if gap.stop < len(clip.samples):
            pieces.append(clip.samples[first : gap.start] + level)
            level = 0.9 * level + clip.samples[gap.start] - clip.samples[gap.stop]
            first = gap.stop
            removed[index + 1] = (gap.stop - gap.start) / clip.fs
    clip.samples = np.concatenate([*pieces, clip.samples[first:] + level])
    clip.times = clip.times - np.cumsum(removed)


def reshape_waves(clip: Clip, rng: Rng) -> None:
    """Another patient from this one: P, QRS, T and ventricular beats each get their own gain."""
    if len(clip.times) < 3 or clip.flutter or np.isin(clip.symbols, list("/f")).any():
        return
    p_gain, qrs_gain, t_gain, v_gain = (
        log_uniform(rng, *limits) if rng.random() < 0.5 else 1.0
        for limits in ((1, 4), (0.25, 1.3), (0.5, 2.5), (0.4, 4))
    )
    is_wide = np.isin(clip.symbols, list("VFE"))[:, None]
    offsets = np.where(is_wide, [-0.13, -0.13, 0.14, 0.46], [-0.29, -0.07, 0.09, 0.44])
    knots = clip.times[:, None] + offsets
    knots[:-1, 3] = np.minimum(knots[:-1, 3], knots[1:, 1])
    knots = np.maximum.accumulate(knots.ravel())
    gains = np.where(is_wide, [1, v_gain, v_gain, 1], [p_gain, qrs_gain, t_gain, 1]).ravel()

    # Only the smooth part grows, or the noise would swell in time with the heart.
    smooth = uniform_filter1d(clip.samples, round(0.012 * clip.fs) | 1)
    seconds = clip.seconds
    waves = smooth - np.interp(seconds, knots, np.interp(knots, seconds, smooth))
    clip.samples = clip.samples + (np.append(1, gains)[knots.searchsorted(seconds)] - 1) * waves
    clip.exact &= qrs_gain > 0.5
