// The page's data, what the reader has chosen, and the helpers that every view uses.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const state = {
  featured: 0, // the track that is coloured, and whose band is drawn
  hidden: new Set(),
  colouring: data.colourings[0],
  satellites: "", // the start of the names of those whose ranges are plotted
  time: NaN, // the cursor's, in ms
  isPinned: false,
};
let plots; // the Bokeh document
const model = (name) => plots.get_model_by_name(name);
const featured = () => data.tracks[state.featured];

/** The tracks to draw, from the bottom to the top. */
function shownTracks() {
  const others = data.tracks.filter((track, i) => i !== state.featured && !state.hidden.has(i));
  return [...others.reverse(), ...(state.hidden.has(state.featured) ? [] : [featured()])];
}

/** Undo `packing.pack`. */
async function unpack({first, step, size, data: text}) {
  const binary = atob(text), deflated = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) deflated[i] = binary.charCodeAt(i);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / size, bytes = new Uint8Array(planes.length);
  for (let rank = 0; rank < size; rank++) {
    for (let i = 0; i < count; i++) bytes[i * size + rank] = planes[rank * count + i];
  }
  const values = Float64Array.from(new (size === 4 ? Float32Array : Float64Array)(bytes.buffer));
  for (let i = 0, sum = first; i < count; i++) {
    if (!Number.isNaN(values[i])) values[i] = (sum += values[i]) * step;
  }
  return values;
}

/** Give each track, the reference and the ranges their columns as properties. */
function unpackAll() {
  const owners = [...data.tracks, data.reference, data.ranges].filter(Boolean);
  return Promise.all(owners.flatMap((owner) => Object.entries(owner.columns).map(
    async ([name, packed]) => { owner[name] = await unpack(packed); },
  )));
}

/** The index of the first of these rising values that is not below `value`. */
function bisect(values, value) {
  let low = 0, high = values.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

function nearest(values, value) {
  const after = Math.min(bisect(values, value), values.length - 1);
  return after > 0 && value - values[after - 1] < values[after] - value ? after - 1 : after;
}

function quantiles(values, ...shares) {
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
  return sorted.length ? shares.map((it) => sorted[Math.round(it * (sorted.length - 1))]) : [];
}

/** A track's row at a time, or -1 in a gap and beyond its ends. */
function rowAt(track, time) {
  const row = nearest(track.time, time);
  const isBridged = track.gap[bisect(track.time, time)] === 0;
  return isBridged || Math.abs(track.time[row] - time) <= track.step_ms / 2 ? row : -1;
}

/**
 * Of `count` rows, keep the worst in each cell of the screen, the worst
 * last. `cellOf` gives a whole number below `cells`, or -1 for a row that is out of view.
 */
function worstInCells(count, cells, cellOf, badness) {
  const worst = new Int32Array(cells).fill(-1);
  for (let row = 0; row < count; row++) {
    const cell = cellOf(row);
    if (cell >= 0 && (worst[cell] < 0 || badness(row) > badness(worst[cell]))) worst[cell] = row;
  }
  return Array.from(worst.filter((row) => row >= 0)).sort((a, b) => badness(a) - badness(b));
}

/** Put records into a Bokeh source, whose columns name their keys. */
function fill(name, records) {
  const source = model(name), keys = source.columns();
  if (!records.length && !source.get_length()) return;
  source.data = Object.fromEntries(keys.map((key) => [key, records.map((it) => it[key])]));
}

/** Make a function run once before the next frame, however often it is asked for. */
function onceAFrame(work) {
  let isDue = false;
  return () => {
    if (!isDue) requestAnimationFrame(() => { isDue = false; work(); });
    isDue = true;
  };
}

function onChange(range, work) {
  range.properties.start.change.connect(work);
  range.properties.end.change.connect(work);
}

/** Call `point` with the pointer's place in an element as it moves, and pin it on a click. */
function onPoint(element, point) {
  let pressed;
  const place = (event) => {
    const box = element.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  element.addEventListener("pointermove", (event) => {
    if (!event.buttons && !state.isPinned) point(...place(event));
  });
  element.addEventListener("pointerdown", (event) => { pressed = place(event); }, true);
  element.addEventListener("pointerup", (event) => {
    const [x, y] = place(event);
    if (!pressed || Math.hypot(x - pressed[0], y - pressed[1]) > 4) return;
    point(x, y);
    pin(event.pointerType === "mouse" && !state.isPinned);
  }, true);
}

function element(tag, text = "", colour = "") {
  const made = document.createElement(tag);
  made.textContent = text;
  if (colour) made.style.setProperty("--colour", colour);
  return made;
}

const spell = (value, decimals) => (Number.isFinite(value) ? value.toFixed(decimals) : "–");
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const dashOf = (track) => (track.is_dashed ? "dashed" : "solid");
