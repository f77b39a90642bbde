// The trade-off, and the paired comparison of two procedures.

function tradeOffView(mix) {
  const sides = [
    [state.x, state.xTerm],
    [state.y, state.yTerm],
  ].map(([name, term]) => [named(study.metrics, name), term]);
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
        : `The spread of outcomes is usually wider, and is drawn once you choose ${MOST_SPREADS} procedures or fewer.`) +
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

function pairView(mix) {
  const [one, other] = [state.procedure, state.other].map((name) => named(study.procedures, name));
  if (one === other) return { heading: "Two procedures compared", reading: "Choose two different procedures." };
  const compared = named(study.metrics, state.compared);
  const differences = shownMetrics().map((metric) => [metric, differenceOf(mix, one, other, metric, state.term)]);
  const rows = differences.map(([metric, difference]) => {
    const [first, second, apart] = [difference.first, difference.second, difference].map((each) =>
      written(metric, each),
    );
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
  const columns = [
    { text: "Metric" },
    { text: "Finding" },
    ...[one, other].map((procedure) => ({ text: procedure.label, procedure })),
  ];
  return {
    heading: `${one.label} less ${other.label}`,
    reading:
      "Both met the same simulated futures, so their difference is known better than either. In the chart, a whisker is a " +
      "95% Monte Carlo interval: where it crosses 0, the two cannot be told apart. ≈ marks what is approximate.",
    table: { columns: [...columns, { text: "Difference" }], rows, wordColumns: 2 },
    chart: differenceChart(compared, byModel),
    numbers: () => [
      ...differences.map((each) => numbersOfPair(byModel[0].name, ...each)),
      ...byModel
        .slice(state.metrics.includes(compared.name) ? 1 : 0)
        .map((each) => numbersOfPair(each.name, compared, each)),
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
