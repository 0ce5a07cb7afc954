"""The mixture of hearts and troubles that the detector and the trigger learn from."""

from training import damage, hearts, synthetic
from training.clips import Clip, Rng, choose, cut, log_uniform, pick
from training.corpus import Corpus

SOURCES = {
    "mitdb": 0.42, "svdb": 0.22, "ludb": 0.15, "cudb": 0.03,
    "random": 0.09, "faint": 0.04, "scripted": 0.02, "none": 0.03,
}  # fmt: skip
CHANGES = {"none": 0.55, "standstill": 0.12, "reshaped": 0.15, "dwarfed": 0.08, "crosswise": 0.1}


def random_mains(rng: Rng) -> str:
    return "auto" if rng.random() < 0.85 else str(rng.choice(["50", "60", "off"]))


def random_clip(
    corpus: Corpus, rng: Rng, noisy_share: float = 0.45, long_share: float = 0.12
) -> Clip:
    source = choose(rng, SOURCES)
    length_s = rng.uniform(60, 160) if rng.random() < long_share else rng.uniform(8, 40)
    if source == "none":
        clip = synthetic.no_heart(length_s, rng)
        if rng.random() < 0.3:
            damage.add_hum(clip, rng, 1.0)
        clip.samples += damage.random_noise(clip, rng) * log_uniform(rng, 1e-6, 1)
        return clip
    if source in ("random", "faint"):
        clip, is_plain = synthetic.random_heart(min(length_s, 40), rng, source == "faint"), False
    elif source == "scripted":
        clip, is_plain = synthetic.scripted_heart(min(length_s, 40), rng), False
    else:
        change = choose(rng, CHANGES)
        clip = changed_heart(corpus, source, change, length_s, rng)
        is_plain = change in ("none", "reshaped")
    damage.mistreat(clip, corpus, rng, noisy_share if is_plain else 0.25, -7 if is_plain else 0)
    damage.abuse(clip, rng)
    return clip


def changed_heart(corpus: Corpus, database: str, change: str, length_s: float, rng: Rng) -> Clip:
    record = pick(rng, corpus.records(database))
    clip = cut(record, length_s, rng, stretch=1.35, is_crosswise=change == "crosswise")
    match change:
        case "standstill":
            hearts.stop_ventricles(clip, rng)
        case "reshaped":
            hearts.reshape_waves(clip, rng)
        case "dwarfed":
            hearts.dwarf_qrs(clip, rng)
    return clip
