"""Gathers examples on every core, and fits a network to them."""

import multiprocessing
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
import torch
from rich.progress import track

from ecgstream import learned
from ecgstream.dsp import Array
from ecgstream.learned import named
from ecgstream.learned.named import Features, Inputs
from training.clips import Rng
from training.corpus import Corpus

BATCH = 2048
SMALL_BATCH = 512
FEW_EXAMPLES = 2_000_000
CLIPS_PER_JOB = 100
SCALE_EXAMPLES = 200_000
LEARNING_RATE = 5e-3


class Examples(NamedTuple):
    inputs: Inputs
    table: Array  # the features side by side
    targets: Array  # one column per output
    weights: Array  # likewise

    @classmethod
    def of(cls, features: Features, targets: Array, weights: Array) -> Self:
        """Those that carry any weight, in half precision to save memory."""
        table = learned.columns(*features.values())
        targets, weights = (np.column_stack([values]) for values in (targets, weights))
        kept = weights.any(axis=1)
        fields = (field[kept].astype(np.float16) for field in (table, targets, weights))
        return cls(named.inputs_of(features), *fields)


@dataclass(frozen=True)
class Recipe:
    hidden: Sequence[int]
    epochs: int
    classes: int = 1  # the first outputs are log-odds, and the rest quantities
    decay: float = 0.02
    dropout: float = 0.0
    quantile: float = 0.5  # of what a quantity might be, the one to give


# Turns one random clip into examples, by the name of the network that they are for.
Maker = Callable[[Corpus, Rng], dict[str, Examples]]


def joined(parts: Iterable[dict[str, Examples]]) -> dict[str, Examples]:
    by_name = defaultdict(list)
    for part in parts:
        for name, examples in part.items():
            by_name[name].append(examples)
    return {name: _stacked(by_name.pop(name)) for name in list(by_name)}


def _stacked(parts: list[Examples]) -> Examples:
    inputs, *fields = zip(*parts, strict=True)
    return Examples(inputs[0], *map(np.concatenate, fields))


def _job(arguments: tuple[Maker, Corpus, list[int]]) -> dict[str, Examples]:
    make, corpus, seed = arguments
    rng = np.random.default_rng(seed)
    return joined(make(corpus, rng) for _ in range(CLIPS_PER_JOB))


def gather(make: Maker, corpus: Corpus, clips: float, seed: int) -> dict[str, Examples]:
    jobs = [(make, corpus, [seed, job]) for job in range(max(1, int(clips / CLIPS_PER_JOB)))]
    _job(jobs[0])  # reads the recordings once, for forked workers to share
    with multiprocessing.Pool() as pool:
        return joined(track(pool.imap(_job, jobs), "examples", len(jobs), transient=True))


def fit(name: str, examples: Examples, recipe: Recipe, seed: int) -> None:
    """Fit a network, and save it with the names and scales of its inputs."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)  # the same sums on any number of cores
    centres, spreads = _scales(examples)
    table, targets, weights = map(torch.from_numpy, examples[1:])
    shift, scale = torch.from_numpy(centres), torch.from_numpy(1 / spreads)
    sizes = [table.shape[1], *recipe.hidden, targets.shape[1]]
    layers = [torch.nn.Linear(inputs, outputs) for inputs, outputs in pairwise(sizes)]
    between = [torch.nn.ReLU(inplace=True), torch.nn.Dropout(recipe.dropout)]
    model = torch.nn.Sequential(*[part for layer in layers for part in (layer, *between)][:-2])
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=recipe.decay, fused=True)
    size = SMALL_BATCH if len(table) < FEW_EXAMPLES else BATCH
    steps = recipe.epochs * -(-len(table) // size)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, steps, pct_start=0.1)

    for _ in track(range(recipe.epochs), name, transient=True):
        total = 0.0
        for batch in torch.randperm(len(table)).split(size):
            rows = table.index_select(0, batch).float().sub_(shift).mul_(scale)
            output = model(rows.clamp_(-learned.INPUT_LIMIT, learned.INPUT_LIMIT))
            loss = _loss(output, targets[batch].float(), weights[batch].float(), recipe)
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
            total += loss.item() * len(batch)
    print(
        f"{name}: {len(table)} examples, sizes {sizes}, loss {total / len(table):.4f}", flush=True
    )

    dense = learned.Network([(_whole(layer.weight.T), _whole(layer.bias)) for layer in layers])
    network = named.NamedNetwork(examples.inputs, centres, spreads, dense)
    network.save(learned.WEIGHTS_FOLDER / f"{name}.npz")
    named.load.cache_clear()


def _scales(examples: Examples) -> tuple[Array, Array]:
    some = examples.table[:: 1 + len(examples.table) // SCALE_EXAMPLES].astype(np.float64)
    spreads = np.where(some.std(axis=0) > 0, some.std(axis=0), 1)
    return some.mean(axis=0).astype(np.float32), spreads.astype(np.float32)


def _loss(
    output: torch.Tensor, target: torch.Tensor, weight: torch.Tensor, recipe: Recipe
) -> torch.Tensor:
    functional = torch.nn.functional
    odds, quantities = np.s_[:, : recipe.classes], np.s_[:, recipe.classes :]
    loss = functional.binary_cross_entropy_with_logits(output[odds], target[odds], weight[odds])
    if output.shape[1] == recipe.classes:
        return loss
    given, true = output[quantities], target[quantities]
    misses = functional.smooth_l1_loss(given, true, reduction="none", beta=0.1)
    lean = 2 * torch.where(given < true, recipe.quantile, 1 - recipe.quantile)
    return loss + (misses * lean * weight[quantities]).mean()


def _whole(values: torch.Tensor) -> Array:
    return np.rint(values.detach().numpy() * learned.STEPS).astype(np.int16)
