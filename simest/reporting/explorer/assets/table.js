// The table of procedures by metrics.

const SHADES = 4;

function tableView(mix) {
  const procedures = shownProcedures();
  const objectives = activeObjectives().map((objective) => ({
    objective,
    metric: named(study.metrics, objective.metric),
    term: objective.term,
  }));
  const isJudged = (metric) =>
    objectives.some((each) => withTerm(each.metric, each.term) === withTerm(metric, state.term));
  const others = shownMetrics()
    .filter((metric) => !isJudged(metric))
    .map((metric) => ({ metric, term: state.term }));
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
