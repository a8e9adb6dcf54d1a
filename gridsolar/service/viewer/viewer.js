// The viewer. All that it shows follows from `view`, which the address keeps.

import { Z90, drawChart, shown } from "./chart.js";
import * as layers from "./layers.js";
import { $, ask, fillMenu, guarded, remember, say, view } from "./page.js";

// The chart shows so many steps on each side of the map's, unless the whole period is asked for.
const STEPS_AROUND = 45;
// The service's limit on the steps of a series.
const LONGEST_PERIOD = 20_000;
// How often to look for new steps, and for a first store.
const REFRESH_MS = 30_000;
const FIRST_STORE_MS = 5_000;
// How long the slider must rest before its map is asked for.
const REST_MS = 80;
// West, south, east and north, for a store that has no bounds.
const INHABITED_WORLD = [-180, -60, 180, 75];

const { map } = layers;
// The service's description of the store on show, and the series of the picked place.
let store = null;
let series = null;

const storeAddress = (name) => `api/stores/${encodeURIComponent(name)}`;
const hasError = () => `${view.variable}_std` in store.variables;
const byStep = () => store.variables[view.variable].by_step;
const currentTime = () => (store.times.includes(view.time) ? view.time : store.times.at(-1));

function route(path, query) {
  const address = `${storeAddress(store.name)}/${path}`;
  return query ? `${address}?${new URLSearchParams(query)}` : address;
}

async function start() {
  const stores = await ask("stores", "api/stores");
  if (!stores.length) {
    setTimeout(guarded(start), FIRST_STORE_MS);
    say("No store has been written yet.");
    return;
  }
  const options = stores.map(({ name }) => [name, name]);
  view.store = fillMenu($("store"), options, view.store);
  $("stations").checked = view.stations !== "0";
  await openStore();
}

async function openStore() {
  const found = await ask("store", storeAddress(view.store));
  if (!found) return;
  store = found;
  series = null;
  remember({ variable: fillMenu($("variable"), variableOptions(), view.variable) });
  showControls();
  // The controls have only now taken their room.
  map.invalidateSize({ animate: false });
  placeMap();
  await Promise.all([showLayer(), showStations(), pick()]);
}

// A standard error is not in the menu: the Error button shows it.
function variableOptions() {
  const isError = (name) => name.endsWith("_std") && name.replace(/_std$/, "") in store.variables;
  const names = Object.keys(store.variables).filter((name) => !isError(name));
  return names.map((name) => [name, store.variables[name].long_name]);
}

// Where the address says, or else over the whole store.
function placeMap() {
  const [lat, lon, zoom] = (view.map ?? "").split(",").map(Number);
  if ([lat, lon, zoom].every(Number.isFinite)) {
    map.setView([lat, lon], zoom);
    return;
  }
  const [west, south, east, north] = store.bounds ?? INHABITED_WORLD;
  map.fitBounds([[south, west], [north, east]], { animate: false, maxZoom: 12, padding: [10, 10] });
}

function showControls() {
  const time = currentTime();
  const showsError = view.show === "error" && hasError();
  $("error").disabled = !hasError();
  $(showsError ? "error" : "value").checked = true;
  $("steps").hidden = !byStep() || !time;
  $("time").max = store.times.length - 1;
  $("time").value = store.times.indexOf(time);
  $("time").setAttribute("aria-valuetext", time);
  // A date that is being typed is left alone.
  if (document.activeElement !== $("date")) $("date").value = time;
}

async function showLayer() {
  showControls();
  showSeries();
  if (byStep() && !store.times.length) {
    say("No step is complete yet.");
    return;
  }
  const query = { variable: $("error").checked ? `${view.variable}_std` : view.variable };
  if (byStep()) query.time = currentTime();
  const described = await ask("layer", route("tilejson.json", query));
  if (!described) return;

  const scale = described.legend_scale;
  const title = [store.variables[query.variable].long_name, query.time].filter(Boolean).join(", ");
  layers.showLegend(scale, title);
  $("geotiff").hidden = !store.is_grid;
  $("geotiff").href = route("geotiff", query);
  layers.points.clearLayers();
  if (store.is_grid) {
    layers.showTiles(route("tiles/{z}/{x}/{y}.png", { ...query, low: scale.low, high: scale.high }));
    return;
  }
  layers.removeTiles();
  const found = await ask("layer", route("points", query));
  if (found) layers.drawPoints(found.features, store.bounds, scale, choose);
}

async function showStations() {
  layers.stations.clearLayers();
  toggleStations();
  const found = await ask("stations", route("stations"));
  if (found) layers.drawStations(found.features, store.bounds);
}

function toggleStations() {
  if ($("stations").checked) layers.stations.addTo(map);
  else layers.stations.remove();
}

// Five decimals of a degree are about a metre.
const choose = guarded((place) => {
  const lat = Number(place.lat.toFixed(5));
  const lon = Number(place.wrap().lng.toFixed(5));
  remember({ lat, lon });
  return pick();
});

// Mark the view's place, and fetch its series.
async function pick() {
  layers.picked.clearLayers();
  series = null;
  showSeries();
  const place = { lat: Number(view.lat), lon: Number(view.lon) };
  if (!Number.isFinite(place.lat) || !Number.isFinite(place.lon)) {
    say("Click the map for the series of a place.");
    return;
  }
  $("lat").value = place.lat;
  $("lon").value = place.lon;
  layers.drawPicked(place);

  say("Reading the series…");
  const query = { ...place };
  if (store.times.length > LONGEST_PERIOD) query.start = store.times.at(-LONGEST_PERIOD);
  const found = await ask("series", route("point", query));
  if (!found) return;
  series = found;
  $("download").href = route("point", { ...query, format: "csv" });
  say("");
  showSeries();
}

function showSeries() {
  $("series").hidden = !series;
  if (!series) return;
  const values = series[view.variable];
  const errors = series[`${view.variable}_std`];
  // An SVG element has no `hidden` property.
  $("chart").toggleAttribute("hidden", !byStep());
  $("span").hidden = !byStep() || values.length <= 2 * STEPS_AROUND;
  // A map of the whole period has one number in place of a list.
  if (!byStep()) {
    $("reading").textContent = reading(values, errors);
    return;
  }
  const current = series.time.indexOf(currentTime());
  $("reading").textContent = `${currentTime()}: ${reading(values[current], errors?.[current])}`;
  const [first, end] = chartedSteps(current, values.length);
  const part = (list) => list?.slice(first, end);
  drawChart($("chart"), part(series.time), part(values), part(errors), current - first);
}

function reading(value, error) {
  if (value == null) return "no value";
  const text = `${shown(value)} ${series.units[view.variable]}`;
  if (error == null) return text;
  const halfWidth = Z90 * error;
  return `${text}, standard error ${shown(error)}; 90% from ${shown(value - halfWidth)} to ${shown(value + halfWidth)}`;
}

// The first step of the chart and the one after its last. Near either end of the series, the chart keeps its length.
function chartedSteps(current, steps) {
  if ($("whole").checked) return [0, steps];
  const length = 2 * STEPS_AROUND + 1;
  const first = Math.max(Math.min(current - STEPS_AROUND, steps - length), 0);
  return [first, first + length];
}

// A day that was added since the page opened extends the slider.
async function refresh() {
  if (!store) return;
  const found = await ask("refresh", storeAddress(store.name));
  // The user may have chosen another store meanwhile.
  if (!found || found.name !== store.name) return;
  if (String(found.times) === String(store.times)) return;
  store = found;
  await Promise.all([showLayer(), pick()]);
}

// Dragging the slider asks for a map only once it rests.
let restTimer;
function showWhenResting() {
  showControls();
  showSeries();
  clearTimeout(restTimer);
  restTimer = setTimeout(guarded(showLayer), REST_MS);
}

// The first step that starts with what was typed, such as a year. Failing that, the step stays as it is.
function typedTime(field) {
  const typed = field.value.trim();
  field.value = store.times.find((time) => time.startsWith(typed)) ?? currentTime();
  return { time: field.value };
}

function rememberMapView() {
  const centre = map.getCenter();
  remember({ map: [centre.lat.toFixed(4), centre.lng.toFixed(4), map.getZoom()].join() });
}

// On an event of a control, `changesFrom` says how the view changes, and `update` then shows it.
function on(id, eventName, changesFrom, update = showLayer) {
  const handle = (event) => {
    event.preventDefault();
    remember(changesFrom(event.target));
    return update();
  };
  $(id).addEventListener(eventName, guarded(handle));
}

on("store", "change", ({ value }) => ({ store: value, map: undefined, lat: undefined, lon: undefined }), openStore);
on("variable", "change", ({ value }) => ({ variable: value }));
on("value", "change", () => ({ show: undefined }));
on("error", "change", () => ({ show: "error" }));
on("time", "input", ({ value }) => ({ time: store.times[value] }), showWhenResting);
on("date", "change", typedTime);
on("stations", "change", ({ checked }) => ({ stations: checked ? undefined : "0" }), toggleStations);
on("whole", "change", () => ({}), showSeries);
on("place", "submit", () => ({ lat: $("lat").value, lon: $("lon").value }), pick);
map.on("click", (event) => choose(event.latlng));
map.on("keydown", ({ originalEvent }) => {
  // Enter on one of the map's own buttons presses that button.
  if (originalEvent.key === "Enter" && originalEvent.target === $("map")) choose(map.getCenter());
});
map.on("moveend", rememberMapView);
// The viewer's own changes to the address raise no such event, so this is the user's doing.
addEventListener("hashchange", () => location.reload());
setInterval(guarded(refresh), REFRESH_MS);
guarded(start)();
