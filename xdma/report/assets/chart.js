// Draws a chart that `plot/chart.py` describes, at the chosen place.

const BANDS = { interval: "rgba(0,114,178,0.2)", "null band": "rgba(128,128,128,0.3)" };
const fitLine = (dash, color = ORANGE) => ({ mode: "lines", line: { color, width: dash ? 1.5 : 2, dash } });
// The styles that are not here are points joined by a line.
const STYLES = {
  line: fitLine(),
  fit: fitLine(),
  dashed: fitLine("dash"),
  "dash-dotted": fitLine("dashdot"),
  reference: fitLine("dash", "#666"),
  knee: { mode: "markers", marker: { color: BLUE, size: 10, symbol: "diamond-open" } },
  points: { mode: "markers", marker: { color: BLUE, size: 6 } },
};
const SYMBOLS = ["circle", "square", "triangle-up", "diamond"];
const MAX_ROWS = 80;

/** An outline for each run of places that have both edges, so that no band spans a gap. */
function bandOutline(places, low, high) {
  const runs = [[]];
  places.forEach((_, i) => (Number.isFinite(low[i] + high[i]) ? runs.at(-1).push(i) : runs.push([])));
  const around = (out, back) =>
    runs.filter((run) => run.length).flatMap((run) => [...run.map((i) => out[i]), ...run.map((i) => back[i]).reverse(), null]);
  return { x: around(places, places), y: around(low, high) };
}

/** An array's values along those of `dims` that it has. */
function ownValues(key, dims) {
  return valuesAlong(key, dims.filter((dim) => arrays[key].dims.includes(dim)));
}

function placesOf({ x, along, across }, chart) {
  return ownValues(x, [across, along]).map((value) => (typeof value === "string" ? value : chart.x.factor * value));
}

function joined(y, color) {
  // Markers are slow to draw, and a long line needs them only to show a value between two gaps.
  const hasLoneValue = y.some((value, i) => Number.isFinite(value) && !Number.isFinite(y[i - 1]) && !Number.isFinite(y[i + 1]));
  const isLong = y.length > 60;
  const mode = isLong && !hasLoneValue ? "lines" : "lines+markers";
  return { mode, line: { color, width: isLong ? 1 : 1.5 }, marker: { color, size: isLong ? 2.5 : 5 } };
}

/** One of plotly's traces for each series of `trace`. */
function plotlyTraces(trace, chart) {
  const { style, along, across, series } = trace;
  const count = across ? series.length : 1;
  const all = [placesOf(trace, chart), ...trace.y.map((key) => ownValues(key, [across, along]))];
  const length = all[0].length / (arrays[trace.x].dims.includes(across) ? count : 1);
  return (across ? series : [trace.name]).map((name, number) => {
    const [x, y, ...others] = all.map((values) => counting(length).map((i) => values[(number * length + i) % values.length]));
    const common = { x, y, name: plain(name), showlegend: Boolean(name) && y.some(Number.isFinite), meta: { style, along } };
    if (style in BANDS) {
      return { ...common, ...bandOutline(x, y, ...others), mode: "none", fill: "toself", fillcolor: BANDS[style] };
    }
    if (style === "label") {
      return { ...common, mode: "text", text: plain(name), textposition: "bottom center", cliponaxis: false, showlegend: false };
    }
    const color = content.colours.series[number];
    const placed = (values, bars) => (chart.is_sideways ? { x: values, y: x, error_x: bars } : { y: values, error_y: bars });
    if (style === "null bars") {
      const bars = { ...errorBars(y, y, ...others), color: BANDS["null band"], thickness: 8 };
      return { ...common, ...placed(y, bars), mode: "markers", marker: { color: "transparent" }, showlegend: false };
    }
    if (style === "estimates") {
      const marker = { color: `${color}59`, size: length > MAX_ROWS ? 5 : 10, symbol: SYMBOLS[number], line: { color, width: 1 } };
      return { ...common, ...placed(y, others.length ? { ...errorBars(y, ...others), color } : undefined), mode: "markers", marker };
    }
    return { ...common, ...(STYLES[style] ?? joined(y, color)) };
  });
}

/** The numbers by which plotly counts along `axis`. */
function levelOn(axis, value) {
  return axis.log ? Math.log10(value ?? NaN) : asNumber(value);
}

/** `letter` says which of plotly's axes shows `axis`. Without a `range`, it fits the traces. */
function plotlyAxis(axis, letter, traces, range) {
  const { names } = axis;
  const look = { automargin: letter === "y", autorange: !range && (axis.reversed ? "reversed" : true), range: range && endsOf(axis, range) };
  if (names.length) {
    const tickvals = multiples(Math.ceil(names.length / 12), 0, names.length - 1);
    const ends = endsOf({ reversed: letter === "y" }, [-0.5, names.length - 0.5]);
    return axisOf(axis.title, { ...look, autorange: false, range: ends, tickvals, ticktext: tickvals.map((i) => plain(names[i])) });
  }
  if (range && axis.ticks === "dates") {
    return axisOf(axis.title, { ...look, type: "date", range: look.range.map((time) => new Date(time).toISOString().slice(0, -1)) });
  }
  if (!axis.log) return axisOf(axis.title, look);
  const limits = range?.map((end) => 10 ** end) ?? extremes(traces.flatMap((trace) => trace[letter]).filter((value) => value > 0));
  return axisOf(axis.title, { ...look, type: "log", ...logTicks(...limits) });
}

/** What lies at `pixel` of a chart. In one that runs through the windows or the scales, a click chooses one. */
function pickInChart(chart, traces, pixel, projection) {
  const [along, across] = chart.is_sideways ? ["y", "x"] : ["x", "y"];
  const isChoice = ({ meta }) => chosenDims().includes(meta.along);
  const lines = traces.filter(({ meta }) => !(meta.style in BANDS) && !["label", "null bars"].includes(meta.style));
  const points = lines.flatMap((trace) => trace.x.map((_, index) => ({
    trace, index, [along]: levelOn(chart.x, trace[along][index]),
    // To choose a window, the pointer need not be on the line.
    [across]: isChoice(trace) ? projection.point(pixel)[across] : levelOn(chart.y, trace[across][index]),
  })));
  const found = projection.holds(pixel) && points[projection.nearest(points, pixel, lines.some(isChoice) ? Infinity : 30)];
  if (!found) return undefined;
  const { trace, index } = found;
  const text = `${chart.x.names[index] ?? numberText(trace[along][index])}: ${numberText(trace[across][index])}`;
  return { text, place: isChoice(trace) ? [[trace.meta.along, index]] : undefined };
}

/** A chart zooms along x alone, so that y fits whichever series is chosen. */
function chartScene(chart) {
  const traces = chart.traces.flatMap((trace) => plotlyTraces(trace, chart));
  const axes = chart.is_sideways ? { x: chart.y, y: chart.x } : { x: chart.x, y: chart.y };
  const shapes = Object.entries(axes).flatMap(([letter, { reference }]) => (reference === null ? [] : referenceLine(letter, valueAt(reference))));
  // A line at the window or the scale that is chosen, in a chart that runs through those.
  const through = !chart.is_sideways && chart.traces.find(({ along }) => chosenDims().includes(along));
  const chosen = through ? placesOf(through, chart)[state.place.get(through.along)] : NaN;
  shapes.push(...referenceLine("x", chosen, { color: "#999", width: 1 }));
  const whole = padded(traces.flatMap(({ x }) => x).map((x) => levelOn(chart.x, x)), chart.x.margin ?? 0.04);
  const hasLegend = traces.some((trace) => trace.showlegend);
  const top = hasLegend ? 28 : 10;
  const height = chart.is_sideways ? 60 + 30 * Math.min(chart.x.names.length, 12) : chart.panel === "below" ? 150 : 260;
  const layoutFor = (ranges) => ({
    height: top + height, showlegend: hasLegend, shapes,
    margin: { l: 65, r: 15, t: top, b: 45 },
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom", traceorder: "reversed", font: { size: 11 } },
    xaxis: plotlyAxis(axes.x, "x", traces, ranges.x),
    yaxis: plotlyAxis(axes.y, "y", traces),
  });
  return {
    axes: chart.is_sideways ? {} : { x: { whole, minSpan: spanOf(whole) / 1000 } },
    key: [[...state.place], chosenDims()],
    chosen: { x: levelOn(chart.x, chosen) },
    isEmpty: !traces.some((trace) => trace[chart.is_sideways ? "x" : "y"].some(Number.isFinite)),
    pick: (pixel, projection) => pickInChart(chart, traces, pixel, projection),
    figure: (ranges) => ({ traces, layout: layoutFor(ranges) }),
  };
}
