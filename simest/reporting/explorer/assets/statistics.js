// Results under the reader's weights. A mix is a list of `members`, each a `group` with its `weight`.
// Where the study itself has a result for those weights, the mix has that one group, and its numbers are the study's.

const ROUNDING = 1e-6;
const SAME_WEIGHT = 1e-9;
const HALVINGS = 16;

const norm = (vector) => Math.sqrt(sum(vector.map((each) => each * each)));
const t95 = (futures) => study.t95[futures] ?? NaN;

/** The mix for some weights of the operating models, by name, which add up to 1. */
function mixOf(weights) {
  const isSame = (group) =>
    group.weights.length === weights.size &&
    group.weights.every(([name, weight]) => Math.abs(weight - weights.get(name)) < SAME_WEIGHT);
  const stored = [named(study.groups, state.set), ...study.groups].find((group) => group && isSame(group));
  const members = stored
    ? [{ group: stored, weight: 1 }]
    : [...weights].map(([name, weight]) => ({ group: named(study.models, name), weight }));
  return { members, stored, weights };
}

/** One cell's part in an estimate. Its `vector` has the length of its error, unless nothing gives its direction. */
function partOf(member, procedure, metric, term) {
  const place = [member.group.index, procedure.index, metric.index, term];
  const [error, least, share] = ["error", "least", "known"].map((name) => arrays[name].at(...place));
  const batches = Array.from(arrays.batches.along(...place));
  const length = norm(batches);
  return {
    place,
    value: arrays.value.at(...place),
    error,
    least: least || 0,
    worstError: arrays.worst_error.at(...place) || error,
    vector: batches.map((each) => (length ? (each * error) / length : 0)),
    hasNoDirection: !length && error > 0 && error !== least,
    isWhole: !(share < 1 - ROUNDING),
    weight: member.weight * (known(share) ? share : 1),
  };
}

/** A metric of a procedure on a mix, with its Monte Carlo error. */
function estimateOf(mix, procedure, metric, chosenTerm) {
  const term = metric.hasTerms ? chosenTerm : 0;
  const ofCells = (name) => mix.members.map(({ group }) => arrays[name].at(group.index, procedure.index));
  const parts = mix.members.map((each) => partOf(each, procedure, metric, term)).filter((part) => known(part.value));
  const futures = Math.min(...ofCells("futures"));
  if (!parts.length || !known(futures)) return { value: NaN, error: NaN };

  const total = sum(parts.map((part) => part.weight));
  for (const part of parts) part.weight /= total;
  const mean = (of) => sum(parts.map((part) => part.weight * of(part)));
  const vector = parts[0].vector.map((_, batch) => mean((part) => part.vector[batch]));
  const hasNoDirection = parts.some((part) => part.hasNoDirection);
  const least = Math.max(...parts.map((part) => part.least));
  const common = {
    vector,
    hasNoDirection,
    least,
    futures,
    parts,
    failed: sum(ofCells("failed").map((share, index) => share * mix.members[index].weight)),
    worstError: mean((part) => part.worstError),
    replicates: ofCells("replicates"),
  };
  if (mix.stored) return { ...common, value: parts[0].value, error: parts[0].error };

  const isAlike = parts.length === mix.members.length && new Set(common.replicates).size === 1;
  const isPlain = metric.pooling === "mean" && isAlike && parts.every((part) => part.isWhole);
  return {
    ...common,
    value: pooledValue(metric, term, parts),
    error: hasNoDirection ? mean((part) => part.error) : floored(norm(vector), least, futures),
    isRough: metric.pooling === "median" || metric.pooling === "unknown",
    hasRoughError: !study.isExact || !isPlain || hasNoDirection,
  };
}

/** An error, or its floor where the replicates happen to agree. One replicate gives none. */
function floored(error, least, futures) {
  if (futures < 2) return NaN;
  return error > ROUNDING * least ? error : least;
}

function pooledValue(metric, term, parts) {
  const mean = (of) => sum(parts.map((part) => part.weight * of(part)));
  if (metric.pooling === "median") return spreadOf({ parts }, [0.5])[0];
  if (metric.pooling !== "worst_year") return mean((part) => part.value);
  const { start, stop } = study.terms[term];
  const inYear = (year) => mean(({ place }) => arrays.yearly.at(place[0], place[1], metric.yearly, year));
  return Math.max(...range(stop).slice(start).map(inYear).filter(known));
}

/** Quantiles of the outcomes behind an estimate. They are NaN for a chance, which has no spread. */
function spreadOf({ parts = [] }, levels) {
  const spreads = parts.map((part) => ({ quantiles: arrays.spread.along(...part.place), weight: part.weight }));
  return mixedQuantiles(spreads, levels);
}

/** Quantiles of a mixture, each of whose parts is known by a few quantiles, with straight lines between them. */
function mixedQuantiles(allParts, levels) {
  const parts = allParts.filter((part) => known(part.quantiles[0]));
  if (!parts.length) return levels.map(() => NaN);
  const total = sum(parts.map((part) => part.weight));
  return levels.map((level) => {
    const own = parts.map((part) => part.quantiles[study.quantiles.indexOf(level)]);
    let [low, high] = [Math.min(...own), Math.max(...own)];
    for (let halving = 0; halving < HALVINGS && low < high; halving++) {
      const middle = (low + high) / 2;
      let below = 0;
      for (const part of parts) below += part.weight * shareBelow(part.quantiles, middle);
      if (below < level * total) low = middle;
      else high = middle;
    }
    return high;
  });
}

function shareBelow(quantiles, value) {
  const levels = study.quantiles;
  let next = 1;
  while (next < levels.length - 1 && quantiles[next] <= value) next++;
  const width = quantiles[next] - quantiles[next - 1];
  if (!(width > 0)) return value < quantiles[next] ? 0 : 1;
  const share = levels[next - 1] + ((levels[next] - levels[next - 1]) * (value - quantiles[next - 1])) / width;
  return Math.min(Math.max(share, 0), 1);
}

/** One procedure less another. They met the same random draws, so much of their errors cancels. */
function differenceOf(mix, one, other, metric, term) {
  const [first, second] = [one, other].map((procedure) => estimateOf(mix, procedure, metric, term));
  const value = first.value - second.value;
  if (!known(value)) return { first, second, value, error: NaN, reach: NaN };
  const futures = Math.min(first.futures, second.futures);
  const isWholePeriod = term === 0 || !metric.hasTerms;
  const isStored = mix.stored?.index < arrays.paired_error.shape[0] && isWholePeriod;
  let error = isStored ? arrays.paired_error.at(mix.stored.index, one.index, other.index, metric.index) : NaN;
  let hasRoughError = false;
  if (!known(error)) {
    const hasNoDirection = first.hasNoDirection || second.hasNoDirection;
    const apart = norm(first.vector.map((each, batch) => each - second.vector[batch]));
    const least = Math.max(first.least, second.least);
    error = hasNoDirection ? Math.hypot(first.error, second.error) : floored(apart, least, futures);
    const isAlike = first.replicates[0] === second.replicates[0] && !first.failed && !second.failed;
    hasRoughError =
      !study.isExact || hasNoDirection || !isAlike || Boolean(first.hasRoughError || second.hasRoughError);
  }
  return { first, second, value, error, reach: t95(futures) * error, isRough: first.isRough, hasRoughError };
}

const hasSeries = (mix) => mix.members.every(({ group }) => group.index < arrays.series.shape[0]);

/** Quantiles of a quantity, by year and then by level. */
function seriesOf(mix, procedure, quantity, levels, years = range(arrays.series.shape.at(-1))) {
  const isWhole = mix.members.every(({ group }) => known(arrays.futures.at(group.index, procedure.index)));
  const members = (isWhole ? mix.members : []).map(({ group, weight }) => ({
    weight,
    byLevel: study.quantiles.map((_, level) =>
      arrays.series.along(group.index, procedure.index, quantity.index, level),
    ),
  }));
  return years.map((year) => {
    const parts = members.map(({ weight, byLevel }) => ({ weight, quantiles: byLevel.map((each) => each[year]) }));
    return mixedQuantiles(parts, levels);
  });
}

/** The weighted mean of a series that each member has, over the years that all of them have. */
function meanSeries(mix, seriesOfGroup) {
  const each = mix.members.map(({ group, weight }) => ({ series: seriesOfGroup(group), weight }));
  const length = Math.min(...each.map(({ series }) => series.length));
  return range(length).map((year) => sum(each.map(({ series, weight }) => weight * series.at(year - length))));
}

// The verdicts, as `closed_loop/objectives.py` gives them.

const VERDICTS = {
  met: { words: "met", mark: "✓", tone: "met" },
  unsure: { words: "too close to call", mark: "?", tone: "unsure" },
  tooFew: { words: "in need of more replicates", mark: "?", tone: "unsure" },
  missed: { words: "not met", mark: "✗", tone: "missed" },
  unknown: { words: "unknown", mark: "", tone: "" },
};

function judged(objective, metric, { value, error, futures, failed, worstError }) {
  if (!known(value)) return VERDICTS.unknown;
  if (futures === 1) return VERDICTS.tooFew;
  const against = (lower, upper) => intervalAgainst(objective, lower, upper, ROUNDING * Math.abs(value));
  let [lower, upper] = [value - t95(futures) * error, value + t95(futures) * error];
  if (!metric.isChance) return against(lower, upper);
  if (Math.min(value, 1 - value) < ROUNDING) [lower, upper] = [value, value];
  if (failed) {
    lower = Math.min(lower, (1 - failed) * value);
    upper = Math.max(upper, (1 - failed) * value + failed + t95(futures) * worstError);
  }
  [lower, upper] = [Math.max(lower, 0), Math.min(upper, 1)];
  const unseen = Math.min(3 / futures, 1);
  const asSeen = against(lower, upper);
  return asSeen === against(Math.min(lower, 1 - unseen), Math.max(upper, unseen)) ? asSeen : VERDICTS.tooFew;
}

function intervalAgainst(objective, lower, upper, slack) {
  const [atLeast, atMost] = [objective.atLeast ?? -Infinity, objective.atMost ?? Infinity];
  if (atLeast <= lower + slack && upper - slack <= atMost) return VERDICTS.met;
  return upper + slack < atLeast || lower - slack > atMost ? VERDICTS.missed : VERDICTS.unsure;
}

/** The verdict on several objectives together. */
function overall(verdicts) {
  const worstFirst = [VERDICTS.missed, VERDICTS.unknown, VERDICTS.tooFew, VERDICTS.unsure, VERDICTS.met];
  return worstFirst.find((verdict) => verdicts.includes(verdict)) ?? VERDICTS.unknown;
}
