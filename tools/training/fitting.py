"""Gathers examples on every core, and fits a network to them."""

import multiprocessing
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from rich.progress import track

from ecgstream import learned
from ecgstream.dsp import Array
from training.clips import Rng
from training.corpus import Corpus

BATCH = 2048
SMALL_BATCH = 512
FEW_EXAMPLES = 3_000_000
CLIPS_PER_JOB = 100


class Examples(NamedTuple):
    features: Array
    targets: Array  # one column per output
    weights: Array  # likewise


# Turns one random clip into examples, by the name of the network that they are for.
Maker = Callable[[Corpus, Rng], dict[str, Examples]]


def _joined(parts: Iterable[dict[str, Examples]]) -> dict[str, Examples]:
    by_name = defaultdict(list)
    for part in parts:
        for name, examples in part.items():
            by_name[name].append(examples)
    return {
        name: Examples(*map(np.concatenate, zip(*examples, strict=True)))
        for name, examples in by_name.items()
    }


def _job(arguments: tuple[Maker, Corpus, list[int]]) -> dict[str, Examples]:
    make, corpus, seed = arguments
    rng = np.random.default_rng(seed)
    limit = learned.INPUT_LIMIT
    return {
        name: Examples(*(np.clip(field, -limit, limit).astype(np.float16) for field in examples))
        for name, examples in _joined(make(corpus, rng) for _ in range(CLIPS_PER_JOB)).items()
    }


def gather(make: Maker, corpus: Corpus, clips: int, seed: int) -> dict[str, Examples]:
    jobs = [(make, corpus, [seed, job]) for job in range(max(1, clips // CLIPS_PER_JOB))]
    _job(jobs[0])  # reads the recordings once, for forked workers to share
    with multiprocessing.Pool() as pool:
        return _joined(track(pool.imap(_job, jobs), "examples", len(jobs), transient=True))


def fit(
    name: str,
    examples: Examples,
    hidden: Sequence[int],
    epochs: int,
    seed: int,
    classes: int = 1,
    decay: float = 0.02,
    dropout: float = 0.0,
) -> None:
    """Fit and save a network. Its first ``classes`` outputs are log-odds, the rest quantities."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)  # the same sums on any number of cores, and no slower at this size
    features, targets, weights = map(torch.from_numpy, examples)
    sizes = [features.shape[1], *hidden, targets.shape[1]]
    layers = [torch.nn.Linear(inputs, outputs) for inputs, outputs in pairwise(sizes)]
    between = [torch.nn.ReLU(inplace=True), torch.nn.Dropout(dropout)]
    model = torch.nn.Sequential(*[part for layer in layers for part in (layer, *between)][:-2])
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=decay, fused=True)
    size = SMALL_BATCH if len(features) < FEW_EXAMPLES else BATCH
    steps = epochs * -(-len(features) // size)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 6e-3, steps, pct_start=0.1)

    functional = torch.nn.functional
    for _ in track(range(epochs), name, transient=True):
        total = 0.0
        for batch in torch.randperm(len(features)).split(size):
            output = model(features.index_select(0, batch).float())
            target, weight = targets[batch].float(), weights[batch].float()
            head, tail = np.s_[:, :classes], np.s_[:, classes:]
            loss = functional.binary_cross_entropy_with_logits(
                output[head], target[head], weight[head]
            )
            if sizes[-1] > classes:
                misses = functional.smooth_l1_loss(
                    output[tail], target[tail], reduction="none", beta=0.2
                )
                loss = loss + (misses * weight[tail]).mean()
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
            total += loss.item() * len(batch)
    print(f"{name}: {len(features)} examples, sizes {sizes}, loss {total / len(features):.4f}")

    def whole(values: torch.Tensor) -> Array:
        return np.rint(values.detach().numpy() * learned.STEPS).astype(np.int16)

    network = learned.Network([(whole(layer.weight.T), whole(layer.bias)) for layer in layers])
    network.save(learned.WEIGHTS_FOLDER / f"{name}.npz")
    learned.network.cache_clear()
