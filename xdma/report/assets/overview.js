// All series at once: a map, a table of colours, or points with their intervals.

const overview = content.overview;
const overviewBox = document.getElementById("overview");
const isList = overview.kind === "list";
const NO_VALUE = "#d1d1d1";
// One for each code of a variable that stands for words. The first is for "none".
const CODE_COLOURS = [
  "#f7f7f7", "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00",
  "#f0e442", "#332288", "#999933", "#882255", "#b5e2c4", "#6b4423", "#ffc2c2",
];
const ROW_HEIGHT = 13;
const MAP_MARGIN = { l: 55, r: 25, t: 25, b: 30 };

function shortened(name) {
  const most = overviewBox.clientWidth < 500 ? 16 : 28;
  return plain(name.length > most ? `${name.slice(0, most / 2 - 1)}…${name.slice(-most / 2)}` : name);
}

/** Places are counted and then named, so that two series of one name stay apart. */
function nameTicks(dim, most) {
  return (low, high) => {
    const tickvals = multiples(Math.ceil((high - low) / most), Math.max(low, 0), Math.min(high, sizeOf(dim) - 1));
    return { tickvals, ticktext: tickvals.map((i) => shortened(content.dims[dim][i])) };
  };
}

/** `sides` are the letters of the negative and the positive one. */
function degreeTicks(sides, most) {
  return (low, high) => {
    const least = (high - low) / most;
    const tickvals = multiples(least > 10 ? [15, 30, 60, 90, 180].find((step) => step >= least) ?? 360 : roundStep(least), low, high);
    const text = (degrees) => {
      const turned = Number((degrees - 360 * Math.round(degrees / 360)).toFixed(6));
      return `${Math.abs(turned)}°${turned % 180 ? sides[Number(turned > 0)] : ""}`;
    };
    return { tickvals, ticktext: tickvals.map(text) };
  };
}

/** An axis whose `ticksWithin` are chosen anew after each zoom. */
function tickedAxis(range, ticksWithin, more) {
  return { ...axisOf("", { range, ...ticksWithin(...extremes(range)), ...more }), ticksWithin };
}

function labelOf(variable) {
  const units = valueAt(variable.units);
  const { label } = variable.drawn;
  return units && !label.includes(units) ? `${label} (${units})` : label;
}

/** The values as they are coloured, their scale, and its bar. */
function colouring(variable, all, grey) {
  const { colours, log, undecided } = variable.drawn;
  const range = undecided && !switches.undecided.checked ? undecided.range_of_all : variable.drawn.range;
  const values = all.map((value, i) => (grey[i] ? NaN : value));
  const bar = { orientation: "h", thickness: 12, len: 0.9, y: 0, yanchor: "bottom", yref: "container", ypad: 4, exponentformat: "e" };
  if (variable.words) {
    const codes = Object.keys(variable.words).map(Number).sort((a, b) => a - b);
    const colorscale = codes.flatMap((_, i) => [i, i + 1].map((end) => [end / codes.length, CODE_COLOURS[i % CODE_COLOURS.length]]));
    const ticks = { tickvals: counting(codes.length), ticktext: codes.map((code) => plain(variable.words[code])) };
    const levels = values.map((code) => (Number.isNaN(code) ? NaN : codes.indexOf(code)));
    return { levels, low: -0.5, high: codes.length - 0.5, colorscale, colorbar: { ...bar, ...ticks } };
  }
  const colorscale = colours.map((colour, i) => [i / (colours.length - 1), colour]);
  if (!log) return { levels: values, low: range[0], high: range[1], colorscale, colorbar: bar };
  const { tickvals, ticktext } = logTicks(...range);
  const [low, high] = range.map(Math.log10);
  const levels = values.map((value) => Math.log10(Math.max(value, range[0])));
  return { levels, low, high, colorscale, colorbar: { ...bar, tickvals: tickvals.map(Math.log10), ticktext } };
}

function hoverWords(variable, value, isGrey) {
  return wordsFor(variable, value) + bracketed(isGrey ? variable.drawn.undecided.label : "");
}

/** Coloured cells at `x` and `y`, which are `width` pixels across in all, and their marks. Of a mesh, those are the places of its raster. */
function cells(variable, x, y, width) {
  const values = valuesAlong(variable.drawn.array, overview.dims);
  const grey = greyPlaces(variable);
  const scale = colouring(variable, values, grey);
  const { levels, low: zmin, high: zmax, colorscale, colorbar } = scale;
  const { raster } = overview;
  const rows = (ofCells) => {
    const flat = raster ? wholeArray(raster.cells).map((cell) => ofCells[cell]) : ofCells;
    return y.map((_, row) => flat.slice(row * x.length, (row + 1) * x.length));
  };
  const text = rows(values.map((value, i) => plain(hoverWords(variable, value, grey[i]))));
  const traces = [{ type: "heatmap", x, y, z: rows(levels), text, hoverinfo: "text", zmin, zmax, colorscale, colorbar }];
  if (grey.includes(true)) {
    const z = rows(grey.map((isGrey) => (isGrey ? 0 : NaN)));
    const plainGrey = [0, 1].map((end) => [end, variable.drawn.undecided.colour]);
    // It takes clicks too, since plotly drops the other trace if that has no value at all.
    traces.push({ type: "heatmap", x, y, z, text, hoverinfo: "text", zmin: 0, zmax: 1, colorscale: plainGrey, showscale: false });
  }
  const [cellAt, cellWidth] = raster ? [meshCell, (width * raster.cell_degrees) / (x.at(-1) - x[0])] : [gridCell(x, y), width / x.length];
  return { traces, shapes: markShapes(markedPlaces(variable, values, overview.dims), cellAt, cellWidth, (i) => inkOn(levels[i], scale)) };
}

function hoverTexts(variable, values, grey) {
  const names = isList || overview.dims.length === 1 ? content.dims[overview.dims[0]] : [];
  const perName = values.length / names.length;
  return values.map((value, i) => plain([names[Math.floor(i / perName)], hoverWords(variable, value, grey[i])].filter(Boolean).join(": ")));
}

function stations(variable) {
  const [x, y, values] = [overview.x, overview.y, variable.drawn.array].map((key) => valuesAlong(key, overview.dims));
  const grey = greyPlaces(variable);
  const scale = colouring(variable, values, grey);
  const { levels, low: cmin, high: cmax, colorscale, colorbar } = scale;
  const size = Math.max(3, Math.min(12, overviewBox.clientWidth / 4 / Math.sqrt(x.length)));
  const line = { width: size > 4 ? 0.5 : 0, color: "#333" };
  // Each trace keeps every place, so that a click's index is that of the series.
  const where = (isWanted) => x.map((east, i) => (isWanted(i) ? east : NaN));
  const common = { y, text: hoverTexts(variable, values, grey), mode: "markers", hoverinfo: "text" };
  const traces = [
    { ...common, x: where((i) => Number.isNaN(values[i])), marker: { color: NO_VALUE, size: 0.6 * size } },
    ...(grey.includes(true) ? [{ ...common, x: where((i) => grey[i]), marker: { color: variable.drawn.undecided.colour, size: 0.8 * size } }] : []),
    { ...common, x: where((i) => !Number.isNaN(levels[i])), marker: { color: levels, cmin, cmax, colorscale, colorbar, size, line, showscale: true } },
    ...markTraces(markedPlaces(variable, values, overview.dims), x, y, size, (i) => inkOn(levels[i], scale)),
  ];
  return { traces, shapes: [] };
}

/** One path, in which a point that is not a number lifts the pen. */
function coastShapes(layer) {
  const [x, y] = overview.coast.map(wholeArray);
  const move = (east, i) => (Number.isNaN(east) ? "" : `${Number.isFinite(x[i - 1]) ? "L" : "M"}${east.toFixed(3)},${y[i].toFixed(3)}`);
  return x.length ? [{ type: "path", path: x.map(move).join(""), layer, line: { color: "#333", width: 0.7 } }] : [];
}

function barHeight(variable) {
  return Object.keys(variable.words ?? {}).length > 2 ? 125 : 62;
}

/** The bar's own title would touch it, or drift away from it on a low map. */
function barTitle(variable, gap) {
  const beneathPlot = { xref: "paper", yref: "paper", x: 0.5, y: 0, yanchor: "top", yshift: -gap };
  return [{ text: plain(labelOf(variable)), font: { size: 13 }, showarrow: false, ...beneathPlot }];
}

function mapFigure(variable) {
  const [west, east, south, north] = overview.extent;
  const isGrid = overview.kind !== "points";
  const shape = (overview.aspect * (north - south)) / (east - west);
  const height = Math.max(60, Math.min(480, shape * (overviewBox.clientWidth - MAP_MARGIN.l - MAP_MARGIN.r)));
  const width = Math.min(height / shape, overviewBox.clientWidth);
  const { x, y } = overview.raster ?? overview;
  const { traces, shapes } = isGrid ? cells(variable, wholeArray(x), wholeArray(y), width) : stations(variable);
  const margin = { ...MAP_MARGIN, b: MAP_MARGIN.b + barHeight(variable), autoexpand: false };
  const frame = { showgrid: false, constrain: "domain", mirror: true };
  return {
    traces,
    layout: {
      height: height + margin.t + margin.b,
      margin,
      shapes: [...shapes, ...coastShapes(isGrid ? "above" : "below")],
      annotations: barTitle(variable, MAP_MARGIN.b),
      plot_bgcolor: isGrid ? NO_VALUE : "#fff",
      xaxis: tickedAxis([west, east], degreeTicks("WE", Math.max(2, width / 65)), frame),
      yaxis: tickedAxis([south, north], degreeTicks("SN", Math.max(2, height / 40)), { ...frame, scaleanchor: "x", scaleratio: overview.aspect }),
    },
  };
}

function rowsAxis(dim, more) {
  return tickedAxis([sizeOf(dim) - 0.5, -0.5], nameTicks(dim, MAX_ROWS), { automargin: true, tickfont: { size: 11 }, ...more });
}

function rowsHeight(dim) {
  return Math.max(ROW_HEIGHT * Math.min(sizeOf(dim), MAX_ROWS), Math.min(22 * sizeOf(dim), 440));
}

function tableFigure(variable) {
  const [rows, columns] = overview.dims;
  const width = overviewBox.clientWidth - 130;
  const { traces, shapes } = cells(variable, counting(sizeOf(columns)), counting(sizeOf(rows)), width);
  const names = { showgrid: false, side: "top", tickangle: -90, automargin: true, tickfont: { size: 11 } };
  return {
    traces,
    layout: {
      height: 120 + barHeight(variable) + rowsHeight(rows),
      margin: { l: 55, r: 15, t: 25, b: 10 + barHeight(variable) },
      shapes,
      annotations: barTitle(variable, 10),
      plot_bgcolor: NO_VALUE,
      xaxis: tickedAxis([-0.5, sizeOf(columns) - 0.5], nameTicks(columns, width / ROW_HEIGHT), names),
      yaxis: rowsAxis(rows, { showgrid: false }),
    },
  };
}

/** The overview's chart, with `variable` in place of the main one. Names run down the page, and dates across it. */
function listFigure(variable) {
  const { chart, dims } = overview;
  const [dim] = dims;
  const estimates = chart.traces.at(-1);
  const ends = ["_low", "_high"].map((suffix) => variables.get(variable.name + suffix)?.array);
  const keys = [variable.drawn.array, ...(ends.includes(undefined) ? [] : ends)];
  const [places, values] = [estimates.x, keys[0]].map((key) => valuesAlong(key, dims));
  const grey = greyPlaces(variable);
  const texts = hoverTexts(variable, values, grey);
  const letter = chart.is_sideways ? "x" : "y";
  const points = plotlyTraces({ ...estimates, y: keys }, chart).flatMap((trace, number, all) => {
    // A click gives a point's place among all values.
    const customdata = counting(sizeOf(dim)).map((row) => row * all.length + number);
    const only = (isGrey) => ({
      ...trace, customdata, text: customdata.map((i) => texts[i]), hoverinfo: "text",
      [letter]: customdata.map((i) => (grey[i] === isGrey ? values[i] : NaN)),
    });
    if (!grey.includes(true)) return [only(false)];
    const color = variable.drawn.undecided.colour;
    const bars = trace[`error_${letter}`];
    const greyed = { marker: { ...trace.marker, color, line: { color, width: 1 } }, [`error_${letter}`]: bars && { ...bars, color }, showlegend: false };
    return [{ ...only(true), ...greyed }, only(false)];
  });
  const bands = variable.name === content.main ? chart.traces.slice(0, -1).flatMap((trace) => plotlyTraces(trace, chart)) : [];
  const [x, y] = chart.is_sideways ? [values, places] : [places, values];
  const marks = markTraces(markedPlaces(variable, values, dims), x, y, points[0].marker.size, () => INK);
  const codes = variable.words && { tickvals: Object.keys(variable.words), ticktext: Object.values(variable.words).map(plain) };
  const valueAxis = axisOf(labelOf(variable), { automargin: true, uirevision: variable.name, ...codes });
  const dates = nameTicks(dim, overviewBox.clientWidth / 130);
  const count = Math.max(estimates.series.length, 1);
  return {
    traces: [...bands, ...points, ...marks],
    layout: {
      height: chart.is_sideways ? 75 + (rowsHeight(dim) * (1 + count)) / 2 : 340,
      margin: { l: 55, r: 15, t: 25, b: 50 },
      showlegend: count > 1,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
      shapes: referenceLine(letter, variable.drawn.centre),
      xaxis: chart.is_sideways ? valueAxis : tickedAxis([-1, sizeOf(dim)], dates, { automargin: true }),
      yaxis: chart.is_sideways ? rowsAxis(dim) : valueAxis,
    },
  };
}

async function drawOverview() {
  const figure = isList ? listFigure : overview.kind === "table" ? tableFigure : mapFigure;
  const { traces, layout } = figure(mapped());
  const common = { font: FONT, width: overviewBox.clientWidth, showlegend: false, hovermode: "closest", uirevision: "kept" };
  await Plotly.react(overviewBox, traces, { ...common, ...layout }, PLOT_CONFIG);
  await renewTicks();
}

/** Gives a zoomed axis the names or degrees that now have room. */
function renewTicks() {
  const changes = ["xaxis", "yaxis"].flatMap((name) => {
    const { ticksWithin, range, tickvals } = overviewBox.layout[name];
    const ticks = ticksWithin?.(...extremes(range));
    if (!ticks || String(ticks.tickvals) === String(tickvals)) return [];
    return Object.entries(ticks).map(([key, value]) => [`${name}.${key}`, value]);
  });
  return changes.length && Plotly.relayout(overviewBox, Object.fromEntries(changes));
}
