// The marks of xdma's pictures: a dot where significant, a cross where not tested, strokes where flagged.

// Marks that lie closer would merge, so finer cells are sampled at this spacing.
const MIN_MARK_PIXELS = 7;
const MAX_MARK_PIXELS = 16;

/** What the test says of each series along `dims`; nothing if there was none. */
function verdictsAlong(dims) {
  const { significance } = content;
  return significance ? valuesAlong(significance.array, dims).map((number) => significance.verdicts[number]) : [];
}

function isTested(variable) {
  return Boolean(content.significance?.variables.includes(variable.name));
}

/** For each of `MARKS`, whether each series of the overview has it. A cross stands for its flag too. */
function marksOf(variable, values) {
  const { ignored_flags: ignored, undecided } = variable.drawn;
  const verdicts = isTested(variable) ? verdictsAlong(overview.dims) : [];
  const bits = valuesAlong(variables.get("flag").array, overview.dims);
  const untested = verdicts.map(({ kind }) => kind === "untested");
  return {
    significant: verdicts.map(({ kind }) => kind === "significant"),
    untested,
    flagged: values.map((value, i) => !Number.isNaN(value) && Boolean(bits[i] & ~ignored) && !untested[i]),
    undecided: undecided ? valuesAlong(undecided.array, overview.dims).map(Boolean) : [],
  };
}

/** A spot for each series in view. A spot is a pixel, and the `index` of the series that it marks. */
function spotsAt(points, projection) {
  return points.map((point, index) => ({ ...projection.pixel(point), index })).filter((spot) => projection.holds(spot));
}

/** Spots at even steps, for cells that are too small for a mark each. */
function latticeSpots(projection, cellAt) {
  const steps = (length) => counting(Math.floor(length / MIN_MARK_PIXELS)).map((i) => (i + 0.5) * MIN_MARK_PIXELS);
  const pixels = steps(projection.height).flatMap((y) => steps(projection.width).map((x) => ({ x, y })));
  return pixels.map((pixel) => ({ ...pixel, index: cellAt(projection.point(pixel)) }));
}

/** `spots`, and one of `others` in each patch that those miss. */
function withLoneSpots(spots, others) {
  const taken = new Set();
  const square = ({ x, y }, right = 0, down = 0) => `${Math.floor(x / MIN_MARK_PIXELS) + right} ${Math.floor(y / MIN_MARK_PIXELS) + down}`;
  const take = (spot) => [-1, 0, 1].forEach((right) => [-1, 0, 1].forEach((down) => taken.add(square(spot, right, down))));
  spots.forEach(take);
  const lone = [];
  for (const spot of others) {
    if (taken.has(square(spot))) continue;
    take(spot);
    lone.push(spot);
  }
  return [...spots, ...lone];
}

/** The marks of cells that are `size` pixels wide, whose middles are `points`. */
function cellMarks(marks, inkAt, projection, { points, size, cellAt }) {
  const spots = spotsAt(points, projection);
  const lattice = size < MIN_MARK_PIXELS && latticeSpots(projection, cellAt);
  const spotsOf = (mark) => {
    const marked = (all) => all.filter(({ index }) => marks[mark][index]);
    return !lattice ? marked(spots) : withLoneSpots(marked(lattice), marked(spots));
  };
  // These strokes join those of the next cells, and leave the middle free for a dot.
  const hatch = [[[-1, 0], [0, -1]], [[0, 1], [1, 0]]];
  return markShapes(spotsOf, inkAt, projection, clamp(size, MIN_MARK_PIXELS, MAX_MARK_PIXELS), hatch);
}

function pointMarks(marks, inkAt, projection, { points, size }) {
  const spots = spotsAt(points, projection);
  return markShapes((mark) => spots.filter(({ index }) => marks[mark][index]), inkAt, projection, size, [[[-1, 1], [1, -1]]]);
}

/** A few long paths draw far faster than points. The lines of a mark reach from -1 to 1. */
function markShapes(spotsOf, inkAt, { width, height }, size, strokes) {
  const shape = (name, spots, lines, reach, look) => {
    const corner = ({ x, y }, [right, down]) => `${((x + reach * right) / width).toFixed(5)},${(1 - (y + reach * down) / height).toFixed(5)}`;
    const path = spots.flatMap((spot) => lines.map((line) => `M${line.map((one) => corner(spot, one)).join("L")}`)).join("");
    return { name, type: "path", xref: "paper", yref: "paper", path, ...look };
  };
  const circle = [counting(8).map((i) => [Math.cos((i * Math.PI) / 4), Math.sin((i * Math.PI) / 4)])];
  const cross = [[[-1, -1], [1, 1]], [[-1, 1], [1, -1]]];
  const [dots, crosses, flags] = ["significant", "untested", "flagged"].map(spotsOf);
  const inked = [INK, "#fff"].flatMap((color) => {
    const own = (spots) => spots.filter(({ index }) => inkAt(index) === color);
    return [
      shape("flagged", own(flags), strokes, size / 2, { line: { color, width: 0.6 } }),
      shape("significant", own(dots), circle, Math.max(1.2, 0.19 * size), { fillcolor: color, line: { width: 0 } }),
    ];
  });
  const arm = Math.max(2, 0.33 * size);
  return [
    ...inked,
    shape("halo", crosses, cross, arm, { line: { color: "#fff", width: arm + 0.5 } }),
    shape("untested", crosses, cross, arm, { line: { color: content.colours.untested, width: 0.7 * arm } }),
  ].filter(({ path }) => path);
}
