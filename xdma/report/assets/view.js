// The part of a plot that is in view. An axis has the range `whole`, which it cannot leave unless
// it `wraps`; it starts at `home`, and spans at least `minSpan`. Ranges rise, also if it is `reversed`.

function clamp(value, low, high) {
  return Math.max(low, Math.min(high, value));
}

function spanOf([low, high]) {
  return high - low;
}

function middleOf([low, high]) {
  return (low + high) / 2;
}

function around(middle, span) {
  return [middle - span / 2, middle + span / 2];
}

function isWithin(value, [low, high]) {
  return value >= low && value <= high;
}

/** The same meridian, within half a turn of `reference`. */
function near(longitude, reference) {
  return longitude - 360 * Math.round((longitude - reference) / 360);
}

function mapAxes(axes, change) {
  return Object.fromEntries(Object.entries(axes).map(([letter, axis]) => [letter, change(axis, letter)]));
}

/** The ranges nearest to `view` that the axes allow. With `keepsShape`, both are zoomed alike. */
function allowedRanges({ axes, keepsShape }, view = {}) {
  const wanted = mapAxes(axes, (axis, letter) => view[letter] ?? axis.home ?? axis.whole);
  const shares = mapAxes(axes, ({ whole, minSpan = 0 }, letter) => clamp(Math.max(spanOf(wanted[letter]), minSpan) / spanOf(whole), 1e-6, 1));
  return mapAxes(axes, ({ whole, wraps }, letter) => {
    const span = spanOf(whole) * (keepsShape ? Math.max(shares.x, shares.y) : shares[letter]);
    const middle = middleOf(wanted[letter]);
    return around(wraps ? near(middle, middleOf(whole)) : clamp(middle, whole[0] + span / 2, whole[1] - span / 2), span);
  });
}

/** Those of `ranges` that must move to show the chosen point, as they are then. */
function movedToChoice({ axes, chosen }, ranges) {
  const moved = Object.entries(axes).flatMap(([letter, { wraps }]) => {
    const range = ranges[letter];
    const value = wraps ? near(chosen[letter], middleOf(range)) : chosen[letter];
    const isHidden = Number.isFinite(value) && !isWithin(value, range);
    return isHidden ? [[letter, around(value, spanOf(range))]] : [];
  });
  return Object.fromEntries(moved);
}

/** Between a plot's coordinates and the pixels of its area, which count from the upper left. */
class Projection {
  /** `ends` has each axis's values at the left and the right, or at the bottom and the top. */
  constructor(ends, width, height, wraps) {
    Object.assign(this, { width, height, wraps, ends: { x: ends.x, y: ends.y.toReversed() } });
  }

  pixel({ x, y }) {
    const share = (value, ends) => (value - ends[0]) / spanOf(ends);
    const east = this.wraps ? near(x, middleOf(this.ends.x)) : x;
    return { x: this.width * share(east, this.ends.x), y: this.height * share(y, this.ends.y) };
  }

  point({ x, y }) {
    const value = (share, ends) => ends[0] + share * spanOf(ends);
    return { x: value(x / this.width, this.ends.x), y: value(y / this.height, this.ends.y) };
  }

  holds({ x, y }) {
    return isWithin(x, [0, this.width]) && isWithin(y, [0, this.height]);
  }

  /** The position among `points` of the one nearest to `pixel`, if that is within `reach`. */
  nearest(points, pixel, reach = Infinity) {
    const distances = points.map((point) => distance(this.pixel(point), pixel));
    const [least] = extremes(distances);
    return least < reach ? distances.indexOf(least) : undefined;
  }
}

function distance(a, b) {
  return Math.hypot(a.x - b.x, a.y - b.y);
}
