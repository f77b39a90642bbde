// The views by year: the time series, the Kobe plot, and its quadrants over time.

const MOST_TRACKS = 3;

function seriesView(mix) {
  const [quantity, focus, years] = [
    named(study.quantities, state.quantity),
    named(study.procedures, state.procedure),
    yearsOf(mix),
  ];
  const procedures = study.procedures.filter((each) => each === focus || !state.hidden.includes(each.name));
  const spread = seriesOf(mix, focus, quantity, study.quantiles);
  const medians = procedures.map((procedure) => seriesOf(mix, procedure, quantity, [0.5]).flat());
  const band = (lower, upper, opacity) => [
    decoration({ x: years, y: spread.map((each) => each[lower]), line: { width: 0 } }),
    decoration({
      x: years,
      y: spread.map((each) => each[upper]),
      line: { width: 0 },
      fill: "tonexty",
      fillcolor: faded(focus.colour, opacity),
    }),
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

function kobeView(mix) {
  const { edge, quadrants } = study.kobe;
  const ofStock = study.quantities.filter(({ of }) => of[1] === state.stock);
  const ratios = ["ssb_ratio", "f_ratio"].map((name) => ofStock.find(({ of }) => of[0] === name));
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
      marker: {
        size: years.map((_, index) => (index ? 4 : 10)),
        color: "white",
        opacity: 1,
        line: { color: INK, width: 1 },
      },
      hoverinfo: "text",
      hovertext: years.map((year, index) =>
        hoverText(`${procedure.label} in ${year}`, ...status(ssb[index], f[index])),
      ),
    });
  });
  const withSpread = points.filter(({ procedure }) => points.length <= MOST_SPREADS || procedure === focus);
  const [right, top] = ["x", "y"].map((axis) => {
    const medians = [...points, ...tracks].flatMap((each) => each[axis]);
    return Math.max(2, 1.2 * Math.max(...medians.filter(known)));
  });
  const corners = quadrants.map(([name, colour], index) => ({
    name,
    colour,
    isLow: index % 2 === 1,
    isHigh: index > 1,
  }));
  const hover = ({ procedure, ssb, f }) => hoverText(`${procedure.label} in ${years.at(-1)}`, ...status(ssb[0], f[0]));
  return {
    heading: `${titled("Kobe plot", state.stock)} for ${years.at(-1)}`,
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
  const stock = named(study.stocks, state.stock);
  const bars = study.kobe.quadrants.map(([name, colour], quadrant) => {
    const shares = meanSeries(mix, (group) =>
      arrays.quadrants.along(group.index, procedure.index, stock.index, quadrant),
    );
    const hovertext = shares.map((share, index) => `${name} in ${years[index]}: ${percent(share)}`);
    return { type: "bar", name, x: years, y: shares, marker: { color: colour }, hoverinfo: "text", hovertext };
  });
  return {
    heading: `${titled("Kobe status", state.stock)} over time under ${procedure.label}`,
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
