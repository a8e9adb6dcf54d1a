// The viewer. All that it shows follows from `view`, which the address keeps. Names are only ever set as text.

import { Z90, drawChart, shown } from "./chart.js";

const STEPS_AROUND = 45, REFRESH_MS = 30_000;
const HINT = "Click the map for the series of a place.";
const $ = (id) => document.getElementById(id);
const view = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
const map = L.map("map", { attributionControl: false, maxZoom: 16 });
const points = L.layerGroup().addTo(map), stations = L.layerGroup(), picked = L.layerGroup().addTo(map);
const latest = {};
let store, series, tiles;

const route = (path, query) =>
  `api/stores/${encodeURIComponent(store.name)}/${path}${query ? `?${new URLSearchParams(query)}` : ""}`;
const hasError = () => `${view.variable}_std` in store.variables;
const byStep = () => store.variables[view.variable].by_step;
const currentTime = () => (store.times.includes(view.time) ? view.time : store.times.at(-1));
const guarded = (work) => (...given) => Promise.resolve(work(...given)).catch((error) => say(error.message));

function say(text) {
  $("message").textContent = text;
}

// Resolves to nothing if a later request of the same kind has overtaken it.
async function ask(kind, address) {
  const mine = (latest[kind] = {});
  const answer = await fetch(new URL(address, location.origin + location.pathname));
  const body = await answer.json();
  if (latest[kind] !== mine) return null;
  if (!answer.ok) throw new Error(body.detail);
  return body;
}

function remember(changes = {}) {
  Object.assign(view, changes);
  const kept = Object.entries(view).filter(([, value]) => value !== undefined);
  history.replaceState(null, "", `#${new URLSearchParams(kept)}`);
}

function fill(select, options, chosen) {
  select.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  select.value = options.some(([value]) => value === chosen) ? chosen : options[0][0];
  return select.value;
}

async function start() {
  const stores = await ask("stores", "api/stores");
  if (!stores.length) {
    setTimeout(guarded(start), REFRESH_MS / 6);
    return say("No store has been written yet.");
  }
  view.store = fill($("store"), stores.map(({ name }) => [name, name]), view.store);
  $("stations").checked = view.stations !== "0";
  await openStore();
}

async function openStore() {
  const found = await ask("store", `api/stores/${encodeURIComponent(view.store)}`);
  if (!found) return;
  [store, series] = [found, null];
  const values = Object.entries(store.variables).filter(([name]) => !(name.endsWith("_std") && name.slice(0, -4) in store.variables));
  remember({ variable: fill($("variable"), values.map(([name, { long_name }]) => [name, long_name]), view.variable) });
  showControls();
  map.invalidateSize({ animate: false }); // The controls have only now taken their room.
  const [lat, lon, zoom] = (view.map ?? "").split(",").map(Number);
  const [west, south, east, north] = store.bounds ?? [-180, -60, 180, 75];
  if ([lat, lon, zoom].every(Number.isFinite)) map.setView([lat, lon], zoom);
  else map.fitBounds([[south, west], [north, east]], { animate: false, maxZoom: 12, padding: [10, 10] });
  await Promise.all([showLayer(), showStations(), pick()]);
}

function showControls() {
  const time = currentTime();
  $("error").disabled = !hasError();
  $(view.show === "error" && hasError() ? "error" : "value").checked = true;
  $("steps").hidden = !byStep() || !time;
  $("time").max = store.times.length - 1;
  $("time").value = store.times.indexOf(time);
  $("time").setAttribute("aria-valuetext", time);
  if (document.activeElement !== $("date")) $("date").value = time;
}

async function showLayer() {
  showControls();
  showSeries();
  if (byStep() && !store.times.length) return say("No step is complete yet.");
  const query = { variable: view.variable + ($("error").checked ? "_std" : ""), ...(byStep() && { time: currentTime() }) };
  const described = await ask("layer", route("tilejson.json", query));
  if (!described) return;
  const scale = described.legend_scale;
  showLegend(scale, [store.variables[query.variable].long_name, query.time].filter(Boolean).join(", "));
  $("geotiff").hidden = !store.is_grid;
  $("geotiff").href = route("geotiff", query);
  points.clearLayers();
  if (store.is_grid) return showTiles(route("tiles/{z}/{x}/{y}.png", { ...query, low: scale.low, high: scale.high }));
  tiles?.remove();
  tiles = null;
  showPoints(await ask("layer", route("points", query)), scale);
}

function showTiles(address) {
  if (tiles) tiles.setUrl(address);
  else tiles = L.tileLayer(address, { zIndex: 2, className: "values" }).addTo(map);
}

function showPoints(found, { low, high, colours }) {
  for (const feature of found?.features ?? []) {
    const { value } = feature.properties;
    const level = Math.round(((value - low) / (high - low || 1)) * (colours.length - 1));
    const dot = marker(feature, { radius: 8, fillColor: colours[level], fillOpacity: value === null ? 0 : 1, bubblingMouseEvents: false });
    dot.on("click", () => choose(dot.getLatLng())).addTo(points);
  }
}

function showLegend({ low, high, unit, colours }, title) {
  $("legend-title").textContent = unit ? `${title} (${unit})` : title;
  $("ramp").style.background = `linear-gradient(to right, ${colours.join(", ")})`;
  $("ticks").replaceChildren(...[low, (low + high) / 2, high].map((value) => text(shown(value))));
}

function text(content) {
  return Object.assign(document.createElement("span"), { textContent: content });
}

function marker({ geometry, properties }, style) {
  const [lon, lat] = geometry.coordinates;
  const centre = store.bounds ? (store.bounds[0] + store.bounds[2]) / 2 : 0;
  const dot = L.circleMarker([lat, lon + 360 * Math.round((centre - lon) / 360)], { color: "black", weight: 1, ...style });
  return dot.bindTooltip(text([properties.station, properties.name].filter(Boolean).join(" ")));
}

async function showStations() {
  stations.clearLayers();
  if ($("stations").checked) stations.addTo(map);
  for (const feature of (await ask("stations", route("stations")))?.features ?? []) {
    marker(feature, { radius: 4, fillColor: "white", fillOpacity: 1, className: "station" }).addTo(stations);
  }
}

const choose = guarded((place) => {
  remember({ lat: Number(place.lat.toFixed(5)), lon: Number(place.wrap().lng.toFixed(5)) });
  return pick();
});

async function pick() {
  picked.clearLayers();
  series = null;
  showSeries();
  const place = { lat: Number(view.lat), lon: Number(view.lon) };
  if (!Number.isFinite(place.lat + place.lon)) return say(HINT);
  [$("lat").value, $("lon").value] = [place.lat, place.lon];
  const lon = place.lon + 360 * Math.round((map.getCenter().lng - place.lon) / 360);
  L.circleMarker([place.lat, lon], { radius: 7, color: "#00e5ff", weight: 3, fill: false, interactive: false }).addTo(picked);
  say("Reading the series…");
  const period = store.times.length > 20_000 ? { start: store.times.at(-20_000) } : {};
  if (!(series = (await ask("series", route("point", { ...place, ...period }))) ?? series)) return;
  $("download").href = route("point", { ...place, ...period, format: "csv" });
  say("");
  showSeries();
}

function showSeries() {
  $("series").hidden = !series;
  if (!series) return;
  const [values, errors] = [series[view.variable], series[`${view.variable}_std`]];
  const now = series.time.indexOf(currentTime());
  const [value, error] = byStep() ? [values[now], errors?.[now]] : [values, errors];
  const interval = error == null ? "" : `, standard error ${shown(error)}; 90% from ${shown(value - Z90 * error)} to ${shown(value + Z90 * error)}`;
  const reading = value == null ? "no value" : `${shown(value)} ${series.units[view.variable]}${interval}`;
  $("reading").textContent = byStep() ? `${currentTime()}: ${reading}` : reading;
  $("chart").toggleAttribute("hidden", !byStep());
  $("span").hidden = !byStep() || values.length <= 2 * STEPS_AROUND;
  if (!byStep()) return;
  const first = $("whole").checked ? 0 : Math.max(Math.min(now - STEPS_AROUND, values.length - 2 * STEPS_AROUND - 1), 0);
  const part = (list) => list?.slice(first, $("whole").checked ? undefined : first + 2 * STEPS_AROUND + 1);
  drawChart($("chart"), part(series.time), part(values), part(errors), now - first);
}

// A day that was added since the page opened extends the slider.
async function refresh() {
  const found = store && (await ask("refresh", `api/stores/${encodeURIComponent(store.name)}`));
  if (!found || found.name !== store.name || String(found.times) === String(store.times)) return;
  store = found;
  await Promise.all([showLayer(), pick()]);
}

function on(id, event, changes, then = showLayer) {
  $(id).addEventListener(event, guarded((happened) => {
    happened.preventDefault();
    remember(changes(happened.target));
    return then();
  }));
}

// Dragging the slider asks for a map only once it rests.
let resting;
function showWhenResting() {
  showControls();
  showSeries();
  clearTimeout(resting);
  resting = setTimeout(guarded(showLayer), 80);
}

on("store", "change", ({ value }) => ({ store: value, map: undefined, lat: undefined, lon: undefined }), openStore);
on("variable", "change", ({ value }) => ({ variable: value }));
on("value", "change", () => ({ show: undefined }));
on("error", "change", () => ({ show: "error" }));
on("time", "input", ({ value }) => ({ time: store.times[value] }), showWhenResting);
on("date", "change", (field) => ({ time: (field.value = store.times.find((time) => time.startsWith(field.value.trim())) ?? currentTime()) }));
on("stations", "change", ({ checked }) => ({ stations: checked ? undefined : "0" }), () => (view.stations ? stations.remove() : stations.addTo(map)));
on("whole", "change", () => ({}), showSeries);
on("place", "submit", () => ({ lat: $("lat").value, lon: $("lon").value }), pick);
map.on("click", (event) => choose(event.latlng));
map.on("keydown", (event) => event.originalEvent.key === "Enter" && event.originalEvent.target === $("map") && choose(map.getCenter()));
map.on("moveend", () => remember({ map: [map.getCenter().lat.toFixed(4), map.getCenter().lng.toFixed(4), map.getZoom()].join() }));
addEventListener("hashchange", () => location.reload());
L.tileLayer("api/land/{z}/{x}/{y}.png", { maxNativeZoom: 5, zIndex: 1 }).addTo(map);
L.control.scale({ imperial: false }).addTo(map);
setInterval(guarded(refresh), REFRESH_MS);
guarded(start)();
