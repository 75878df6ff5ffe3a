// The result's arrays, and their values in words.

const content = JSON.parse(document.getElementById("content").textContent);
const variables = new Map(content.variables.map((variable) => [variable.name, variable]));
const arrays = await Promise.all(content.arrays.map(decode));

/** Undoes what `arrays.py` did. */
async function decode({ dims, shape, texts, base64, width }) {
  const strides = shape.map((_, axis) => shape.slice(axis + 1).reduce((a, b) => a * b, 1));
  if (texts) return { dims, shape, strides, values: texts };
  const text = atob(base64);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const inflating = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const shuffled = new Uint8Array(await new Response(inflating).arrayBuffer());
  const bytes = new Uint8Array(shuffled.length);
  for (let byte = 0, from = 0; byte < width; byte++) {
    for (let to = byte; to < bytes.length; to += width) bytes[to] = shuffled[from++];
  }
  const values = width === 4 ? new Float32Array(bytes.buffer) : new Float64Array(bytes.buffer);
  return { dims, shape, strides, values };
}

function sizeOf(dim) {
  return content.dims[dim].length;
}

function counting(size) {
  return Array.from({ length: size }, (_, i) => i);
}

function wholeArray(key) {
  return Array.from(arrays[key].values);
}

/** An array's value at a place. */
function valueAt(key, place = state.place) {
  const { dims, strides, values } = arrays[key];
  return values[dims.reduce((offset, dim, axis) => offset + place.get(dim) * strides[axis], 0)];
}

/** An array's values along `dims`, the last running fastest, at the chosen place elsewhere. */
function valuesAlong(key, dims) {
  const array = arrays[key];
  let offsets = [0];
  array.dims.forEach((dim, axis) => {
    if (!dims.includes(dim)) offsets[0] += state.place.get(dim) * array.strides[axis];
  });
  for (const dim of dims) {
    const axis = array.dims.indexOf(dim);
    const [size, stride] = axis < 0 ? [sizeOf(dim), 0] : [array.shape[axis], array.strides[axis]];
    offsets = offsets.flatMap((offset) => counting(size).map((i) => offset + i * stride));
  }
  return offsets.map((offset) => array.values[offset]);
}

/** The position among `valuesAlong(key, dims)` of the chosen place. */
function flatPlace(dims) {
  return dims.reduce((flat, dim) => flat * sizeOf(dim) + state.place.get(dim), 0);
}

/** The other way round: the position along each of `dims`. */
function placeAt(dims, flat) {
  return dims.toReversed().map((dim) => {
    const position = flat % sizeOf(dim);
    flat = Math.floor(flat / sizeOf(dim));
    return [dim, position];
  });
}

function numberText(value) {
  if (typeof value === "string") return value;
  if (Number.isNaN(value)) return "none";
  if (!Number.isFinite(value)) return value > 0 ? "∞" : "−∞";
  if (Number.isInteger(value) && Math.abs(value) < 1e12) return String(value);
  // A decimal year needs more than four digits.
  const digits = Number(value.toPrecision(Math.abs(value) < 1000 ? 4 : 6));
  return Math.abs(digits) < 1e-3 ? digits.toExponential() : String(digits);
}

/** A variable's value in words: a number, or what its code stands for. */
function wordsFor(variable, value) {
  return variable.words?.[value] ?? numberText(value);
}

function byId(id) {
  return document.getElementById(id);
}

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}
