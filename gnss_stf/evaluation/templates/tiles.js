// The street map: images behind the plot. Nothing is asked for until the reader turns it on.
// Bokeh's own tile layer moves the view when it appears, stops the zoom at the server's last
// level, and fetches tiles ahead, which OpenStreetMap's policy forbids.

const TILE_PX = 256, LAST_LEVEL = 19;
const tileImages = new Map();

// That policy also asks for a Referer, which a page that is opened from a file cannot send.
if (!location.protocol.startsWith("http")) {
  Object.assign(byId("streets").options[1], {disabled: true, text: "Needs this page on a web server"});
}

/** The tiles that cover a view, each with its address and its place on the screen. */
function tilesFor(view, pattern) {
  const world = 2 * Math.PI * data.radius_m, tiles = [];
  const z = clamp(Math.round(Math.log2(world / TILE_PX / view.perPx)), 0, LAST_LEVEL);
  const count = 2 ** z, side = world / count, size = side / view.perPx;
  const [west, north] = [(view.left + world / 2) / side, (world / 2 - view.top) / side];
  const [east, south] = [west + view.width / size, Math.min(north + view.height / size, count)];
  for (let y = Math.max(Math.floor(north), 0); y < south; y++) {
    for (let x = Math.floor(west); x < Math.min(east, west + 32); x++) {
      const url = pattern.replace("{z}", z).replace("{x}", ((x % count) + count) % count).replace("{y}", y);
      tiles.push({key: `${x} ${url}`, url, left: (x - west) * size, top: (y - north) * size, size});
    }
  }
  return tiles;
}

function drawTiles(view) {
  const pattern = byId("streets").value, tiles = pattern ? tilesFor(view, pattern) : [];
  for (const [key, image] of tileImages) {
    if (tiles.some((tile) => tile.key === key)) continue;
    image.remove();
    tileImages.delete(key);
  }
  for (const {key, url, left, top, size} of tiles) {
    if (!tileImages.has(key)) {
      const image = Object.assign(new Image(), {alt: "", referrerPolicy: "origin", src: url});
      image.addEventListener("error", () => { byId("no-tiles").hidden = false; });
      image.addEventListener("load", () => { byId("no-tiles").hidden = true; });
      tileImages.set(key, byId("tiles").appendChild(image));
    }
    // Half a pixel of overlap hides the seams.
    const side = `${size + 0.5}px`;
    Object.assign(tileImages.get(key).style, {left: `${left}px`, top: `${top}px`, width: side, height: side});
  }
  byId("credit").hidden = !pattern;
  if (!pattern) byId("no-tiles").hidden = true;
}
