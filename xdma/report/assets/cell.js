// The chosen series: its estimate, its flags in words, its charts and all its numbers.

const BANDS = { interval: "rgba(0,114,178,0.2)", "null band": "rgba(128,128,128,0.3)" };

function placeName(dims) {
  return dims.map((dim) => `${dim} ${content.dims[dim].labels[place.get(dim)]}`).join(", ");
}

function valueText(variable) {
  const value = valueAt(variable.array);
  return variable.words?.[value]?.replaceAll("_", " ") ?? numberText(value);
}

function estimateText(variable) {
  const value = valueAt(variable.array);
  if (Number.isNaN(value)) return `${variable.name}: no value`;
  const ends = ["_low", "_high"].map((suffix) => variables.get(variable.name + suffix));
  const [low, high] = ends.map((end) => (end ? valueAt(end.array) : NaN));
  const interval = Number.isNaN(low) ? "" : ` (${content.level} interval: ${numberText(low)} to ${numberText(high)})`;
  return `${variable.name} = ${`${valueText(variable)} ${variable.units}`.trim()}${interval}`;
}

function flagItems() {
  const bits = valueAt(variables.get("flag").array);
  const raised = content.flags.filter(({ mask }) => bits & mask);
  if (!raised.length) return [element("li", Number.isNaN(bits) ? "Masked." : "No flag is raised.")];
  return raised.map(({ name, words }) => element("li", `The series has ${words} (${name}).`));
}

function numberRows(dims) {
  const placed = content.variables.filter(({ array }) => arrays[array].dims.every((dim) => dims.includes(dim)));
  return placed.map((variable) => {
    const row = document.createElement("tr");
    const meaning = variable.units ? `${variable.meaning} (${variable.units})` : variable.meaning;
    row.append(element("th", variable.name), element("td", valueText(variable)), element("td", meaning));
    row.firstChild.scope = "row";
    return row;
  });
}

function chartTraces({ name, style, along, x, y }, factor) {
  const places = valuesAlong(x, [along]).map((value) => (typeof value === "string" ? plain(value) : factor * value));
  const [first, second, third] = y.map((key) => valuesAlong(key, [along]));
  const common = { x: places, name: plain(name), meta: along };
  if (style in BANDS) {
    const edge = { ...common, mode: "lines", line: { width: 0 }, hoverinfo: "skip" };
    return [{ ...edge, y: first, showlegend: false }, { ...edge, y: second, fill: "tonexty", fillcolor: BANDS[style] }];
  }
  if (style === "bars") {
    const error_y = third && errorBars(first, second, third);
    return [{ ...common, y: first, mode: "markers", marker: { color: BLUE, size: 8 }, error_y }];
  }
  if (style === "reference") return [{ ...common, y: first, mode: "lines", line: { color: "#666", width: 1.5, dash: "dash" } }];
  const mode = { points: "markers", line: "lines", joined: "lines+markers" }[style];
  const color = style === "line" ? ORANGE : BLUE;
  return [{ ...common, y: first, mode, line: { color, width: 1.5 }, marker: { color, size: places.length > 60 ? 2.5 : 5 } }];
}

function drawChart(chart, box) {
  const scale = (log) => (log ? { type: "log", nticks: 5, minorloglabels: "complete", tickformat: "~g" } : {});
  const layout = {
    font: FONT, height: 300, hovermode: "closest", showlegend: true,
    margin: { l: 55, r: 15, t: 30, b: 45 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "reversed" },
    xaxis: axisOf(chart.x_title, { ...scale(chart.log_x), autorange: chart.reversed_x ? "reversed" : true }),
    yaxis: axisOf(chart.y_title, scale(chart.log_y)),
    shapes: referenceLine("y", chart.centre),
  };
  return Plotly.react(box, chart.traces.flatMap((trace) => chartTraces(trace, chart.x_factor)), layout, { ...PLOT_CONFIG, displayModeBar: false });
}

function showCell(dims) {
  const name = [content.place, placeName(dims)].filter(Boolean).join(", ");
  document.getElementById("cell-name").textContent = name || "The series";
  document.getElementById("estimate").textContent = estimateText(variables.get(content.main));
  document.getElementById("flags").replaceChildren(...flagItems());
  document.getElementById("numbers").replaceChildren(...numberRows(dims));
  const boxes = document.getElementById("charts").children;
  return Promise.all(content.charts.map((chart, i) => drawChart(chart, boxes[i])));
}
