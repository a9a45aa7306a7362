"""Subset simulation with soft levels, for any model whose randomness is a row of *genes*.

A gene is 64 random bits. The model turns the genes into one tagged packet's fate, and says by how
much it fell short of being late. Stage k holds samples of the model's own law times
exp(-beta[k] * shortfall), so that each stage is a few times as often late as the one before. Its
samples are a few Markov chains, which start at weighted picks from the stage before (waste-free
sequential Monte Carlo; Dau and Chopin, 2022). The mean weights multiply to the chance of being
late.

A single rare draw is a step that no level can split. So the last genes are *tiltable*: one in
``TILTED`` makes the model fail more often, and the model gives the ``weight`` that undoes that.
Chains propose such genes half of the time, and so cross these steps in one move.

With the levels fixed by a pilot run, each run's estimate is unbiased.

The model's loop calls ``begin_chain``, and then ``propose``, its own episode, and ``observe``.
"""

import math
from typing import NamedTuple

import numpy as np

from harqtail._engines.sampling.compiled import inlined, routine
from harqtail._engines.sampling.draws import Stream, bits, uniform, uniform_of
from harqtail._engines.sampling.fields import Array, Fields, Flag, Table, table
from harqtail._engines.sampling.histogram import COUNT
from harqtail._engines.sampling.views import viewed

TILTED = 0.04

MOST_STAGES = 72
CHAINS = 8

_LATE_ENOUGH = 0.4
_STEP, _LEAST_STEP, _MOST_STEP = 0.3, 0.7, 2.5
"""A step in beta, times the shortfall's deviation; and its limits, times the mean shortfall."""

_MOST_CHANGED = 96
_MOST_TOUCHED = 512


class Fate(Fields):
    """What became of a sample's packet."""

    bin: int
    """That of its delay, or past ``COUNT`` its end."""
    label: int
    """Another place in the masses that it counts towards, if it is not 0."""
    touched: int
    """How many tiltable genes it read."""
    suspect: Flag
    """Whether its episode may have begun too late."""
    shortfall: float
    """How far it was from being late; 0 if it was."""
    weight: float
    """What undoes its tilts."""


class Run(Stream):
    """How far a run has come. Its sums are over the present stage."""

    stages: int
    """How many it has."""
    adapts: Flag
    """Whether it is a pilot, which finds its own levels."""
    moves: int
    """Of each chain in a stage."""
    focus: int
    """The first so many genes matter most."""
    plain: int
    """The first so many are not tiltable."""
    changed: int
    """The genes that the present proposal has changed."""
    odds: float
    """Its prior and proposal ratio."""
    scale: float = 1.0
    """The product of the earlier stages' mean weights."""
    total: float
    """The mean weight towards the next stage."""
    shortfall: float
    """The mean shortfall."""
    square: float
    """The mean of its square."""
    late: float
    """The share that is late."""
    suspect: float
    """The share that is late and suspect."""


class Search(NamedTuple):
    """One run. Row 0 of ``fates`` and ``touched`` is the chain's, and the model fills in row 1.

    Attributes
    ----------
    levels
        By stage, its beta; and the mean shortfall, below which it counts samples into ``masses``.
    picks
        The genes at which chains start: of this stage and of the next, in turn.
    """

    run: Table[Run]
    genes: Array
    fates: Table[Fate]
    touched: Array
    picks: Array
    undo: Array
    levels: Array
    masses: Array


def new_search(
    genes: tuple[int, int, int], moves: int, seed: int, levels: Array | float, ends: int
) -> Search:
    """A run with so many ``genes`` that matter most, that are not tiltable, and in all.

    In place of a pilot's ``levels``, a pilot takes the largest shortfall to expect.
    """
    adapts = isinstance(levels, float)
    rungs = np.full((MOST_STAGES + 1, 2), levels) if adapts else np.vstack([levels, [0.0, -1.0]])
    rungs[0, 0] = 0
    run = table(Run, 1, stages=len(rungs) - 1, adapts=adapts, moves=moves)
    run["focus"], run["plain"], run["random"] = genes[0], genes[1], seed
    return Search(
        run,
        np.zeros(genes[2], np.uint64),
        table(Fate, 2),
        np.zeros((2, _MOST_TOUCHED), np.int64),
        np.zeros((2, CHAINS, genes[2]), np.uint64),
        np.zeros((_MOST_CHANGED, 2), np.uint64),
        rungs,
        np.zeros(COUNT + ends),
    )


@inlined
def is_tilted(gene: np.uint64) -> bool:
    """Whether a tiltable gene asks for failures."""
    return uniform_of(gene) < TILTED


@inlined
def touch(fate: Fate, touched: Array, gene: int) -> None:
    """The model has read a tiltable gene. The more often it says so, the more often that moves."""
    if fate.touched < len(touched):
        touched[fate.touched] = gene
        fate.touched += 1


@routine
def begin_chain(search: Search, stage: int, chain: int) -> None:
    """Take a chain's first genes."""
    run, levels = search.run[0], search.levels
    if chain == 0:
        if run.adapts:  # the stage before tells how large a step this one can take
            mean = levels[max(stage - 1, 0), 1]
            step = _STEP * mean / math.sqrt(max(run.square - run.shortfall**2, 1e-18))
            step = min(max(step, _LEAST_STEP), _MOST_STEP) if stage else 1.0
            levels[stage + 1, 0] = levels[stage, 0] + step / mean
        run.total = run.shortfall = run.square = run.late = run.suspect = 0.0
    for gene in range(len(search.genes)):
        search.genes[gene] = search.picks[stage & 1, chain, gene]


@routine
def propose(search: Search, stage: int, move: int) -> None:
    """Change the genes for the next episode: all in the first stage, and later a few."""
    run, genes, now = search.run[0], search.genes, search.fates[0]
    run.changed, run.odds = 0, 1.0
    search.fates[1].touched, search.fates[1].weight = 0, 1.0
    if stage == 0:
        for gene in range(len(genes)):
            genes[gene] = bits(run)
    if stage == 0 or move == 0:
        return
    kind = uniform(run)
    if kind < 0.3 and run.plain < len(genes):
        if not now.touched:
            return
        gene = search.touched[0, int(uniform(run) * now.touched)]
        tilts, old = uniform(run) < 0.5, genes[gene]
        share = uniform(run) * TILTED if tilts else TILTED + uniform(run) * (1 - TILTED)
        _change(search, gene, np.uint64(min(share, 1 - 2.0**-53) * 2.0**53) << np.uint64(11))
        run.odds = _prior(genes[gene]) / _prior(old) * now.touched
        return
    among = run.focus if 0.3 <= kind < 0.37 else run.plain
    most = min(max(among / 3, 1.0), _MOST_CHANGED)
    nudges = uniform(run) < 0.2
    for _ in range(int(math.exp(uniform(run) ** 0.4 * math.log(most + 1)))):
        gene, value = int(uniform(run) * among), bits(run)
        if nudges:  # a step either way, of any size
            value = genes[gene] + np.uint64(np.int64(value) >> int(1 + 7 * uniform(run)))
        _change(search, gene, value)


@inlined
def _prior(gene: np.uint64) -> float:
    return TILTED if is_tilted(gene) else 1 - TILTED


@inlined
def _change(search: Search, gene: int, value: np.uint64) -> None:
    run = search.run[0]
    search.undo[run.changed, 0], search.undo[run.changed, 1] = gene, search.genes[gene]
    search.genes[gene] = value
    run.changed += 1


@routine
def observe(search: Search, stage: int, move: int) -> None:
    """Accept the episode or go back, and count the chain's sample."""
    run, levels, now, trial = search.run[0], search.levels, search.fates[0], search.fates[1]
    beta, odds = levels[stage, 0], math.inf
    if run.changed:
        tiltable = search.undo[0, 0] >= run.plain
        odds = run.odds * trial.weight / now.weight / (trial.touched if tiltable else 1)
        odds *= math.exp(min(beta * (now.shortfall - trial.shortfall), 700.0))
    if uniform(run) < odds:
        search.fates[0] = trial
        for place in range(trial.touched):
            search.touched[0, place] = search.touched[1, place]
    else:
        for place in range(run.changed - 1, -1, -1):
            search.genes[search.undo[place, 0]] = search.undo[place, 1]
    if stage and move == 0:
        _renew_unread(search)
    share = (now.weight if stage == 0 else 1.0) / (CHAINS * run.moves)
    if levels[stage + 1, 1] < now.shortfall and (stage == 0 or now.shortfall <= levels[stage, 1]):
        mass = run.scale * share * math.exp(min(beta * now.shortfall, 700.0))
        search.masses[now.bin] += mass
        search.masses[now.label] += mass if now.label else 0.0
    run.shortfall += share * now.shortfall
    run.square += share * now.shortfall**2
    run.late += share * (now.shortfall == 0)
    run.suspect += share * (now.shortfall == 0) * now.suspect
    if stage + 1 < run.stages:
        weight = share * math.exp((beta - levels[stage + 1, 0]) * now.shortfall)
        run.total += weight
        for chain in range(CHAINS):
            if uniform(run) * run.total < weight:
                for gene in range(len(search.genes)):
                    search.picks[~stage & 1, chain, gene] = search.genes[gene]


@inlined
def _renew_unread(search: Search) -> None:
    """Draw anew the tiltable genes that the chain's sample did not read."""
    run, now = search.run[0], search.fates[0]
    for gene in range(run.plain, len(search.genes) if now.touched < _MOST_TOUCHED else 0):
        read = False
        for place in range(now.touched):
            read |= search.touched[0, place] == gene
        if not read:
            search.genes[gene] = bits(run)


@routine
def end_stage(search: Search, stage: int) -> bool:
    """Whether another stage follows."""
    run, levels = search.run[0], search.levels
    if run.adapts:
        levels[stage, 1] = max(min(run.shortfall, levels[max(stage - 1, 0), 1]), 1e-9)
        if run.late >= _LATE_ENOUGH:
            run.stages = stage + 1
    run.scale *= run.total
    return bool(stage + 1 < run.stages and run.total > 0)


def found_levels(pilot: Search) -> Array | None:
    """A pilot's levels, or None if it never came to late packets."""
    run = viewed(pilot.run[0])
    return pilot.levels[: run.stages] if run.late >= _LATE_ENOUGH else None
