// A plot that follows the state. Plotly only draws it; the label and the ring lie over it.
//
// What it shows is a scene, which has:
//   axes, keepsShape  see `view.js`. With `scrolls`, a scroll bar moves it along y.
//   key               all that the figure depends on, beside its view and its width
//   figure(ranges)    plotly's traces and layout
//   chosen            the chosen point; with `ringText`, it gets a ring, and that label on a touch screen
//   pick(pixel, projection)  the `text` of what lies there, and the `place` that a click chooses

class Pane {
  /** `box` is the element for plotly, and `describe` gives the scene for a width in pixels. */
  constructor(name, box, describe) {
    const [frame, track, stage, glass, band, ring, label] =
      ["pane", "track", "stage", "glass", "band", "ring", "label"].map((part) => element("div", "", part));
    Object.assign(this, { name, box, describe, frame, track, stage, glass, band, ring, label });
    band.hidden = ring.hidden = label.hidden = true;
    box.replaceWith(frame);
    frame.append(track);
    track.append(stage);
    stage.append(box, band, ring, label, glass);
    frame.addEventListener("scroll", () => this.followScrollBar());
  }

  get isZoomed() {
    const home = allowedRanges(this.scene);
    return Object.keys(home).some((letter) => Math.abs(spanOf(this.ranges[letter]) / spanOf(home[letter]) - 1) > 1e-3);
  }

  setView(view) {
    this.keepView(view);
    this.pointer = undefined;
    redraw();
  }

  /** An axis at home is left out, so that it still fits when other data come. */
  keepView(view) {
    const [ranges, home] = [{ ...this.ranges, ...view }, {}].map((one) => allowedRanges(this.scene, one));
    const isHome = (letter) => ranges[letter].every((end, i) => Math.abs(end - home[letter][i]) < 1e-6 * spanOf(home[letter]));
    const moved = Object.keys(ranges).filter((letter) => !isHome(letter));
    state.views.set(this.name, Object.fromEntries(moved.map((letter) => [letter, ranges[letter]])));
    this.ranges = ranges;
  }

  /** Round the chosen point, if that is in view. */
  zoom(factor) {
    const { axes, chosen } = this.scene;
    const isInView = this.projection.holds(this.projection.pixel(chosen));
    this.setView(mapAxes(axes, ({ isOfValues }, letter) => {
      const range = this.ranges[letter];
      return isOfValues ? range : around(isInView ? chosen[letter] : middleOf(range), factor * spanOf(range));
    }));
  }

  goBack() {
    state.views.delete(this.name);
    this.pointer = undefined;
    this.mustShowChoice = true;
    redraw();
  }

  async draw() {
    const scene = (this.scene = this.describe(this.stage.clientWidth));
    this.ranges = allowedRanges(scene, state.views.get(this.name));
    if (this.mustShowChoice) this.keepView(movedToChoice(scene, this.ranges));
    this.mustShowChoice = false;
    if (scene.scrolls) this.moveScrollBar();
    // A swipe scrolls the page, unless a zoomed map has somewhere to go.
    this.glass.style.touchAction = scene.keepsShape && this.isZoomed ? "none" : "pan-y";
    const key = JSON.stringify([scene.key, this.ranges, this.stage.clientWidth]);
    if (key !== this.drawnKey) {
      const { traces, layout } = scene.figure(this.ranges);
      await Plotly.react(this.box, traces, { font: FONT, width: this.stage.clientWidth, ...layout }, { displayModeBar: false });
      if (!this.drawnKey) listenToGestures(this);
      this.drawnKey = key;
      this.measure();
    }
    this.drawOverlay();
  }

  /** Plotly says nowhere how large the plot is, so the area that would take its drags is measured. */
  measure() {
    const [area, stage] = [this.box.querySelector(".nsewdrag"), this.stage].map((one) => one.getBoundingClientRect());
    const ends = mapAxes({ x: this.box.layout.xaxis, y: this.box.layout.yaxis }, ({ range }) => range.map(asNumber));
    this.origin = { x: area.left - stage.left, y: area.top - stage.top };
    this.projection = new Projection(ends, area.width, area.height, this.scene.axes.x?.wraps);
  }

  pixelOf({ clientX, clientY }) {
    const { left, top } = this.stage.getBoundingClientRect();
    return { x: clientX - left - this.origin.x, y: clientY - top - this.origin.y };
  }

  place(part, { x, y }) {
    part.hidden = false;
    part.style.translate = `${this.origin.x + x}px ${this.origin.y + y}px`;
  }

  point(pixel) {
    this.pointer = pixel;
    this.drawOverlay();
  }

  /** The label is read from the state each time, so it cannot be stale. */
  drawOverlay() {
    const { scene, projection, pointer, label } = this;
    const chosen = scene.ringText && projection.pixel(scene.chosen);
    const hasRing = Boolean(chosen) && projection.holds(chosen);
    const found = pointer && scene.pick(pointer, projection);
    const [text, at] = pointer ? [found?.text, pointer] : [this.isTouched && hasRing && scene.ringText, chosen];
    this.glass.style.cursor = found?.place ? "pointer" : "";
    this.ring.hidden = label.hidden = true;
    if (hasRing) this.place(this.ring, chosen);
    if (!text) return;
    Object.assign(label, { textContent: text, hidden: false });
    const { offsetWidth: width, offsetHeight: height } = label;
    const x = clamp(at.x - width / 2, -this.origin.x, this.stage.clientWidth - this.origin.x - width);
    this.place(label, { x, y: at.y + this.origin.y > height + 14 ? at.y - height - 14 : at.y + 18 });
  }

  // The plot sticks in a track as long as all its rows, so that the browser scrolls it as it does
  // any list, while the axis stays in sight and only the rows in view are drawn.
  moveScrollBar() {
    const { axes, size } = this.scene;
    const height = size.height + size.margin.t + size.margin.b;
    this.rowPixels = size.height / spanOf(this.ranges.y);
    this.frame.style.height = `${height}px`;
    this.track.style.height = `${Math.round(height + this.rowPixels * (spanOf(axes.y.whole) - spanOf(this.ranges.y)))}px`;
    const top = this.rowPixels * (this.ranges.y[0] - axes.y.whole[0]);
    // Setting it needlessly would stop a swipe's glide.
    if (!(Math.abs(top - this.scrollTop) < 1)) this.frame.scrollTop = this.scrollTop = top;
  }

  followScrollBar() {
    if (!this.scene.scrolls || Math.abs(this.frame.scrollTop - this.scrollTop) < 1) return;
    this.scrollTop = this.frame.scrollTop;
    const first = this.scene.axes.y.whole[0] + this.scrollTop / this.rowPixels;
    this.setView({ y: [first, first + spanOf(this.ranges.y)] });
  }
}
