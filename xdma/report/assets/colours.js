// A variable's colours, and the bar that explains them.

const NO_VALUE = "#d1d1d1";
// Below this brightness a colour gets white marks.
const DARK = 0.33;
// The bar's distance from its title, and its thickness.
const BAR = { gap: 22, thickness: 12 };

/** The `levels` by which `values` are coloured, from `low` to `high`. Those that are `grey` have none. */
function colourScale(variable, values, grey) {
  const { colours, log, undecided } = variable.drawn;
  const shown = values.map((value, i) => (grey[i] ? NaN : value));
  if (variable.words) {
    const codes = Object.keys(variable.words).map(Number).sort((a, b) => a - b);
    const colorscale = colours.flatMap((colour, i) => [i, i + 1].map((end) => [end / codes.length, colour]));
    const ticks = { tickvals: counting(codes.length), ticktext: codes.map((code) => plain(variable.words[code])) };
    const levels = shown.map((code) => (Number.isNaN(code) ? NaN : codes.indexOf(code)));
    return { levels, low: -0.5, high: codes.length - 0.5, colorscale, ticks, isClipped: [false, false] };
  }
  const range = undecided && state.hidden.has("undecided") ? undecided.range_of_all : variable.drawn.range;
  const colorscale = colours.map((colour, i) => [i / (colours.length - 1), colour]);
  // The page's numbers have fewer digits than the range.
  const slack = (end) => 1e-6 * Math.abs(end);
  const isClipped = [shown.some((value) => value < range[0] - slack(range[0])), shown.some((value) => value > range[1] + slack(range[1]))];
  if (!log) return { levels: shown, low: range[0], high: range[1], colorscale, ticks: {}, isClipped };
  const { tickvals, ticktext } = logTicks(...range, variable.drawn.reference);
  const [low, high] = range.map(Math.log10);
  const levels = shown.map((value) => Math.log10(Math.max(value, range[0])));
  return { levels, low, high, colorscale, ticks: { tickvals: tickvals.map(Math.log10), ticktext }, isClipped };
}

/** The colour of a mark on `level`. */
function inkOn(level, { colorscale, low, high }) {
  if (Number.isNaN(level)) return INK;
  const share = (level - low) / (high - low);
  const [, colour] = colorscale.find(([end]) => end >= share) ?? colorscale.at(-1);
  const [red, green, blue] = [1, 3, 5].map((i) => parseInt(colour.slice(i, i + 2), 16) / 255);
  return 0.299 * red + 0.587 * green + 0.114 * blue < DARK ? "#fff" : INK;
}

/** Of the bar with its title and its ticks. */
function barHeight(variable) {
  return Object.keys(variable.words ?? {}).length > 3 ? 135 : 62;
}

/** A bar `gap` pixels beneath a plot, with an arrow at each end beyond which there are values. */
function colourBar(variable, scale, { width, height, margin }, gap) {
  const [label, room] = [labelOf(variable), width + 2 * Math.min(margin.l, margin.r)];
  const length = Math.min(520, room - 50);
  const top = gap + BAR.gap;
  const colorbar = {
    orientation: "h", thickness: BAR.thickness, lenmode: "pixels", len: length, xpad: 0, ypad: 0, outlinewidth: 0.5,
    x: 0.5, y: -top / height, yanchor: "top", ticks: "outside", ticklen: 3, ticklabeloverflow: "allow", exponentformat: "e", ...scale.ticks,
  };
  const { low: cmin, high: cmax, colorscale } = scale;
  // On a trace of its own, the bar stays when no value is in view.
  const trace = { x: [null], y: [null], mode: "markers", marker: { color: [cmin], cmin, cmax, colorscale, colorbar, showscale: true } };
  const beneath = { xref: "paper", yref: "paper" };
  const arrows = [-1, 1].filter((_, end) => scale.isClipped[end]).map((side) => {
    const x = (side * length) / 2;
    return {
      ...beneath, name: side < 0 ? "below" : "above", type: "path", xsizemode: "pixel", ysizemode: "pixel", xanchor: 0.5, yanchor: 0,
      path: `M${x},${-top}L${x + 14 * side},${-top - BAR.thickness / 2}L${x},${-top - BAR.thickness}Z`,
      fillcolor: colorscale.at(side < 0 ? 0 : -1)[1], line: { color: "#444", width: 0.5 },
    };
  });
  const title = { ...beneath, text: plain(label), font: { size: clamp((1.8 * room) / label.length, 8, 13) }, showarrow: false, x: 0.5, y: 0, yanchor: "top", yshift: -gap };
  return { traces: [trace], arrows, annotations: [title] };
}
