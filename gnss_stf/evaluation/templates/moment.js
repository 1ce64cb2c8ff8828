// The moment under the cursor: its place on the map, its figures, and its sky.

const DEGREES = 180 / Math.PI, MOST_LISTED = 8;

const rangeBadness = (row) => (data.ranges.worse_when_low ? -1 : 1) * data.ranges.shade[row];

function drawMapCursor() {
  const main = featured(), marks = [], row = rowAt(main, state.time), ink = data.colours.ink;
  for (const track of shownTracks()) {
    const at = rowAt(track, state.time), isMain = track === main;
    const look = {marker: isMain ? "circle" : "square", size: isMain ? 15 : 10, fill: null};
    if (at >= 0) marks.push({x: track.x[at], y: track.y[at], ...look, edge: isMain ? ink : track.colour});
  }
  if (data.offsets === "error" && row >= 0) {
    const {x1: x, y1: y} = whiskerAt(main, row);
    marks.push({x, y, marker: "cross", size: 13, fill: null, edge: ink});
  }
  fill("map.cursor", marks);
  fill("map.cursor_ellipse", main.major?.[row] > 0 ? [ellipseAt(main, row)] : []);
}

/** Move the map only if the cursor's place has left it. */
function followCursor() {
  const view = mapView(), main = featured(), row = rowAt(main, state.time);
  if (row >= 0 && !inView(view, main.x[row], main.y[row])) {
    setMapView(main.x[row], main.y[row], view.perPx);
  }
}

/** Spell a time as a date and a clock, with a fraction only where it has one. */
function spellTime(time) {
  const [date, clock] = new Date(Math.round(time / 10) * 10).toISOString().split(/[TZ]/);
  return [date, clock.replace(/\.?0*$/, "")];
}

function drawReadout() {
  const main = featured(), row = rowAt(main, state.time), lines = [];
  const [date, clock] = spellTime(state.time), at = (column) => main[column]?.[row];
  byId("moment").replaceChildren(element("b", clock), ` ${date} GPST`);
  if (row < 0) lines.push(["Position", "none at this time"]);
  else {
    const lat = DEGREES * Math.atan(Math.sinh(at("y") / data.radius_m));
    const lon = (DEGREES * at("x") / data.radius_m + 540) % 360 - 180;
    lines.push([at("coasting") ? "Coasting" : "Position", `${spell(lat, 7)}, ${spell(lon, 7)}`]);
    if (main.height) {
      lines.push(["Height", `${spell(at("height"), 1)} m; ${spell(at("height") - at("geoid"), 1)} above sea`]);
    }
    const radius = main.major ? `${spell(at("major"), 2)} m` : "";
    if (data.offsets === "error") {
      lines.push(["Error", `${spell(at("horizontal"), 2)} m${radius && `; 95 % radius ${radius}`}`]);
    } else if (radius) lines.push(["95 % radius", radius]);
  }
  byId("readout").replaceChildren(...lines.flatMap(([label, text]) => [element("dt", label), element("dd", text)]));
}

/** The rows of the ranges at an epoch, by satellite, the worst of each first. */
function rangesAt(epoch) {
  const {ranges} = data, found = new Map();
  for (let row = ranges.epoch.indexOf(epoch); row >= 0; row = ranges.epoch.indexOf(epoch, row + 1)) {
    found.set(ranges.satellite[row], [...found.get(ranges.satellite[row]) ?? [], row]);
  }
  const worstFirst = (a, b) => ranges.reflected[b] - ranges.reflected[a]
    || rangeBadness(b) - rangeBadness(a) || ranges.excess[b] - ranges.excess[a] || 0;
  return [...found.values()].map((rows) => rows.sort(worstFirst)).sort((a, b) => worstFirst(a[0], b[0]));
}

function describeSignal(row) {
  const {band, cn0, residual, excess, probability, weight} = data.ranges;
  const measured = `Band ${band[row]}: ${spell(cn0[row], 0)} dB-Hz, residual ${spell(residual[row], 1)} m`;
  const judged = [`weight ${spell(weight[row], 2)}`];
  if (Number.isFinite(excess[row])) judged.push(`excess ${spell(excess[row], 1)} m`);
  if (Number.isFinite(probability[row])) judged.push(`${spell(100 * probability[row], 0)} % reflected`);
  return `${measured}\n  ${judged.join(", ")}`;
}

function drawSky() {
  const {ranges} = data, epoch = nearest(ranges.epoch_time, state.time), owner = data.tracks[0];
  const row = rowAt(owner, state.time), satellites = row < 0 ? [] : rangesAt(epoch);
  const hasRoom = byId("sky").clientWidth > 190, nameOf = (it) => ranges.names[ranges.satellite[it]];
  const discs = satellites.map((rows) => {
    const [worst] = rows, [azimuth, elevation] = [ranges.azimuth[worst], ranges.elevation[worst]];
    const rank = ranges.worse_when_low ? ranges.colours.length - 1 - ranges.shade[worst] : ranges.shade[worst];
    return {
      x: (90 - elevation) * Math.sin(azimuth / DEGREES), y: (90 - elevation) * Math.cos(azimuth / DEGREES),
      name: nameOf(worst), text: nameOf(worst), size: hasRoom ? 21 : 9,
      direction: `at azimuth ${spell(azimuth, 0)}°, elevation ${spell(elevation, 0)}°`,
      signals: rows.map(describeSignal).join("\n"), fill: ranges.colours[ranges.shade[worst]],
      edge: ranges.reflected[worst] ? data.colours.ink : "white", ink: rank > 2 ? "white" : data.colours.ink,
    };
  }).reverse();
  fill("sky.discs", discs);
  // A name would show through the discs that cover its own.
  const isClear = (it, i) => discs.slice(i + 1).every((over) => Math.hypot(over.x - it.x, over.y - it.y) > 13);
  fill("sky.names", hasRoom ? discs.filter(isClear) : []);

  const reflected = satellites.map(([worst]) => worst).filter((it) => ranges.reflected[it]);
  const listed = reflected.slice(0, MOST_LISTED).map((it) => `${nameOf(it)}\u00a0+${spell(ranges.excess[it], 0)}`);
  let text = `${satellites.length} satellites`;
  if (!ranges.worse_when_low) text += `, ${reflected.length || "none"} reflected`;
  if (listed.length) text += `: ${listed.join(", ")}\u00a0m${reflected.length > MOST_LISTED ? "…" : ""}`;
  if (row >= 0 && ranges.epoch_time[epoch] !== owner.time[row]) {
    text = `At ${spellTime(ranges.epoch_time[epoch])[1]}, ${text}`;
  }
  byId("reflected").textContent = text;
}
