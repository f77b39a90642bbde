// The views. Each gives its `heading`, a line on `reading` it, a `table` or a `chart` or both, and its `numbers`.

const SHADES = 4;
const MOST_NAMED = 4;
const MOST_TRACKS = 3;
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
  const limits = [["at least", objective.atLeast], ["at most", objective.atMost]].filter(([, limit]) => limit !== null);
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
    some.length > MOST_NAMED ? `${some.length} of ${procedures.length} procedures` : listed(some.map((each) => each.label));
  const every = { 1: "the objective", 2: "both objectives" }[count] ?? `all ${count} objectives`;
  const passing = meeting.length
    ? `${every} ${count === 1 ? "is" : "are"} clearly met by ${who(meeting)}`
    : `no procedure clearly meets ${every}`;
  const doubt = inDoubt.length ? ` More replicates are needed to settle it for ${who(inDoubt)}.` : "";
  return `${capitalised(whereOf(mix))}, ${passing}.${doubt}`;
}

function describeSpread(metric, estimate, mix) {
  const ends = spreadOf(estimate, OUTER);
  return known(ends[0]) ? `90% of outcomes: ${roughly(mix)}${ends.map((end) => asText(metric, end)).join(" to ")}` : "";
}

// The table

function tableView(mix) {
  const procedures = shownProcedures();
  const objectives = activeObjectives().map((objective) => ({
    objective,
    metric: named(study.metrics, objective.metric),
    term: objective.term,
  }));
  const isJudged = (metric) => objectives.some((each) => withTerm(each.metric, each.term) === withTerm(metric, state.term));
  const others = shownMetrics().filter((metric) => !isJudged(metric)).map((metric) => ({ metric, term: state.term }));
  const columns = [...objectives, ...others].map((column) => tableColumn(mix, procedures, column));
  const rows = procedures.map((procedure, row) => {
    const { mark, words, tone } = overallOn(mix, procedure);
    const verdict = { text: `${mark} ${tone === "unsure" ? tone : words}`.trim(), tone, hover: words };
    const name = { text: procedure.key, procedure, hover: procedure.description };
    return [name, verdict, ...columns.map((column) => column.entries[row])];
  });
  return {
    heading: "Procedures by metrics",
    reading:
      "✓ meets the objective, ✗ does not, and ? needs more replicates to tell. In the other columns, darker blue is " +
      "better. ± is the Monte Carlo error, not the spread of outcomes, and ≈ marks what is approximate.",
    table: {
      columns: [{ text: "Procedure" }, { text: "All objectives" }, ...columns.map((column) => column.heading)],
      rows,
      wordColumns: 2,
    },
    numbers: () => columns.flatMap((column) => column.numbers),
  };
}

function tableColumn(mix, procedures, { objective, metric, term }) {
  const estimates = procedures.map((procedure) => estimateOf(mix, procedure, metric, term));
  const verdicts = estimates.map((estimate) => objective && judged(objective, metric, estimate));
  const shades = shadesOf(estimates.map((estimate) => metric.direction * estimate.value));
  const entries = estimates.map((estimate, row) => {
    const { value, error } = written(metric, estimate);
    const failures = estimate.failed ? `${percent(estimate.failed)} of the replicates failed` : "";
    const notes = [verdicts[row]?.words, describeSpread(metric, estimate, mix), failures];
    return {
      text: `${verdicts[row]?.mark ?? ""} ${value}`.trim(),
      small: error,
      tone: verdicts[row]?.tone ?? shades[row],
      hover: [`${withTerm(metric, term)}: ${value} ${error}`, ...notes].filter(Boolean).join("\n"),
    };
  });
  const heading = titled(withTerm(metric, term), metric.unit);
  return {
    heading: { text: heading, small: objective && limitsOf(objective), hover: metric.description },
    entries,
    numbers: estimates.map((estimate, row) => ({
      ...numbersOf(procedures[row], metric, term, estimate),
      objective: objective ? limitsOf(objective) : "",
      verdict: verdicts[row]?.words ?? "",
    })),
  };
}

function shadesOf(scores) {
  const [worst, best] = [Math.min(...scores.filter(known)), Math.max(...scores.filter(known))];
  const differ = best - worst > ROUNDING * Math.max(Math.abs(worst), Math.abs(best));
  return scores.map((score) =>
    differ && known(score) ? `shade-${Math.round(((SHADES - 1) * (score - worst)) / (best - worst))}` : "",
  );
}

function numbersOf(procedure, metric, term, estimate) {
  return {
    procedure: procedure.name,
    metric: metric.name,
    term: termName(metric, term),
    value: estimate.value,
    mc_se: estimate.error,
    approximate: isApproximate(estimate),
  };
}

// The trade-off

function tradeOffView(mix) {
  const sides = [[state.x, state.xTerm], [state.y, state.yTerm]].map(([name, term]) => [named(study.metrics, name), term]);
  const points = shownProcedures().map((procedure) => {
    const estimates = sides.map(([metric, term]) => estimateOf(mix, procedure, metric, term));
    const [across, up] = estimates.map((estimate) => spreadOf(estimate, OUTER));
    return { procedure, estimates, x: estimates[0].value, y: estimates[1].value, across, up };
  });
  const withSpread = points.length <= MOST_SPREADS;
  const reaches = sides.map((_, side) => points.map(({ estimates }) => Z_95 * estimates[side].error));
  const objectives = sides.map(([metric, term]) =>
    activeObjectives().find((each) => each.metric === metric.name && (!metric.hasTerms || each.term === term)),
  );
  const limits = objectives.map((each) => [each?.atLeast ?? null, each?.atMost ?? null]);
  const [xaxis, yaxis] = sides.map(([metric, term], side) => {
    const ends = points.flatMap(({ estimates, across, up }, index) => {
      const [{ value }, reach] = [estimates[side], reaches[side][index]];
      return [value, value - reach, value + reach, ...(withSpread ? [across, up][side] : [])];
    });
    return metricAxis(metric, term, [...ends, ...limits[side]]);
  });
  const acceptable = [xaxis, yaxis].map((axis, side) => limits[side].map((limit, end) => limit ?? axis.range[end]));
  const hover = ({ procedure, estimates }) =>
    hoverText(
      procedure.label,
      ...sides.flatMap(([metric, term], side) => [
        `${withTerm(metric, term)}: ${inOneLine(metric, estimates[side])}`,
        describeSpread(metric, estimates[side], mix),
      ]),
    );
  const errors = decoration({
    mode: "none",
    x: points.map(({ x }) => x),
    y: points.map(({ y }) => y),
    error_x: whiskers(reaches[0]),
    error_y: whiskers(reaches[1]),
  });
  const isRough = points.some(({ estimates }) => estimates.some(isApproximate));
  return {
    heading: `${withTerm(...sides[1])} against ${withTerm({ ...sides[0][0], label: sides[0][0].inWords }, sides[0][1])}`,
    reading:
      `Each point is a procedure, and its black whiskers are ${isRough ? "approximate " : ""}95% Monte Carlo intervals. ` +
      (withSpread
        ? "Pale bars are the spread of outcomes, and hold 90% of the replicates; a chance has none."
        : `The spread of outcomes is wider, and is drawn once you choose ${MOST_SPREADS} procedures or fewer.`) +
      (objectives.some(Boolean) ? " The green area meets the objectives for these metrics." : "") +
      aboutMixing(mix),
    chart: {
      traces: [...spreadBars(withSpread ? points : []), errors, ...pointsOf(points, hover)],
      key: keyOf(shownProcedures()),
      xaxis,
      yaxis,
      shapes: [
        ...(objectives.some(Boolean) ? [area(...acceptable, faded("#009E73", 0.1))] : []),
        ...["x", "y"].flatMap((axis, side) => limits[side].filter(known).map((limit) => guide(axis, limit))),
      ],
    },
    numbers: () =>
      points.flatMap(({ procedure, estimates, across, up }) =>
        sides.map(([metric, term], side) => {
          const [q05, q95] = side ? up : across;
          return { ...numbersOf(procedure, metric, term, estimates[side]), q05, q95 };
        }),
      ),
  };
}

// The time series

function seriesView(mix) {
  const [quantity, focus, years] = [named(study.quantities, state.quantity), named(study.procedures, state.procedure), yearsOf(mix)];
  const procedures = study.procedures.filter((each) => each === focus || !state.hidden.includes(each.name));
  const spread = seriesOf(mix, focus, quantity, study.quantiles);
  const medians = procedures.map((procedure) => seriesOf(mix, procedure, quantity, [0.5]).flat());
  const band = (lower, upper, opacity) => [
    decoration({ x: years, y: spread.map((each) => each[lower]), line: { width: 0 } }),
    decoration({ x: years, y: spread.map((each) => each[upper]), line: { width: 0 }, fill: "tonexty", fillcolor: faded(focus.colour, opacity) }),
  ];
  const lines = procedures.map((procedure, index) => ({
    name: procedure.key,
    x: years,
    y: medians[index],
    mode: "lines+markers",
    line: { color: procedure.colour, width: procedure === focus ? 3.5 : 1.5 },
    marker: { symbol: MARKERS[procedure.symbol], size: 8, maxdisplayed: 5 },
    hoverinfo: "text",
    hovertext: years.map((year, at) => {
      const ends = procedure === focus && `90% of outcomes: ${number(spread[at][0])} to ${number(spread[at].at(-1))}`;
      return hoverText(procedure.label, `Median in ${year}: ${roughly(mix)}${number(medians[index][at])}`, ends);
    }),
  }));
  const past = meanSeries(mix, (group) => group.history[quantity.index]);
  const pastYears = past.map((_, index) => years[0] - past.length + index);
  const history = decoration({
    x: pastYears,
    y: past,
    line: { color: INK },
    hoverinfo: "text",
    hovertext: past.map((value, index) => `Fitted history in ${pastYears[index]}: ${number(value)}`),
  });
  const pastArea = area([pastYears[0] - 0.5, years[0] - 0.5], [0, 1], "#eeeeee", { yref: "paper" });
  return {
    heading: `${quantity.label} over time`,
    reading:
      `Each line is a procedure's median. The bands are the spread of outcomes under ${focus.label}, and hold 50% and 90% ` +
      `of the replicates.${past.length ? " The fitted history is on grey." : ""}` +
      (quantity.limit === null ? "" : ` The dashed line is at ${quantity.limit}.`) +
      aboutMixing(mix),
    chart: {
      traces: [...band(0, 4, 0.13), ...band(1, 3, 0.2), history, ...lines],
      key: keyOf(procedures),
      xaxis: yearAxis([...pastYears, ...years]),
      yaxis: axisOf(quantity.axis, { rangemode: "tozero", tickformat: ",~g" }),
      shapes: [...(past.length ? [pastArea] : []), ...(quantity.limit === null ? [] : [guide("y", quantity.limit)])],
    },
    numbers: () =>
      procedures.flatMap((procedure) =>
        seriesOf(mix, procedure, quantity, study.quantiles).map(([q05, q25, median, q75, q95], index) => {
          const place = { procedure: procedure.name, quantity: quantity.name, year: years[index] };
          return { ...place, q05, q25, median, q75, q95, approximate: !mix.stored };
        }),
      ),
  };
}

// The Kobe plot

function kobeView(mix) {
  const { edge, quadrants } = study.kobe;
  const ratios = ["ssb_ratio", "f_ratio"].map((name) => named(study.quantities, name));
  const last = study.terms[state.term].stop - 1;
  const [years, focus] = [yearsOf(mix).slice(0, last + 1), named(study.procedures, state.procedure)];
  const clipped = (values) => values.map((value) => Math.min(value, edge));
  const points = shownProcedures().map((procedure) => {
    const [ssb, f] = ratios.map((ratio) => seriesOf(mix, procedure, ratio, [0.5, ...OUTER], [last])[0]);
    const [[x, ...across], [y, ...up]] = [ssb, f].map(clipped);
    return { procedure, ssb, f, x, y, across, up };
  });
  const status = (ssb, f) => [ssb, f].map((value, side) => `${ratios[side].label}: ${roughly(mix)}${number(value)}`);
  const tracked = points.length > MOST_TRACKS ? [focus] : [...new Set([focus, ...shownProcedures()])];
  const tracks = tracked.map((procedure) => {
    const [ssb, f] = ratios.map((ratio) => seriesOf(mix, procedure, ratio, [0.5], range(last + 1)).flat());
    return decoration({
      x: clipped(ssb),
      y: clipped(f),
      mode: "lines+markers",
      line: { color: procedure === focus ? INK : procedure.colour, width: 1.5 },
      marker: { size: years.map((_, index) => (index ? 4 : 10)), color: "white", opacity: 1, line: { color: INK, width: 1 } },
      hoverinfo: "text",
      hovertext: years.map((year, index) => hoverText(`${procedure.label} in ${year}`, ...status(ssb[index], f[index]))),
    });
  });
  const withSpread = points.filter(({ procedure }) => points.length <= MOST_SPREADS || procedure === focus);
  const [right, top] = ["x", "y"].map((axis) => {
    const medians = [...points, ...tracks].flatMap((each) => each[axis]);
    return Math.max(2, 1.2 * Math.max(...medians.filter(known)));
  });
  const corners = quadrants.map(([name, colour], index) => ({ name, colour, isLow: index % 2 === 1, isHigh: index > 1 }));
  const hover = ({ procedure, ssb, f }) => hoverText(`${procedure.label} in ${years.at(-1)}`, ...status(ssb[0], f[0]));
  return {
    heading: `Kobe plot for ${years.at(-1)}`,
    reading:
      "Right is more fish, and up is harder fishing. Points are medians. Pale bars hold 90% of the replicates, " +
      "or run off the edge. " +
      `The black line follows ${focus.label} from ${years[0]}, the large white dot. Ratios above ${edge} are drawn at ${edge}.` +
      aboutMixing(mix),
    chart: {
      traces: [...spreadBars(withSpread), ...tracks, ...pointsOf(points, hover)],
      key: keyOf(shownProcedures()),
      xaxis: axisOf(ratios[0].axis, { range: [0, right], showgrid: false }),
      yaxis: axisOf(ratios[1].axis, { range: [0, top], showgrid: false }),
      shapes: corners.map(({ colour, isLow, isHigh }) =>
        area(isLow ? [0, 1] : [1, right], isHigh ? [1, top] : [0, 1], faded(colour, 0.4)),
      ),
      annotations: corners.map(({ name, isLow, isHigh }) => ({
        text: plainText(name, 16),
        x: isLow ? 0 : right,
        y: isHigh ? top : 0,
        xanchor: isLow ? "left" : "right",
        yanchor: isHigh ? "top" : "bottom",
        align: "left",
        showarrow: false,
      })),
    },
    numbers: () =>
      points.flatMap(({ procedure, ssb, f }) =>
        [ssb, f].map(([median, q05, q95], side) => {
          const place = { procedure: procedure.name, quantity: ratios[side].name, year: years.at(-1) };
          return { ...place, q05, median, q95, approximate: !mix.stored };
        }),
      ),
  };
}

function kobeOverTimeView(mix) {
  const [procedure, years] = [named(study.procedures, state.procedure), yearsOf(mix)];
  const bars = study.kobe.quadrants.map(([name, colour], quadrant) => {
    const shares = meanSeries(mix, (group) => arrays.quadrants.along(group.index, procedure.index, quadrant));
    const hovertext = shares.map((share, index) => `${name} in ${years[index]}: ${percent(share)}`);
    return { type: "bar", name, x: years, y: shares, marker: { color: colour }, hoverinfo: "text", hovertext };
  });
  return {
    heading: `Kobe status over time under ${procedure.label}`,
    reading:
      "The chance of each quadrant of the Kobe plot in each year, stacked from the bottom in the key's order. " +
      "More green is better.",
    chart: {
      traces: bars,
      key: study.kobe.quadrants.map(([text, colour]) => ({ text, colour, symbol: "■" })),
      xaxis: yearAxis(years),
      yaxis: axisOf("Chance", { range: [0, 1], tickformat: ".0%" }),
      barmode: "stack",
      bargap: 0.06,
    },
    numbers: () =>
      bars.flatMap(({ name, y }) =>
        years.map((year, index) => ({ procedure: procedure.name, year, quadrant: name, chance: y[index] })),
      ),
  };
}

// The paired comparison

function pairView(mix) {
  const [one, other] = [state.procedure, state.other].map((name) => named(study.procedures, name));
  if (one === other) return { heading: "Two procedures compared", reading: "Choose two different procedures." };
  const compared = named(study.metrics, state.compared);
  const differences = shownMetrics().map((metric) => [metric, differenceOf(mix, one, other, metric, state.term)]);
  const rows = differences.map(([metric, difference]) => {
    const [first, second, apart] = [difference.first, difference.second, difference].map((each) => written(metric, each));
    return [
      { text: titled(withTerm(metric, state.term), metric.unit), hover: metric.description },
      pairVerdict(metric, difference, one, other),
      ...[first, second].map(({ value, error }) => ({ text: value, small: error })),
      { text: signed(apart.value), small: apart.error, hover: `95% interval: ${intervalOf(metric, difference)}` },
    ];
  });
  const models = mix.weights.size > 1 && study.canReweight ? [...mix.weights.keys()] : [];
  const mixes = [mix, ...models.map((name) => mixOf(new Map([[name, 1]])))];
  const byModel = mixes.map((each) => ({
    label: each.stored?.label ?? "As you weight them",
    name: each.stored?.name ?? "your weights",
    ...differenceOf(each, one, other, compared, state.term),
  }));
  const numbersOfPair = (model, metric, difference) => ({
    operating_model: model,
    procedure: one.name,
    baseline: other.name,
    metric: metric.name,
    term: termName(metric, state.term),
    difference: difference.value,
    mc_se: difference.error,
    approximate: isApproximate(difference),
  });
  const columns = [{ text: "Metric" }, { text: "Finding" }, ...[one, other].map((procedure) => ({ text: procedure.label, procedure }))];
  return {
    heading: `${one.label} less ${other.label}`,
    reading:
      "Both met the same simulated futures, so their difference is known better than either. In the chart, a whisker is a " +
      "95% Monte Carlo interval: where it crosses 0, the two cannot be told apart. ≈ marks what is approximate.",
    table: { columns: [...columns, { text: "Difference" }], rows, wordColumns: 2 },
    chart: differenceChart(compared, byModel),
    numbers: () => [
      ...differences.map((each) => numbersOfPair(byModel[0].name, ...each)),
      ...byModel.slice(state.metrics.includes(compared.name) ? 1 : 0).map((each) => numbersOfPair(each.name, compared, each)),
    ],
  };
}

function intervalOf(metric, { value, reach, hasRoughError }) {
  const ends = [value - reach, value + reach].map((end) => signed(asText(metric, end)));
  return (hasRoughError ? "≈ " : "") + ends.join(" to ");
}

function pairVerdict(metric, { value, reach }, one, other) {
  if (!known(value) || !known(reach)) return { text: UNKNOWN };
  if (Math.abs(value) - reach <= 1e-9) return { text: "cannot be told apart" };
  const winner = value * (metric.direction || 1) > 0 ? one : other;
  return { text: `${winner.label} is ${metric.direction ? "better" : "higher"}`, procedure: winner };
}

/** The difference in one metric, on the mix and then on each of its operating models. */
function differenceChart(metric, differences) {
  const rows = range(differences.length);
  const ends = differences.flatMap(({ value, reach }) => [value, value - reach, value + reach]);
  const xaxis = metricAxis(metric, state.term, [0, ...ends]);
  const room = innerWidth < 600 ? 20 : 48;
  const lines = Math.max(...differences.map(({ label }) => wrapped(label, room).length));
  const ticks = { tickvals: rows, ticktext: differences.map(({ label }) => plainText(label, room)) };
  const points = {
    x: differences.map(({ value }) => value),
    y: rows,
    mode: "markers",
    showlegend: false,
    marker: { color: INK, size: rows.map((row) => (row ? 7 : 12)), opacity: 1 },
    error_x: whiskers(differences.map(({ reach }) => reach)),
    hoverinfo: "text",
    hovertext: differences.map((each) =>
      hoverText(each.label, `Difference: ${inOneLine(metric, each)}`, `95% interval: ${intervalOf(metric, each)}`),
    ),
  };
  return {
    traces: [points],
    xaxis: { ...xaxis, title: `Difference: ${xaxis.title}` },
    yaxis: axisOf("", { ...ticks, range: [rows.length - 0.5, -0.5] }),
    shapes: [guide("x", 0)],
    height: 30 + rows.length * (6 + 15 * lines),
  };
}

/** Each view: its name, its function, whether it needs time series, and the choices that only it has. */
const VIEWS = {
  table: { label: "Table", make: tableView, options: ["term"] },
  tradeOff: { label: "Trade-off", make: tradeOffView, options: ["y", "yTerm", "x", "xTerm"] },
  series: { label: "Over time", make: seriesView, isByYear: true, options: ["quantity", "procedure"] },
  kobe: { label: "Kobe plot", make: kobeView, isByYear: true, options: ["term", "procedure"] },
  kobeOverTime: { label: "Kobe over time", make: kobeOverTimeView, isByYear: true, options: ["procedure"] },
  pair: { label: "Compare two", make: pairView, options: ["procedure", "other", "term", "compared"] },
};

function currentView(mix) {
  const { label, make, isByYear } = VIEWS[state.view];
  const instead = (reading) => ({ heading: label, reading });
  if (!mix.members.length) return instead("Every operating model has a weight of 0. Give one of them more.");
  if (!shownProcedures().length) return instead("No procedure is chosen. Tick one under Procedures.");
  if (isByYear && !hasSeries(mix)) {
    return instead("This study is too large for the page to hold time series for these weights. Choose one of its sets.");
  }
  const view = make(mix);
  return { ...view, heading: study.groups.length > 1 ? `${view.heading}, ${whereOf(mix)}` : view.heading };
}
