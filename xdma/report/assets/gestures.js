// What a mouse or fingers do on a pane. Plotly's own gestures would keep a second state, count
// both halves of a double click, and take the swipes that should scroll the page.

const MIN_DRAG_PIXELS = 6;
const DOUBLE_TAP = { ms: 350, pixels: 16 };
// So long a click on a zoomed pane waits, lest another series flash up during a double click.
const CLICK_DELAY_MS = 250;

function listenToGestures(pane) {
  const { glass, band } = pane;
  const pointers = new Map();
  let drag, hasDragged, lastClick;

  /** The middle of all pointers, and how far they are apart. */
  function grip() {
    const [a, b = a] = pointers.values();
    return { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2, spread: distance(a, b) || 1 };
  }

  function startDrag(isBox) {
    drag = pointers.size ? { from: grip(), projection: pane.projection, ranges: pane.ranges, isBox } : undefined;
  }

  /** What was under the pointers stays under them. */
  function pull({ from, projection, ranges }, to) {
    const [anchor, reached] = [from, to].map((pixel) => projection.point(pixel));
    pane.setView(mapAxes(pane.scene.axes, ({ isOfValues }, letter) =>
      ranges[letter].map((end) => anchor[letter] + (end - reached[letter]) * (isOfValues ? 1 : from.spread / to.spread))));
  }

  /** A flat or a narrow box zooms along one axis alone. */
  function zoomToBox({ from, projection, ranges }, to) {
    const corners = [from, to].map((pixel) => projection.point(pixel));
    const isKept = (letter) => !pane.scene.keepsShape && Math.abs(to[letter] - from[letter]) < 2 * MIN_DRAG_PIXELS;
    pane.setView(mapAxes(ranges, (range, letter) => (isKept(letter) ? range : extremes(corners.map((corner) => corner[letter])))));
  }

  /** The browser takes over a swipe up or down only after its first few pixels. */
  function isScrolling(from, to) {
    return pane.isTouched && pointers.size === 1 && glass.style.touchAction === "pan-y" && Math.abs(to.y - from.y) > Math.abs(to.x - from.x);
  }

  function showBox(from, to) {
    pane.place(band, { x: Math.min(from.x, to.x), y: Math.min(from.y, to.y) });
    Object.assign(band.style, { width: `${Math.abs(to.x - from.x)}px`, height: `${Math.abs(to.y - from.y)}px` });
  }

  function release(event) {
    if (event.type === "pointerup" && drag?.isBox && hasDragged) zoomToBox(drag, grip());
    band.hidden = true;
    pointers.delete(event.pointerId);
    startDrag(false);
  }

  glass.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    glass.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, pane.pixelOf(event));
    hasDragged = pointers.size > 1;
    pane.isTouched = event.pointerType === "touch";
    startDrag(!pane.isTouched && !event.shiftKey);
  });
  glass.addEventListener("pointermove", (event) => {
    const pixel = pane.pixelOf(event);
    if (pointers.has(event.pointerId)) {
      pointers.set(event.pointerId, pixel);
      hasDragged ||= distance(drag.from, grip()) > MIN_DRAG_PIXELS;
      if (hasDragged && drag.isBox) showBox(drag.from, pixel);
      else if (hasDragged && !isScrolling(drag.from, pixel)) pull(drag, grip());
    }
    pane.point(event.pointerType === "touch" || pointers.size ? undefined : pixel);
  });
  glass.addEventListener("pointerup", release);
  glass.addEventListener("pointercancel", release);
  glass.addEventListener("pointerleave", (event) => event.pointerType !== "touch" && pane.point(undefined));

  glass.addEventListener("click", (event) => {
    if (hasDragged) return;
    const pixel = pane.pixelOf(event);
    // Not every browser counts taps as it counts clicks.
    const isQuick = pane.isTouched && event.timeStamp - lastClick?.time < DOUBLE_TAP.ms && distance(pixel, lastClick.pixel) < DOUBLE_TAP.pixels;
    if (lastClick && (event.detail > 1 || isQuick)) {
      clearTimeout(lastClick.timer);
      state.place = new Map(lastClick.place);
      pane.goBack();
      return;
    }
    const found = pane.scene.pick(pixel, pane.projection);
    const choose = () => {
      if (found?.place) choosePlace(found.place);
      pane.point(pane.isTouched && found?.place ? undefined : pixel);
    };
    const timer = setTimeout(choose, pane.isZoomed ? CLICK_DELAY_MS : 0);
    lastClick = { pixel, time: event.timeStamp, place: new Map(state.place), timer };
    pane.box.focus({ preventScroll: true });
  });
}
