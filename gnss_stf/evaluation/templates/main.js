// The controls, and the start.

const EPOCHS_AROUND = 20;
const visitedPlaces = [];

const redrawCursor = onceAFrame(() => {
  drawMapCursor();
  drawTimeCursor();
  drawReadout();
  if (data.ranges) drawSky();
});

function setCursor(time) {
  if (time !== state.time) redrawCursor();
  state.time = time;
}

function pin(isPinned) {
  state.isPinned = isPinned;
  byId("explorer").classList.toggle("pinned", isPinned);
}

function redrawAll() {
  const {edges = []} = state.colouring ?? {};
  byId("key").replaceChildren(...(edges.length ? data.colours.badness : []).map(
    (colour, i) => element("i", edges[i] ?? "", colour),
  ));
  redrawMap();
  redrawTimes();
  redrawCursor();
}

function showAll() {
  visitedPlaces.length = 0;
  pin(false);
  setSpan(...wholeSpan);
  fitMap();
}

/** The featured track's worst row, away from the places that were visited. -1 if there is none. */
function worstRow() {
  const main = featured(), values = data.offsets === "error" ? main.horizontal : main.major;
  let worst = -1;
  values?.forEach((value, row) => {
    const isNew = (time) => Math.abs(main.time[row] - time) > EPOCHS_AROUND * main.step_ms;
    if (value > (values[worst] ?? -1) && visitedPlaces.every(isNew)) worst = row;
  });
  return worst;
}

function showWorst() {
  if (worstRow() < 0) visitedPlaces.length = 0;
  const main = featured(), row = worstRow();
  if (row < 0) return;
  const time = main.time[row], around = EPOCHS_AROUND * main.step_ms, {width, height} = mapView();
  visitedPlaces.push(time);
  setSpan(time - around, time + around);
  const size_m = Math.max(main.horizontal?.[row] || 0, main.major?.[row] || 0);
  const reach = stretch(main.y[row]) * Math.max(1.5 * size_m, data.is_moving ? 30 : 0.05);
  setMapView(main.x[row], main.y[row], 2 * reach / Math.min(width, height));
  setCursor(time);
  pin(true);
}

/** Plot the pass through the map's view that is nearest to the cursor. */
function plotMapView() {
  const main = featured(), view = mapView();
  if (!mapDots.length) return;
  const away = (row) => Math.abs(main.time[row] - state.time);
  let first = mapDots.reduce((best, row) => (away(row) < away(best) ? row : best)), last = first;
  while (inView(view, main.x[first - 1], main.y[first - 1])) first--;
  while (inView(view, main.x[last + 1], main.y[last + 1])) last++;
  setSpan(main.time[first] - main.step_ms, main.time[last] + main.step_ms);
}

function zoomTime(factor, shift) {
  const {start, end} = model("time"), length = end - start;
  const isCursorIn = !shift && state.time > start && state.time < end;
  const middle = isCursorIn ? state.time : (start + end) / 2 + shift * length;
  setSpan(middle - factor * length / 2, middle + factor * length / 2);
  fitMap();
}

function stepCursor(event) {
  const step = {ArrowLeft: -1, ArrowRight: 1}[event.key], {time} = featured();
  if (event.key === "Escape") pin(false);
  if (!step || event.altKey || event.metaKey || event.target.matches("select")) return;
  event.preventDefault();
  const row = nearest(time, state.time) + step * (event.shiftKey ? 10 : 1), {start, end} = model("time");
  setCursor(time[clamp(row, 0, time.length - 1)]);
  if (state.time < start || state.time > end) setSpan(state.time - (end - start) / 2, state.time + (end - start) / 2);
  followCursor();
  pin(true);
}

function startControls() {
  const zoomMap = (factor) => {
    const view = mapView();
    setMapView(view.x, view.y, factor * view.perPx);
  };
  const clicks = {
    "all": showAll, "worst": showWorst, "plot-view": plotMapView,
    "map-in": () => zoomMap(0.5), "map-out": () => zoomMap(2),
    "time-in": () => zoomTime(0.5, 0), "time-out": () => zoomTime(2, 0),
    "earlier": () => zoomTime(1, -0.5), "later": () => zoomTime(1, 0.5),
  };
  for (const [id, work] of Object.entries(clicks)) byId(id)?.addEventListener("click", work);
  byId("explorer").addEventListener("change", () => {
    const boxes = [...document.querySelectorAll(".legend input")];
    state.hidden = new Set(boxes.flatMap((box, i) => (box.checked ? [] : [i])));
    state.featured = byId("featured")?.selectedIndex ?? 0;
    state.colouring = data.colourings[byId("colouring").selectedIndex];
    state.satellites = byId("chosen")?.value ?? "";
    redrawAll();
  });
  document.addEventListener("keydown", stepCursor);
  onChange(model("time"), () => { redrawTimes(); redrawMap(); });
  // The map follows a span that the reader drags or scrolls to.
  for (const {key} of data.panels) model(key).on_event("rangesupdate", {execute: fitMap});
}

async function start() {
  if (matchMedia("(max-width: 640px)").matches) document.querySelector("details.warnings")?.removeAttribute("open");
  await unpackAll();
  const {roots} = data.document, ids = roots.map((root) => root.id);
  const item = {
    docid: "report", root_ids: ids,
    roots: Object.fromEntries(roots.map((root) => [root.id, byId(root.attributes.name)])),
  };
  await Bokeh.embed.embed_items({report: data.document}, [item]);
  [plots] = Bokeh.documents;
  const margin = data.tracks[0].step_ms / 2;
  wholeSpan = [
    Math.min(...data.tracks.map((track) => track.time[0])) - margin,
    Math.max(...data.tracks.map((track) => track.time.at(-1))) + margin,
  ];
  model("time").bounds = wholeSpan;
  showAll();
  setCursor(featured().time[Math.max(worstRow(), 0)]);
  startMap();
  startTimes();
  startControls();
  redrawAll();
  byId("explorer").classList.remove("waiting");
}

const started = start();
