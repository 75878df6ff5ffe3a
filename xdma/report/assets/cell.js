// The chosen series: its estimate, its test, its flags in words, its charts and all its numbers.

const BANDS = { interval: "rgba(0,114,178,0.2)", "null band": "rgba(128,128,128,0.3)" };
const chartBoxes = content.charts.map(() => element("div"));

function placeName(dims) {
  return dims.map((dim) => `${dim} ${content.dims[dim][place.get(dim)]}`).join(", ");
}

/** A length in samples as a duration; nothing for any other variable. */
function durationText({ drawn }) {
  const isDuration = drawn?.duration_units && drawn.duration_units !== "samples";
  const duration = isDuration ? valueAt(drawn.array) : NaN;
  return Number.isNaN(duration) ? "" : `${Number(duration.toPrecision(3))} ${drawn.duration_units}`;
}

function bracketed(text) {
  return text && ` (${text})`;
}

/** The estimate and its interval, as two parts that each stay on one line. */
function estimateParts(variable) {
  const value = valueAt(variable.array);
  if (Number.isNaN(value)) return [`${variable.name}: no value`];
  const units = variable.drawn.duration_units ? "samples" : valueAt(variable.units);
  const estimate = `${variable.name} = ${numberText(value)} ${units}`.trim() + bracketed(durationText(variable));
  const ends = ["_low", "_high"].map((suffix) => variables.get(variable.name + suffix));
  const [low, high] = ends.map((end) => (end ? valueAt(end.array) : NaN));
  if (Number.isNaN(low)) return [estimate];
  return [estimate, " ", element("span", `(${content.level} interval: ${numberText(low)} to ${numberText(high)})`)];
}

function testText() {
  const test = variables.get(content.significance?.p_value);
  if (!test || Number.isNaN(valueAt(test.array))) return "";
  const text = `${test.meaning}: ${numberText(Number(valueAt(test.array).toPrecision(2)))}`;
  const { label, array, is_of_map: isOfMap } = content.significance;
  // Over many series a small p-value is not yet a finding.
  return isOfMap ? `${text}; ${valueAt(array) ? "" : "not "}${label}` : text;
}

function flagItems() {
  const bits = valueAt(variables.get("flag").array);
  const raised = content.flags.filter(({ mask }) => bits & mask);
  if (!raised.length) return [element("li", Number.isNaN(bits) ? "Masked." : "No flag is raised.", "hint")];
  return raised.map(({ name, words }) => element("li", `The series has ${words} (${name}).`, "notice"));
}

function tableRow(heading, ...texts) {
  const row = element("tr");
  row.append(Object.assign(element("th", heading), { scope: "row" }), ...texts.map((text) => element("td", text)));
  return row;
}

/** With the units, unless it ends in them, as "as a decimal year" does. */
function meaningText({ meaning, units }) {
  return meaning.endsWith(` ${valueAt(units)}`) ? meaning : meaning + bracketed(valueAt(units));
}

function numberRows(dims) {
  const placed = content.variables.filter(({ array }) => arrays[array].dims.every((dim) => dims.includes(dim)));
  return placed.map((variable) =>
    tableRow(variable.name, wordsFor(variable, valueAt(variable.array)) + bracketed(durationText(variable)), meaningText(variable)));
}

/** An outline for each run of places that have both edges, so that no band spans a gap. */
function bandOutline(places, low, high) {
  const runs = [[]];
  places.forEach((_, i) => (Number.isFinite(low[i] + high[i]) ? runs.at(-1).push(i) : runs.push([])));
  const around = (out, back) =>
    runs.filter((run) => run.length).flatMap((run) => [...run.map((i) => out[i]), ...run.map((i) => back[i]).reverse(), null]);
  return { x: around(places, places), y: around(low, high) };
}

function placesOf({ x, along }, chart) {
  return valuesAlong(x, [along]).map((value) => (typeof value === "string" ? plain(value) : chart.x_factor * value));
}

function chartTrace(trace, number, chart) {
  const { name, style, along } = trace;
  const x = placesOf(trace, chart);
  const [y, ...others] = trace.y.map((key) => (arrays[key].dims.includes(along) ? valuesAlong(key, [along]) : x.map(() => valueAt(key))));
  const common = { x, y, name: plain(name), showlegend: Boolean(name) && y.some(Number.isFinite), meta: along, hoverinfo: "x+y" };
  if (style in BANDS) {
    return { ...common, ...bandOutline(x, y, ...others), mode: "none", hoverinfo: "skip", fill: "toself", fillcolor: BANDS[style] };
  }
  if (style === "bars") {
    return { ...common, mode: "markers", marker: { color: BLUE, size: 8 }, error_y: others.length ? errorBars(y, ...others) : undefined };
  }
  if (style === "reference") return { ...common, mode: "lines", line: { color: "#666", width: 1.5, dash: "dash" } };
  if (style === "line") return { ...common, mode: "lines", line: { color: ORANGE, width: 2 } };
  if (style === "points") return { ...common, mode: "markers", marker: { color: BLUE, size: 6 } };
  const color = style === "one of several" ? [BLUE, GREEN, ORANGE][number % 3] : BLUE;
  // Markers are slow to draw, and a long line needs them only to show a value between two gaps.
  const hasLoneValue = y.some((value, i) => Number.isFinite(value) && !Number.isFinite(y[i - 1]) && !Number.isFinite(y[i + 1]));
  const isLong = x.length > 60;
  const mode = isLong && !hasLoneValue ? "lines" : "lines+markers";
  return { ...common, mode, line: { color, width: isLong ? 1 : 1.5 }, marker: { color, size: isLong ? 2.5 : 5 } };
}

/** The line at the window or the scale that is chosen, in a chart that runs through those. */
function chosenLine(chart, dims) {
  const trace = chart.traces.find(({ along, style }) => dims.includes(along) && style !== "bars");
  return trace ? referenceLine("x", placesOf(trace, chart)[place.get(trace.along)], { color: "#999", width: 1 }) : [];
}

function drawChart(chart, box, dims) {
  const traces = chart.traces.map((trace, number) => chartTrace(trace, number, chart));
  const scale = (axis) => {
    if (!chart[`log_${axis}`]) return {};
    return { type: "log", hoverformat: ".4~g", ...logTicks(...extremes(traces.flatMap((trace) => trace[axis]).filter((value) => value > 0))) };
  };
  const names = chart.traces[0].style === "bars" && { type: "category", autorange: false, range: [-0.5, traces[0].x.length - 0.5], automargin: true };
  const hasLegend = traces.some((trace) => trace.showlegend);
  const top = hasLegend ? 28 : 10;
  const layout = {
    font: FONT, width: box.clientWidth, height: top + (chart.is_low ? 150 : 260), hovermode: "closest", showlegend: hasLegend,
    margin: { l: 65, r: 15, t: top, b: 45 },
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom", traceorder: "reversed", font: { size: 11 } },
    xaxis: axisOf(chart.x_title, { ...scale("x"), autorange: chart.reversed_x ? "reversed" : true, ...names }),
    yaxis: axisOf(chart.y_title, { ...scale("y"), automargin: true }),
    shapes: [...referenceLine("y", chart.centre), ...chosenLine(chart, dims)],
  };
  // The box keeps its place when it is empty, so that the page does not jump from cell to cell.
  box.style.visibility = traces.some(({ y }) => y.some(Number.isFinite)) ? "" : "hidden";
  return Plotly.react(box, traces, layout, { ...PLOT_CONFIG, displayModeBar: false });
}

function showCell(dims) {
  const name = [content.place, placeName(dims)].filter(Boolean).join(", ");
  document.getElementById("cell-name").textContent = name || "The series";
  document.getElementById("estimate").replaceChildren(...estimateParts(variables.get(content.main)));
  document.getElementById("test").textContent = testText();
  document.getElementById("flags").replaceChildren(...flagItems());
  document.getElementById("numbers").replaceChildren(...numberRows(dims));
  return Promise.all(content.charts.map((chart, i) => drawChart(chart, chartBoxes[i], dims)));
}
