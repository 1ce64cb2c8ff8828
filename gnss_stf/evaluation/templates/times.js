// The time plots. Each is given only the span in view, thinned to the pixels that it has.

const CROWDED_RANGES = 30000, LEAST_PX_FOR_DOTS = 7;
const stalePanels = new Set(), panelsOnScreen = new Set();
let wholeSpan;

function timeView() {
  const {start, end} = model("time"), [left, right] = data.margins_px;
  const width = byId("axis").clientWidth - left - right;
  return {start, end, left, width, perPx: (end - start) / width};
}

function setSpan(start, end) {
  const [first, last] = wholeSpan, length = clamp(end - start, 100, last - first);
  const from = clamp((start + end - length) / 2, first, last - length);
  model("time").setv({start: from, end: from + length});
}

/** What a panel of lines draws, from the bottom to the top. */
function seriesOf(panel) {
  const main = featured(), series = [], {column, parts} = panel, {reference} = data;
  if (reference?.time.length > 1 && reference[column]) {
    series.push({track: reference, column, colour: data.colours.reference, width: 3, label: ""});
  }
  const own = parts.filter(([name]) => main[name]).map(
    ([name, label, colour]) => ({track: main, column: name, colour, label, width: column ? 1 : 1.5}),
  );
  const tracks = shownTracks().filter((track) => track[column]).map((track) => ({
    track, column, label: "", width: track === main ? 1.5 : 1,
    colour: track === main && own.length ? data.colours.ink : track.colour,
  }));
  return [...series, ...own.reverse(), ...tracks];
}

/** The runs of rows in view between gaps, with each pixel's lowest and highest and no more. */
function runsInView(track, values, view) {
  const {time, gap} = track, runs = [];
  const end = Math.min(bisect(time, view.end) + 1, time.length);
  const pixelOf = (row) => Math.floor((time[row] - view.start) / view.perPx);
  let run = null;
  for (let row = Math.max(bisect(time, view.start) - 1, 0); row < end;) {
    if (gap[row] || Number.isNaN(values[row])) run = null;
    let low = row, high = row;
    const pixel = pixelOf(row);
    if (Number.isNaN(values[row++])) continue;
    for (; row < end && pixelOf(row) === pixel && !gap[row] && !Number.isNaN(values[row]); row++) {
      if (values[row] < values[low]) low = row;
      if (values[row] > values[high]) high = row;
    }
    if (!run) runs.push(run = []);
    run.push(...(low === high ? [low] : [Math.min(low, high), Math.max(low, high)]));
  }
  return runs;
}

function setLimits(panel, reach) {
  let [low, high] = reach.length ? quantiles(reach, 0, 1) : [0, 1];
  if (panel.from_zero) low = 0;
  else if (panel.band && panel.band_about === "zero") low = -(high = Math.max(-low, high));
  const margin = 0.06 * (high - low) || 0.01;
  model(panel.key).y_range.setv({start: low - (panel.from_zero ? 0 : margin), end: high + margin});
}

function drawLines(panel, view) {
  const main = featured(), lines = [], dots = [], reach = [], band = [];
  for (const {track, column, colour, width} of seriesOf(panel)) {
    const values = track[column], runs = runsInView(track, values, view);
    const joined = (of) => runs.flatMap((run) => [...run.map((row) => of[row]), NaN]);
    const ys = joined(values), hasDots = width < 3 && ys.length * LEAST_PX_FOR_DOTS < view.width;
    lines.push({xs: joined(track.time), ys, colour, width, dash: dashOf(track)});
    for (const row of runs.filter((run) => hasDots || run.length === 1).flat()) {
      dots.push({x: track.time[row], y: values[row], fill: colour, size: 4});
    }
    // Another track's wildest epochs must not flatten the featured one.
    reach.push(...(track === main ? quantiles(ys, 0, 1) : quantiles(ys, 0.03, 0.97)));
  }
  const half = main[panel.band], line = main[panel.column];
  const isAboutLine = panel.band_about === "line";
  if (half && (line || !isAboutLine) && !state.hidden.has(state.featured)) {
    const upper = (row) => (isAboutLine ? line[row] : 0) + half[row];
    const lower = (row) => (isAboutLine ? line[row] : 0) - half[row];
    const runs = runsInView(main, half, view);
    for (const run of runs) {
      const back = [...run].reverse(), xs = [...run, ...back].map((row) => main.time[row]);
      band.push({xs, ys: [...run.map(upper), ...back.map(lower)]});
    }
    // A band that dwarfs the errors fills the plot, and leaves them their scale.
    const edges = [...quantiles(runs.flat().map(upper), 0.9), ...quantiles(runs.flat().map(lower), 0.1)];
    if (isAboutLine || !reach.length || edges[0] < 10 * Math.max(...reach.map(Math.abs))) reach.push(...edges);
  }
  setLimits(panel, reach);
  for (const [part, records] of Object.entries({lines, dots, band})) fill(`${panel.key}.${part}`, records);
}

function drawRanges(panel, view) {
  const {ranges} = data, values = ranges[panel.column], timeOf = (row) => ranges.epoch_time[ranges.epoch[row]];
  const heightOf = (row) => (panel.linear_below ? Math.asinh(values[row] / panel.linear_below) : values[row]);
  const isChosen = ranges.names.map((name) => name.startsWith(state.satellites)), rows = [], ys = [];
  let [low, high] = [Infinity, -Infinity];
  for (let row = 0; row < values.length; row++) {
    const isIn = timeOf(row) >= view.start && timeOf(row) <= view.end;
    if (!isIn || !isChosen[ranges.satellite[row]] || Number.isNaN(values[row])) continue;
    const y = heightOf(row);
    rows.push(row);
    ys.push(y);
    low = Math.min(low, y);
    high = Math.max(high, y);
  }
  setLimits(panel, rows.length ? [low, high] : []);
  const cell = rows.length > CROWDED_RANGES ? 4 : 3;
  const levels = Math.ceil(panel.height_px / cell), across = Math.ceil(view.width / cell);
  const columnOf = (i) => Math.floor(across * (timeOf(rows[i]) - view.start) / (view.end - view.start));
  const cellOf = (i) => columnOf(i) * (levels + 1) + Math.floor(levels * (ys[i] - low) / (high - low) || 0);
  const kept = worstInCells(rows.length, (across + 1) * (levels + 1), cellOf, (i) => rangeBadness(rows[i]));
  const size = kept.length > 1500 ? cell + 0.4 : 4.5;
  fill(`${panel.key}.dots`, kept.map((i) => (
    {x: timeOf(rows[i]), y: ys[i], fill: ranges.colours[ranges.shade[rows[i]]], size}
  )));
}

/** A bar for each run of one colour in a satellite's row. A pixel shows its worst cell. */
function drawTable(panel, view) {
  const {table, names, colours, worse_when_low, table_span_ms: [start, end]} = data.ranges;
  const cells = table.length / names.length, cell_ms = (end - start) / cells, bars = [];
  const stride = Math.ceil(view.perPx / cell_ms), sign = worse_when_low ? -1 : 1;
  const first = Math.max(Math.floor((view.start - start) / cell_ms), 0);
  const last = Math.min((view.end - start) / cell_ms, cells);
  names.forEach((name, row) => {
    for (let cell = first, bar = null; cell < last; cell += stride) {
      const next = Math.min(cell + stride, cells);
      let worst = -Infinity;
      for (let i = row * cells + cell; i < row * cells + next; i++) {
        if (sign * table[i] > worst) worst = sign * table[i];
      }
      const colour = Number.isFinite(worst) ? colours[Math.abs(worst)] : undefined;
      if (colour !== bar?.fill) {
        bar = colour && {left: start + cell * cell_ms, top: row + 0.1, bottom: row + 0.9, fill: colour};
        if (bar) bars.push(bar);
      }
      if (bar) bar.right = start + next * cell_ms;
    }
  });
  fill("table.cells", bars);
}

/** Panels that are scrolled away wait until they come back. */
const drawStalePanels = onceAFrame(() => {
  const view = timeView();
  model("time.ticker").desired_num_ticks = Math.max(Math.floor(view.width / 110), 3);
  for (const panel of panelsOnScreen) {
    if (stalePanels.delete(panel)) ({lines: drawLines, ranges: drawRanges, table: drawTable})[panel.kind](panel, view);
  }
  drawTimeCursor();
});

function redrawTimes() {
  for (const panel of data.panels) stalePanels.add(panel);
  drawStalePanels();
}

function drawTimeCursor() {
  const view = timeView(), line = byId("cursor");
  line.hidden = !(state.time >= view.start && state.time <= view.end);
  line.style.left = `${view.left + (state.time - view.start) / view.perPx}px`;
  for (const panel of data.panels.filter((it) => it.kind === "lines")) {
    byId(`${panel.key}-values`).replaceChildren(...seriesOf(panel).reverse().map(({track, column, colour, label}) => (
      element("i", `${label} ${spell(track[column][rowAt(track, state.time)], panel.decimals)}`.trim(), colour)
    )));
  }
}

function startTimes() {
  for (const panel of data.panels) {
    const box = byId(panel.key);
    onPoint(box, (x) => {
      const view = timeView(), time = clamp(view.start + (x - view.left) * view.perPx, view.start, view.end);
      const row = rowAt(featured(), time);
      setCursor(row < 0 ? time : featured().time[row]);
      followCursor();
    });
    box.addEventListener("dblclick", showAll);
    new IntersectionObserver((entries) => {
      panelsOnScreen[entries.at(-1).isIntersecting ? "add" : "delete"](panel);
      drawStalePanels();
    }, {rootMargin: "200px"}).observe(box);
  }
  new ResizeObserver(redrawTimes).observe(byId("axis"));
}
