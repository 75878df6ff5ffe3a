// The overview of series that have names: points with their intervals, or a table of colours.

// A finger needs more room than a mouse.
const ROW_HEIGHT = matchMedia("(pointer: coarse)").matches ? 20 : 14;
const NAME_FONT = { size: 11 };
// A list of more than `MAX_ROWS` shows so many, and scrolls.
const SCROLLED_ROWS = 26;
const ruler = document.createElement("canvas").getContext("2d");

function shortened(name, boxWidth) {
  const most = boxWidth < 500 ? 16 : 28;
  return name.length > most ? `${name.slice(0, most / 2 - 1)}…${name.slice(-most / 2)}` : name;
}

/** The margin that the names along `dim` need. */
function namesRoom(dim, boxWidth) {
  ruler.font = `${NAME_FONT.size}px ${FONT.family}`;
  const longest = content.dims[dim].map((name) => shortened(name, boxWidth)).sort((a, b) => b.length - a.length).slice(0, MAX_ROWS);
  return 14 + Math.ceil(Math.max(...longest.map((name) => ruler.measureText(name).width)));
}

function placesAxis(dim, more) {
  return { whole: [-0.5, sizeOf(dim) - 0.5], minSpan: 2, ...more };
}

/** Places are counted and then named, so that two series of one name stay apart. */
function namedAxis(dim, ends, most, boxWidth, more) {
  const [low, high] = extremes(ends);
  const tickvals = multiples(Math.ceil((high - low) / most - 1e-6), Math.max(low, 0), Math.min(high, sizeOf(dim) - 1));
  const ticktext = tickvals.map((i) => plain(shortened(content.dims[dim][i], boxWidth)));
  return axisOf("", { range: ends, tickvals, ticktext, tickfont: NAME_FONT, ...more });
}

function rowsHeight(count) {
  return Math.max(ROW_HEIGHT * count, Math.min(22 * count, 440));
}

/** The place along `dim` that is nearest to `value`. */
function placeNear(dim, value) {
  return clamp(Math.round(value), 0, sizeOf(dim) - 1);
}

function tableScene({ variable, values, shown }, boxWidth) {
  const [rows, columns] = overview.dims;
  const margin = { l: namesRoom(rows, boxWidth), r: 15, t: namesRoom(columns, boxWidth), b: 10 + barHeight(variable) };
  const size = { width: boxWidth - margin.l - margin.r, height: rowsHeight(Math.min(sizeOf(rows), MAX_ROWS)), margin };
  const tiles = tilesOf(...[columns, rows].map((dim) => edgesOf(counting(sizeOf(dim)))), (row, column) => row * sizeOf(columns) + column);
  const scene = {
    axes: { x: placesAxis(columns), y: placesAxis(rows, { reversed: true }) },
    scrolls: true,
    size,
    chosen: { x: state.place.get(columns), y: state.place.get(rows) },
    /** A click on a name chooses its row or its column. */
    pick(pixel, projection) {
      if (pixel.x > size.width || pixel.y > size.height || (pixel.x < 0 && pixel.y < 0)) return undefined;
      const { x, y } = projection.point(pixel);
      const row = pixel.y < 0 ? scene.chosen.y : placeNear(rows, y);
      return picked(row * sizeOf(columns) + (pixel.x < 0 ? scene.chosen.x : placeNear(columns, x)));
    },
    figure(ranges) {
      const scale = colourScale(variable, values, shown.undecided);
      const points = values.map((_, i) => ({ x: i % sizeOf(columns), y: Math.floor(i / sizeOf(columns)) }));
      const cells = { points, size: Math.min(size.width / spanOf(ranges.x), size.height / spanOf(ranges.y)), cellAt: tiles.cellAt };
      const bar = colourBar(variable, scale, size, 10);
      const layout = sizedLayout(scene, {
        shapes: [...cellMarks(shown, (i) => inkOn(scale.levels[i], scale), projectionFor(scene, ranges), cells), ...bar.arrows],
        annotations: bar.annotations,
        plot_bgcolor: NO_VALUE,
        xaxis: namedAxis(columns, ranges.x, size.width / 12, boxWidth, { showgrid: false, side: "top", tickangle: -90 }),
        yaxis: namedAxis(rows, ranges.y.toReversed(), size.height / 12, boxWidth, { showgrid: false }),
      });
      return { traces: [...tiles.traces(ranges, scale, shown.undecided), ...bar.traces], layout };
    },
  };
  return scene;
}

/** The points of one of plotly's traces that `isKept` by their position, with their error bars. */
function partOf(trace, isKept) {
  const some = (values) => values.filter((_, i) => isKept(i));
  const bars = (all) => all && { ...all, array: some(all.array), arrayminus: some(all.arrayminus) };
  return { ...trace, x: some(trace.x), y: some(trace.y), error_x: bars(trace.error_x), error_y: bars(trace.error_y) };
}

function greyed(trace) {
  const color = content.colours.undecided;
  const bars = (all) => all && { ...all, color };
  const marker = { ...trace.marker, color, line: { color, width: 1 } };
  return { ...trace, marker, error_x: bars(trace.error_x), error_y: bars(trace.error_y), showlegend: false };
}

function listSize({ is_sideways: isSideways }, variable, count, boxWidth) {
  const [dim] = overview.dims;
  const rows = sizeOf(dim) > MAX_ROWS ? SCROLLED_ROWS : sizeOf(dim);
  const margin = { l: isSideways ? namesRoom(dim, boxWidth) : 65, r: 20, t: count > 1 ? 28 : 8, b: 50 };
  const width = boxWidth - margin.l - margin.r;
  const title = wrapped(labelOf(variable), isSideways ? width + 2 * margin.r : 280);
  margin[isSideways ? "b" : "l"] += 17 * (title.split("\n").length - 1);
  return { rows, title, width: boxWidth - margin.l - margin.r, height: isSideways ? (rowsHeight(rows) * (1 + count)) / 2 : 280, margin };
}

/** The overview's chart, with the mapped variable in place of the main one. Names run down the page, and dates across it. */
function listScene({ variable, values, shown }, boxWidth) {
  const { chart, dims } = overview;
  const [dim] = dims;
  const { interval, reference, log } = variable.drawn;
  const estimates = chart.traces.at(-1);
  const bands = variable.name === content.main ? chart.traces.slice(0, -1) : [];
  const count = Math.max(estimates.series.length, 1);
  const [along, across] = chart.is_sideways ? ["y", "x"] : ["x", "y"];
  const size = listSize(chart, variable, count, boxWidth);
  const level = (value) => (log ? Math.log10(value) : value);
  const points = valuesAlong(estimates.x, dims).map((place, i) => ({ [along]: place, [across]: level(values[i]) }));
  const edges = [...interval, ...bands.flatMap(({ y }) => y)].flatMap((key) => valuesAlong(key, dims));
  const codes = Object.keys(variable.words ?? {}).map(Number);
  const whole = padded([...values, ...edges, ...codes, reference ?? NaN].map(level), codes.length ? 0.15 : 0.05);
  const home = chart.is_sideways ? [-0.5, size.rows - 0.5] : undefined;
  const scene = {
    axes: { [along]: placesAxis(dim, { home, reversed: chart.is_sideways }), [across]: { whole, isOfValues: true } },
    scrolls: chart.is_sideways,
    size,
    chosen: points[flatPlace(dims)],
    /** A click anywhere in a row chooses it, on its name too. */
    pick(pixel, projection) {
      if (!isWithin(pixel[along], [0, chart.is_sideways ? size.height : size.width])) return undefined;
      const first = count * placeNear(dim, projection.point(pixel)[along]);
      const isOnName = !projection.holds(pixel);
      return picked(first + (isOnName ? flatPlace(dims) % count : projection.nearest(points.slice(first, first + count), pixel) ?? 0));
    },
    figure(ranges) {
      const isInView = (row) => isWithin(row, around(middleOf(ranges[along]), spanOf(ranges[along]) + 1));
      const markerSize = (chart.is_sideways ? size.height : size.width) / spanOf(ranges[along]) < 10 ? 6 : 10;
      const traces = plotlyTraces({ ...estimates, y: [variable.drawn.array, ...interval] }, chart).flatMap((plain, number) => {
        const trace = { ...plain, marker: { ...plain.marker, size: markerSize } };
        const only = (isGrey) => partOf(trace, (row) => isInView(row) && Boolean(shown.undecided[row * count + number]) === isGrey);
        return [greyed(only(true)), only(false)];
      });
      const behind = bands.flatMap((band) => plotlyTraces(band, chart)).map((trace) => partOf(trace, isInView));
      const words = variable.words && { tickvals: codes, ticktext: codes.map((code) => plain(variable.words[code])) };
      const logarithmic = log && { type: "log", ...logTicks(...ranges[across].map((end) => 10 ** end)) };
      const names = chart.is_sideways ? [ranges.y.toReversed(), size.height / 12] : [ranges.x, boxWidth / 130];
      const layout = sizedLayout(scene, {
        showlegend: count > 1,
        legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
        shapes: [...referenceLine(across, reference), ...pointMarks(shown, () => INK, projectionFor(scene, ranges), { points, size: markerSize })],
        [`${along}axis`]: namedAxis(dim, ...names, boxWidth),
        [`${across}axis`]: axisOf(size.title, { range: ranges[across], ...words, ...logarithmic }),
      });
      return { traces: [...behind, ...traces], layout };
    },
  };
  return scene;
}
