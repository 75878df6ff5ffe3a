// The overview as a map: of a grid, of a mesh, or of stations.

const MAP_MARGIN = { l: 48, r: 18, t: 8, b: 30 };
const MAX_MAP_HEIGHT = 480;
const STATION_REACH_PIXELS = 24;
const isMap = ["grid", "mesh", "points"].includes(overview.kind);
// The copies of a global map that a view can reach.
const TURNS = overview.wraps ? [-360, 0, 360] : [0];

/** The longitude and the latitude of each series. */
const mapPoints = !isMap ? [] : zipPoints(...[overview.x, overview.y].map((key) => valuesAlong(key, overview.dims)));
const mapTiles = isMap && overview.kind !== "points" && tilesOnEarth();

/** The cells of a grid, or the pixels of a mesh's raster. */
function tilesOnEarth() {
  const { raster } = overview;
  const [x, y] = [(raster ?? overview).x, (raster ?? overview).y].map(wholeArray);
  // Some grids repeat their first meridian at the end.
  const once = x.filter((east) => !overview.wraps || east < x[0] + 359.999);
  const numberOf = (row, column) => row * x.length + (column % once.length);
  const cellOf = raster ? (row, column) => arrays[raster.cells].values[numberOf(row, column)] : numberOf;
  const [across, up] = [edgesOf(TURNS.flatMap((turn) => once.map((east) => east + turn))), edgesOf(y)];
  const step = (edges) => raster?.cell_degrees ?? spanOf(extremes(edges)) / (edges.length - 1);
  return { ...tilesOf(across, up, cellOf), degrees: { x: step(across), y: step(up) } };
}

/** `sides` are the letters of the negative and the positive one. */
function degreesText(degrees, sides, decimals = 6) {
  const turned = Number(near(degrees, 0).toFixed(decimals));
  return `${Math.abs(turned)}°${turned % 180 ? sides[Number(turned > 0)] : ""}`;
}

function degreeAxis(range, sides, most) {
  const least = spanOf(range) / Math.max(2, most);
  const tickvals = multiples(least > 10 ? [15, 30, 60, 90, 180].find((step) => step >= least) ?? 360 : roundStep(least), ...range);
  return axisOf("", { range, tickvals, ticktext: tickvals.map((degrees) => degreesText(degrees, sides)), showgrid: false, mirror: true });
}

/** One path of the lines in view. A point that is not a number lifts the pen. */
function coastShapes(ranges, layer) {
  const [x, y] = overview.coast.map(wholeArray);
  const path = TURNS.flatMap((turn) => {
    const touches = (a, b, [low, high]) => Math.max(a, b) >= low && Math.min(a, b) <= high;
    const isShown = (i) => touches(x[i - 1] + turn, x[i] + turn, ranges.x) && touches(y[i - 1], y[i], ranges.y);
    const corner = (i) => `${(x[i] + turn).toFixed(3)},${y[i].toFixed(3)}`;
    return x.map((_, i) => (isShown(i) ? `${isShown(i - 1) ? "" : `M${corner(i - 1)}`}L${corner(i)}` : ""));
  }).join("");
  return path ? [{ name: "coast", type: "path", path, layer, line: { color: "#333", width: 0.7 } }] : [];
}

function drawnCells({ shown }, scale, ranges, projection) {
  const { degrees, cellAt } = mapTiles;
  const size = Math.min((degrees.x * projection.width) / spanOf(ranges.x), (degrees.y * projection.height) / spanOf(ranges.y));
  const shapes = cellMarks(shown, (i) => inkOn(scale.levels[i], scale), projection, { points: mapPoints, size, cellAt });
  return { traces: mapTiles.traces(ranges, scale, shown.undecided), shapes: [...shapes, ...coastShapes(ranges, "above")] };
}

function drawnStations({ values, shown }, scale, ranges, projection) {
  const { levels, low: cmin, high: cmax, colorscale } = scale;
  const spots = spotsAt(mapPoints, projection);
  const size = clamp(projection.width / 3 / Math.sqrt(spots.filter(({ index }) => !Number.isNaN(values[index])).length), 5, 13);
  const trace = (isWanted, markerOf) => {
    const own = spots.filter(({ index }) => isWanted(index));
    const points = own.map((spot) => projection.point(spot));
    return { x: points.map(({ x }) => x), y: points.map(({ y }) => y), mode: "markers", marker: markerOf(own.map(({ index }) => index)) };
  };
  const line = { width: size > 6 ? 0.5 : 0.2, color: "#333" };
  const traces = [
    trace((i) => Number.isNaN(values[i]), () => ({ color: NO_VALUE, size: 0.6 * size })),
    trace((i) => shown.undecided[i], () => ({ color: content.colours.undecided, size: 0.8 * size })),
    trace((i) => !Number.isNaN(levels[i]), (own) => ({ color: own.map((i) => levels[i]), cmin, cmax, colorscale, size, line })),
  ];
  const shapes = pointMarks(shown, (i) => inkOn(levels[i], scale), projection, { points: mapPoints, size });
  return { traces, shapes: [...shapes, ...coastShapes(ranges, "below")] };
}

function mapSize(variable, boxWidth) {
  const [west, east, south, north] = overview.extent;
  const shape = (overview.aspect * (north - south)) / (east - west);
  const room = boxWidth - MAP_MARGIN.l - MAP_MARGIN.r;
  const height = Math.round(clamp(shape * room, 60, MAX_MAP_HEIGHT));
  const width = Math.round(clamp(height / shape, 60, room));
  const spare = Math.floor((room - width) / 2);
  const margin = { ...MAP_MARGIN, l: MAP_MARGIN.l + spare, r: MAP_MARGIN.r + room - width - spare, b: MAP_MARGIN.b + barHeight(variable) };
  return { width, height, margin };
}

function mapScene(field, boxWidth) {
  const [west, east, south, north] = overview.extent;
  const size = mapSize(field.variable, boxWidth);
  const scene = {
    axes: { x: { whole: [west, east], wraps: overview.wraps }, y: { whole: [south, north], minSpan: mapTiles ? mapTiles.degrees.y : 0.01 } },
    keepsShape: true,
    size,
    chosen: mapPoints[flatPlace(overview.dims)],
    pick(pixel, projection) {
      if (!projection.holds(pixel)) return undefined;
      return picked(mapTiles ? mapTiles.cellAt(projection.point(pixel)) : projection.nearest(mapPoints, pixel, STATION_REACH_PIXELS));
    },
    figure(ranges) {
      const scale = colourScale(field.variable, field.values, field.shown.undecided);
      const { traces, shapes } = (mapTiles ? drawnCells : drawnStations)(field, scale, ranges, projectionFor(scene, ranges));
      const bar = colourBar(field.variable, scale, size, MAP_MARGIN.b);
      const layout = sizedLayout(scene, {
        shapes: [...shapes, ...bar.arrows],
        annotations: bar.annotations,
        plot_bgcolor: mapTiles ? NO_VALUE : "#fff",
        xaxis: degreeAxis(ranges.x, "WE", size.width / 65),
        yaxis: degreeAxis(ranges.y, "SN", size.height / 40),
      });
      return { traces: [...traces, ...bar.traces], layout };
    },
  };
  return scene;
}
