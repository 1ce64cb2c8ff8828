// The map. Only what is in view is given to Bokeh, and of dots that overlap only the worst.

const MAP_CELL_PX = 3, MOST_WHISKERS = 400, MOST_ELLIPSES = 60;
const MAP_MARGIN_PX = 46; // clear of the buttons and the key
const OUT_OF_SPAN = "#d3d8de", UNKNOWN = "#8793a0";
let mapDots = []; // the featured track's rows that are drawn

/** Map units to a metre. */
const stretch = (y) => Math.cosh(y / data.radius_m);

function mapView() {
  const {x_range: x, y_range: y} = model("map"), {clientWidth, clientHeight} = byId("map");
  return {
    left: x.start, right: x.end, bottom: y.start, top: y.end, x: (x.start + x.end) / 2,
    y: (y.start + y.end) / 2, width: clientWidth, height: clientHeight,
    perPx: (x.end - x.start) / clientWidth,
  };
}

const inView = (view, x, y) => x >= view.left && x < view.right && y >= view.bottom && y < view.top;

function setMapView(x, y, perPx) {
  const {x_range, y_range} = model("map"), {clientWidth, clientHeight} = byId("map");
  x_range.setv({start: x - perPx * clientWidth / 2, end: x + perPx * clientWidth / 2});
  y_range.setv({start: y - perPx * clientHeight / 2, end: y + perPx * clientHeight / 2});
}

/** Show the featured track and the reference over the time span that is plotted. */
function fitMap() {
  const {start, end} = model("time"), view = mapView(), {reference} = data;
  const xs = [], ys = [];
  for (const track of [featured(), reference].filter(Boolean)) {
    const isFixedPoint = track === reference && track.time.length === 1;
    track.time.forEach((time, row) => {
      if (!isFixedPoint && (time < start || time > end)) return;
      xs.push(track.x[row]);
      ys.push(track.y[row]);
    });
  }
  if (!xs.length) return;
  // A few wild epochs must not shrink a route to a dot.
  const [east, north] = [xs, ys].map((values) => quantiles(values, 0, 0.01, 0.99, 1));
  const extent = (low, high) => Math.hypot(east[high] - east[low], north[high] - north[low]);
  const [low, high] = data.is_moving && extent(0, 3) > 20 * extent(1, 2) ? [1, 2] : [0, 3];
  const [left, right, bottom, top] = [east[low], east[high], north[low], north[high]];
  const least = (data.is_moving ? 30 : 0.05) * stretch(top);
  const [width, height] = [view.width, view.height].map((side) => side - 2 * MAP_MARGIN_PX);
  const perPx = Math.max((right - left) / width, Math.max(top - bottom, least) / height);
  setMapView((left + right) / 2, (bottom + top) / 2, perPx);
}

/** A track's line through the view, with no two points in one pixel. */
function pathInView(track, view, start = -Infinity, end = Infinity) {
  const xs = [], ys = [], {x, y, gap, time} = track;
  const side = (row) => (x[row] < view.left) | (x[row] > view.right) << 1
    | (y[row] < view.bottom) << 2 | (y[row] > view.top) << 3;
  const add = (atX, atY) => { xs.push(atX); ys.push(atY); };
  for (let row = bisect(time, start) + 1, last = -1; time[row] <= end; row++) {
    if (gap[row] || side(row) & side(row - 1)) {
      last = -1;
    } else if (last < 0) {
      add(NaN, NaN);
      add(x[row - 1], y[row - 1]);
      add(x[row], y[last = row]);
    } else if (Math.abs(x[row] - x[last]) + Math.abs(y[row] - y[last]) > 2 * view.perPx) {
      add(x[row], y[last = row]);
    }
  }
  return {xs, ys};
}

function dotsInView(track, view, badness) {
  const size = MAP_CELL_PX * view.perPx, across = Math.ceil(view.width / MAP_CELL_PX) + 1;
  const cellOf = (row) => (inView(view, track.x[row], track.y[row])
    ? Math.floor((track.y[row] - view.bottom) / size) * across + Math.floor((track.x[row] - view.left) / size)
    : -1);
  const cells = across * (Math.ceil((view.top - view.bottom) / size) + 1);
  return worstInCells(track.x.length, cells, cellOf, badness);
}

function ellipseAt(track, row) {
  const scale = 2 * stretch(track.y[row]);
  return {
    x: track.x[row], y: track.y[row], angle: track.angle[row],
    width: scale * track.major[row], height: scale * track.minor[row],
  };
}

/** The widest ellipses that do not crowd one another, and are large enough to be seen. */
function ellipsesInView(track, view, among) {
  if (!track.major || !data.is_moving || !byId("ellipses").checked) return [];
  const chosen = [], rows = among.filter((row) => track.major[row] > 0);
  for (const row of rows.sort((a, b) => track.major[b] - track.major[a])) {
    const it = ellipseAt(track, row), apart = Math.max(0.75 * it.width, 30 * view.perPx);
    if (it.width < 12 * view.perPx || chosen.length === MOST_ELLIPSES) break;
    if (chosen.every((other) => Math.hypot(other.x - it.x, other.y - it.y) > apart)) chosen.push(it);
  }
  return chosen;
}

/** From a track's position to the reference's at that epoch. */
function whiskerAt(track, row) {
  const [x0, y0] = [track.x[row], track.y[row]], scale = stretch(y0);
  return {x0, y0, x1: x0 - scale * track.east[row], y1: y0 - scale * track.north[row]};
}

function drawMap() {
  const view = mapView(), main = featured(), {start, end} = model("time"), {reference} = data;
  const values = main[state.colouring?.column], lines = [], dots = [];
  const inSpan = (track, row) => track.time[row] >= start && track.time[row] <= end;
  const dot = (track, row, look) => dots.push({x: track.x[row], y: track.y[row], ...look});
  if (reference) {
    lines.push({...pathInView(reference, view), colour: data.colours.reference, width: 5, dash: "solid"});
  }
  mapDots = [];
  for (const track of shownTracks()) {
    const isMain = track === main;
    if (data.is_moving) {
      const look = {width: 1.2, dash: dashOf(track)}, isCut = !inSpan(track, 0) || track.time.at(-1) > end;
      if (isCut) lines.unshift({...pathInView(track, view), ...look, colour: OUT_OF_SPAN});
      lines.push({...pathInView(track, view, start, end), ...look, colour: track.colour});
    }
    const badness = (row) => (inSpan(track, row) ? (isMain && values?.[row]) || 0 : -1);
    const rows = dotsInView(track, view, badness).filter((row) => isMain || inSpan(track, row));
    const size = (rows.length > 3000 ? 5 : rows.length > 150 ? 6 : 8) * (isMain ? 1 : 0.65);
    for (const row of rows) {
      let fill = track.colour;
      if (!inSpan(track, row)) fill = OUT_OF_SPAN;
      else if (isMain && values) {
        const value = values[row];
        fill = Number.isNaN(value) ? UNKNOWN : data.colours.badness[bisect(state.colouring.edges, value)];
      }
      const marker = track.coasting[row] ? "x" : isMain ? "circle" : "square";
      dot(track, row, {marker, size: fill === OUT_OF_SPAN ? 4 : size, fill, edge: marker === "x" ? fill : null});
    }
    if (isMain) mapDots = rows;
  }
  if (reference?.time.length === 1) {
    dot(reference, 0, {marker: "cross", size: 22, fill: null, edge: data.colours.ink});
  }
  const plotted = mapDots.filter((row) => inSpan(main, row));
  const hasWhiskers = data.offsets === "error" && data.is_moving && plotted.length <= MOST_WHISKERS;
  fill("map.lines", lines);
  fill("map.dots", dots);
  fill("map.ellipses", ellipsesInView(main, view, plotted));
  fill("map.whiskers", hasWhiskers ? plotted.map((row) => whiskerAt(main, row)) : []);
  drawGrid(view);
  drawTiles(view);
}

/** The grid's squares have a round size in metres, which the scale bar states. */
function drawGrid(view) {
  const scale = stretch(view.y), most_m = 130 * view.perPx / scale;
  const decade = 10 ** Math.floor(Math.log10(most_m));
  const side_m = decade * [5, 2, 1].find((it) => it * decade <= most_m), side = side_m * scale;
  const origin = data.reference ?? data.tracks[0];
  for (const [axis, low, high] of [["x", view.left, view.right], ["y", view.bottom, view.top]]) {
    const first = low + (((origin[axis][0] - low) % side) + side) % side;
    const length = Math.ceil((high - first) / side);
    model(`map.${axis}_ticks`).ticks = Array.from({length}, (_, i) => first + i * side);
  }
  const [amount, unit] = side_m < 1000 ? [side_m, "m"] : [side_m / 1000, "km"];
  byId("scale").textContent = `${+amount.toPrecision(1)} ${unit}`;
  byId("scale").style.width = `${side / view.perPx}px`;
}

function startMap() {
  const {x_range, y_range} = model("map");
  for (const range of [x_range, y_range]) onChange(range, redrawMap);
  onPoint(byId("map"), (left, down) => {
    const view = mapView(), main = featured();
    const [x, y] = [view.left + left * view.perPx, view.top - down * view.perPx];
    let [best, least] = [-1, 30 * view.perPx];
    for (const row of mapDots) {
      const distance = Math.hypot(main.x[row] - x, main.y[row] - y);
      if (distance <= least) [best, least] = [row, distance];
    }
    if (best >= 0) setCursor(main.time[best]);
  });
  // A metre stays as long to the east as to the north.
  new ResizeObserver(() => {
    const view = mapView();
    setMapView(view.x, view.y, Math.max(view.perPx, (view.top - view.bottom) / view.height));
  }).observe(byId("map"));
}

const redrawMap = onceAFrame(drawMap);
