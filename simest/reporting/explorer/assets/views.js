// What the views share. Each gives its `heading`, a line on `reading` it, a `table` or a `chart` or both, and its `numbers`.

const MOST_NAMED = 4;
const MOST_SPREADS = 7; // in one chart
const OUTER = [0.05, 0.95];

const yearsOf = (mix) => range(arrays.series.shape.at(-1)).map((year) => mix.members[0].group.firstYear + year);
const keyOf = (procedures) => procedures.map((procedure) => ({ ...procedure, text: procedure.key }));
const termName = (metric, term) => (metric.hasTerms && term ? study.terms[term].name : "");
const withTerm = (metric, term) => [metric.label, termName(metric, term)].filter(Boolean).join(", ");
const inOneLine = (metric, estimate) => Object.values(written(metric, estimate)).join(" ").trim();
const isApproximate = (estimate) => Boolean(estimate.isRough || estimate.hasRoughError);
const roughly = (mix) => (mix.stored ? "" : "≈ ");
const aboutMixing = (mix) => (mix.stored ? "" : " With your weights, medians and spreads are approximate.");

function whereOf(mix) {
  return mix.stored ? `on ${mix.stored.inWords}` : `on ${mix.members.length} operating models, as you weight them`;
}

function limitsOf(objective) {
  const metric = named(study.metrics, objective.metric);
  const limits = [
    ["at least", objective.atLeast],
    ["at most", objective.atMost],
  ].filter(([, limit]) => limit !== null);
  return limits.map(([side, limit]) => `${side} ${asText(metric, limit)}`).join(" and ");
}

function metricAxis(metric, term, values) {
  const title = titled(withTerm(metric, term), metric.unit);
  return axisOf(title, { range: rangeOf(values), tickformat: metric.isShare ? ".1~%" : ",~g" });
}

function verdictOn(mix, procedure, objective) {
  const metric = named(study.metrics, objective.metric);
  return judged(objective, metric, estimateOf(mix, procedure, metric, objective.term));
}

const overallOn = (mix, procedure) => overall(activeObjectives().map((each) => verdictOn(mix, procedure, each)));

/** Which procedures pass, in a sentence or two. */
function conclusion(mix) {
  const count = activeObjectives().length;
  if (!count) return "There is no objective. Set one to see which procedures meet it.";
  const procedures = shownProcedures();
  const tones = procedures.map((procedure) => overallOn(mix, procedure).tone);
  const [meeting, inDoubt] = ["met", "unsure"].map((tone) => procedures.filter((_, index) => tones[index] === tone));
  const who = (some) =>
    some.length > MOST_NAMED
      ? `${some.length} of ${procedures.length} procedures`
      : listed(some.map((each) => each.label));
  const every = { 1: "the objective", 2: "both objectives" }[count] ?? `all ${count} objectives`;
  const passing = meeting.length
    ? `${every} ${count === 1 ? "is" : "are"} clearly met by ${who(meeting)}`
    : `no procedure clearly meets ${every}`;
  const doubt = inDoubt.length ? ` More replicates are needed to settle it for ${who(inDoubt)}.` : "";
  return capitalised(`${study.groups.length > 1 ? `${whereOf(mix)}, ` : ""}${passing}.${doubt}`);
}

function describeSpread(metric, estimate, mix) {
  const ends = spreadOf(estimate, OUTER);
  return known(ends[0]) ? `90% of outcomes: ${roughly(mix)}${ends.map((end) => asText(metric, end)).join(" to ")}` : "";
}

/** Each view: its name, its function, whether it needs time series, and the choices that only it has. */
const VIEWS = {
  table: { label: "Table", make: tableView, options: ["term"] },
  tradeOff: { label: "Trade-off", make: tradeOffView, options: ["y", "yTerm", "x", "xTerm"] },
  series: { label: "Over time", make: seriesView, isByYear: true, options: ["quantity", "procedure"] },
  kobe: { label: "Kobe plot", make: kobeView, isByYear: true, options: ["stock", "term", "procedure"] },
  kobeOverTime: { label: "Kobe over time", make: kobeOverTimeView, isByYear: true, options: ["stock", "procedure"] },
  pair: { label: "Compare two", make: pairView, options: ["procedure", "other", "term", "compared"] },
};

function currentView(mix) {
  const { label, make, isByYear } = VIEWS[state.view];
  const instead = (reading) => ({ heading: label, reading });
  if (!mix.members.length) return instead("Every operating model has a weight of 0. Give one of them more.");
  if (!shownProcedures().length) return instead("No procedure is chosen. Tick one under Procedures.");
  if (isByYear && !hasSeries(mix)) {
    return instead(
      "This study is too large for the page to hold time series for these weights. Choose one of its sets.",
    );
  }
  const view = make(mix);
  return { ...view, heading: study.groups.length > 1 ? `${view.heading}, ${whereOf(mix)}` : view.heading };
}
