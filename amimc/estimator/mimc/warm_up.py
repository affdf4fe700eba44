"""The indices and samples without which an estimate's error cannot be trusted."""

import math

import numpy as np

from amimc.core.arrays import Flags, Floats
from amimc.core.problem import Index
from amimc.core.samples import Stream
from amimc.core.settings import Settings
from amimc.estimator.mimc.design import Design, Study, warm_up
from amimc.estimator.mimc.estimate import Assessment
from amimc.estimator.mimc.hierarchy import Hierarchy
from amimc.estimator.mimc.index_sets import backward_neighbours, coarse_first
from amimc.estimator.mimc.quotas import STAGE_RATIO
from amimc.estimator.mimc.variance import FIRST_RATIO, TermTable
from amimc.estimator.statistics.statistic import NORMAL_KURTOSIS

# Samples that are all equal may have missed a rare event. After this many warm-ups of 10 samples,
# its probability is below 1 %.
_CONSTANT_WARM_UPS = 30
# A variance is believed from this many samples of a normal variable, and more for each unit of
# excess kurtosis. The models of the coverage table set both.
_BELIEVED, _SAMPLES_PER_KURTOSIS = 30, 15
_LATER_WARM_UP = 3  # As for the second of the plain differences.
_BELIEVED_FIT = 50  # A weight fitted on fewer may not have met the range of its models.
_HARMLESS_ERROR = 0.3  # Of the tolerance. The variance behind it may be ten times too small.
# That holds from half of `_BELIEVED` on. Ten samples of x⁵, for a uniform x, show a hundredth of
# its variance in one run of a few hundred.
_HARMLESS_AT_ONCE = 0.1
# Jumps of 2σ in a share q of the samples go unseen with the probability exp(−qn). With n = 8σ/ε
# that adds at most ε²/7 to the mean square error, counting the finer levels too.
_JUMP_SAMPLES = 8
# The search may cost this share of the run, or as much as so many of the coarsest samples.
_JUMP_SHARE, _MOST_JUMP_SAMPLES = 0.2, 300


def missing_indices(design: Design, state: Assessment) -> list[Index]:
    """The indices that the bias needs and that have no samples yet, coarse first."""
    if design.substitutes is not None:
        return []
    hierarchy = design.hierarchy
    # Where the spacing is unknown, the first two differences may mislead.
    thirds = [i for i in hierarchy.third_differences() if not hierarchy.axes[np.argmax(i)].spacing]
    waiting = [hierarchy.origin] if design.undecided else hierarchy.core() + thirds
    if state.extrapolation and not design.undecided:
        waiting += map(tuple, np.argwhere(state.extrapolation.suspect.any(axis=-1)).tolist())
    seen = set(design.indices)
    missing = []
    while waiting:
        if (index := waiting.pop()) not in seen:
            seen.add(index)
            missing.append(index)
            waiting += backward_neighbours(index)
    return coarse_first(missing)


def warm_ups(hierarchy: Hierarchy, indices: list[Index], samples: int) -> dict[Stream, int]:
    """The warm-up of each index's stream."""
    return {hierarchy.stream(index): warm_up(hierarchy, index, samples) for index in indices}


def nested_warm_up(study: Study, stream: Stream, refinement: bool) -> int:
    """The warm-up of a stream of one model and all that are cheaper, which it may only refine."""
    if refinement and len(stream) > 2:
        return min(study.settings.warm_up, _LATER_WARM_UP)
    return study.fitting_samples if len(stream) > 1 else study.settings.warm_up


def least_samples(
    study: Study, design: Design, state: Assessment, missing: list[Index]
) -> dict[Stream, int]:
    """The fewest samples of each stream in a converged run, coarse first."""
    table, samples = state.table, study.settings.warm_up
    tolerances = study.steering.tolerances(state.value)
    if design.substitutes is not None:
        streams = (term.stream for term in design.substitutes)
        least = {s: nested_warm_up(study, s, s in design.refinements) for s in streams}
    else:
        least = warm_ups(design.hierarchy, design.indices + missing, samples)
        least |= dict.fromkeys(_surprises(design, table, tolerances, samples), samples)
    if len(table.terms) == len(design.terms) > 0 and not missing and not design.undecided:
        needed = np.maximum(
            _to_believe(study, design, table, tolerances),
            _to_meet_jumps(study, design, table, tolerances),
        )
        if design.substitutes is not None:  # In stages, since weights on few samples are poor.
            needed = np.minimum(needed, STAGE_RATIO**2 * table.counts)
        fixed = np.concatenate([statistic.fixed() for statistic in table.statistics])
        constant = table.variances[0] == 0
        if table.terms[0].coefficients.any() and (constant.all() or (constant & ~fixed).any()):
            needed[0] = _CONSTANT_WARM_UPS * samples
        for term, count in zip(table.terms, np.ceil(needed).tolist(), strict=True):
            least[term.stream] = max(least[term.stream], int(count))
    return least | {stream: max(n, least.get(stream, 0)) for stream, n in design.evidence.items()}


def _to_believe(study: Study, design: Design, table: TermTable, tolerances: Floats) -> Floats:
    """The samples (T,) that each term needs before its variance is believed, unless it is harmless.

    A few samples of a heavy tail tend to miss it, and then have too small a mean and variance. The
    tail of a standard deviation or a quantile is heavy even if the quantity's is not. Only a mean's
    difference that has a precedent can do without, by leaning on that.
    """
    unrelated = design.unrelated[:, None]
    believed = np.where(unrelated, _BELIEVED_FIT, _BELIEVED) * _thoroughness(study)
    for_tails = believed + _SAMPLES_PER_KURTOSIS * (table.kurtoses - NORMAL_KURTOSIS)
    harmless = table.variances / (_HARMLESS_ERROR * tolerances) ** 2
    at_once = table.variances / (_HARMLESS_AT_ONCE * tolerances) ** 2
    harmless = np.maximum(harmless, np.minimum(at_once, _BELIEVED * _thoroughness(study) / 2))
    unseen = np.fmin(believed, unrelated * FIRST_RATIO * harmless.max(axis=0))
    needed = np.nan_to_num(np.maximum(np.fmin(for_tails, harmless), unseen))
    leans = np.outer(design.has_precedent, table.linear)
    return np.where(leans, 0, needed).max(axis=1)


def _to_meet_jumps(study: Study, design: Design, table: TermTable, tolerances: Floats) -> Floats:
    """The samples (T,) that show rare jumps in the differences, as far as they are affordable."""
    if not (exposed := may_jump(study, design)).any():
        return np.zeros(len(exposed))
    costs = np.array([study.ledger.pool(term.stream).cost for term in table.terms])
    relative = np.nan_to_num(table.variances / tolerances**2)
    total = np.sqrt(relative * costs[:, None]).sum(axis=0).max() ** 2
    budget = max(_JUMP_SHARE * total, _MOST_JUMP_SAMPLES * costs[0]) / np.count_nonzero(exposed)
    wanted = min(_JUMP_SAMPLES * math.sqrt(relative.max()), _MOST_JUMP_SAMPLES)
    return exposed * np.minimum(wanted, budget / costs) * _thoroughness(study)


def _thoroughness(study: Study) -> float:
    """A warm-up below the default asks for fewer samples, in proportion."""
    return min(study.settings.warm_up / Settings.warm_up, 1)


def may_jump(study: Study, design: Design) -> Flags:
    """The differences (T,) with no precedent, unless a spacing says that all levels refine."""
    axes = Hierarchy.full(study.problem).axes
    differences = np.array([len(term.stream) > 1 for term in design.terms], dtype=bool)
    return differences & ~design.has_precedent & any(a.levels != 1 and not a.spacing for a in axes)


def _surprises(design: Design, table: TermTable, tolerances: Floats, samples: int) -> list[Stream]:
    """The short streams that vary more than all before them, and enough to matter.

    A variance with k degrees of freedom is t times too large with a chance of about exp(−kt/2). The
    ratio that counts grows with the number of entries, so that their chances add up to that of one.
    """
    rows = {index: row for row, index in enumerate(design.indices)}
    matters = table.errors > tolerances / 10
    streams = []
    for row in np.flatnonzero((table.counts < samples) & matters.any(axis=1)).tolist():
        before = [rows[index] for index in backward_neighbours(design.indices[row])]
        highest = table.variances[before].max(axis=0, initial=0)
        ratio = 2 + 2 * math.log(matters[row].sum()) / (table.counts[row] - 1)
        if (matters[row] & (table.variances[row] > ratio * highest)).any():
            streams.append(table.terms[row].stream)
    return streams
