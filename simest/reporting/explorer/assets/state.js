// The reader's choices. Those that differ from the defaults are kept in the page's address, by name.

const EVERY_MODEL = null; // as a set: all the operating models, with equal weights

const isIn = (entries) => (name) => Boolean(named(entries, name));
const listOf = (isValid) => (list) => Array.isArray(list) && list.every(isValid);
const isTerm = (term) => Number.isInteger(term) && term >= 0 && term < study.terms.length;
const isWeight = (weight) => known(weight) && weight >= 0;
const isLimit = (limit) => limit === null || known(limit);
const isObjective = (each) =>
  isIn(study.metrics)(each?.metric) && isTerm(each.term) && isLimit(each.atLeast) && isLimit(each.atMost);
const hasLevel = (model, factor, level) => model.levels.some((each) => each[0] === factor && each[1] === level);
const isLevel = (each) => study.models.some((model) => hasLevel(model, each?.[0], each?.[1])) && isWeight(each[2]);

/** Each choice: its default, and the test of a value that comes from a link. */
const CHOICES = {
  view: ["table", (name) => Object.hasOwn(VIEWS, name)],
  hidden: [[], listOf(isIn(study.procedures))],
  metrics: [study.mainMetrics, listOf(isIn(study.metrics))],
  objectives: [study.objectives, listOf(isObjective)],
  set: [study.groups[0].name, (name) => (name === EVERY_MODEL ? study.canReweight : isIn(study.groups)(name))],
  levels: [[], listOf((each) => study.canReweight && isLevel(each))], // [factor, level, weight]
  weights: [[], listOf((each) => study.canReweight && isIn(study.models)(each?.[0]) && isWeight(each[1]))],
  term: [0, isTerm],
  x: [study.mainAxes[0], isIn(study.metrics)],
  xTerm: [0, isTerm],
  y: [study.mainAxes[1], isIn(study.metrics)],
  yTerm: [0, isTerm],
  stock: [study.stocks[0].name, isIn(study.stocks)],
  quantity: [study.quantities[0].name, isIn(study.quantities)],
  procedure: [study.procedures[0].name, isIn(study.procedures)],
  other: [study.procedures.at(study.procedures.length > 1 ? 1 : 0).name, isIn(study.procedures)],
  compared: [study.mainAxes[1], isIn(study.metrics)],
};

const state = {};

/** Take the choices from the page's address. Returns whether all of it made sense. */
function restoreState() {
  let isWhole = true;
  const given = new URLSearchParams(location.hash.slice(1));
  for (const [key, [usual, isValid]] of Object.entries(CHOICES)) {
    state[key] = structuredClone(usual);
    if (!given.has(key)) continue;
    const value = parsed(given.get(key));
    if (isValid(value)) state[key] = value;
    else isWhole = false;
  }
  return isWhole;
}

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function linkToState() {
  const changed = Object.entries(CHOICES)
    .map(([key, [usual]]) => [key, JSON.stringify(state[key]), JSON.stringify(usual)])
    .filter(([, now, usual]) => now !== usual);
  return `#${new URLSearchParams(changed.map(([key, now]) => [key, now]))}`;
}

/** A model's weight before those of its levels: the reader's, or else that in the chosen set, where the mean is 1. */
function ownWeight(model) {
  const chosen = state.weights.find(([name]) => name === model.name);
  if (chosen) return chosen[1];
  if (state.set === EVERY_MODEL) return 1;
  const { weights } = named(study.groups, state.set);
  return weights.length * (weights.find(([name]) => name === model.name)?.[1] ?? 0);
}

function levelWeight(factor, level) {
  return state.levels.find((each) => each[0] === factor && each[1] === level)?.[2] ?? 1;
}

/** The mix that the reader has chosen. It has no members if every weight is 0. */
function chosenMix() {
  if (!study.canReweight) {
    const group = named(study.groups, state.set);
    return { members: [{ group, weight: 1 }], stored: group, weights: new Map(group.weights) };
  }
  const weightOf = (model) => model.levels.reduce((weight, each) => weight * levelWeight(...each), ownWeight(model));
  const weights = study.models.map((model) => [model.name, weightOf(model)]).filter(([, weight]) => weight > 0);
  const total = sum(weights.map(([, weight]) => weight));
  return mixOf(new Map(weights.map(([name, weight]) => [name, weight / total])));
}

const shownProcedures = () => study.procedures.filter((procedure) => !state.hidden.includes(procedure.name));
const shownMetrics = () => state.metrics.map((name) => named(study.metrics, name));
const activeObjectives = () => state.objectives.filter((each) => each.atLeast !== null || each.atMost !== null);
