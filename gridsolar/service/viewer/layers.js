// The Leaflet map, what is drawn on it, and its legend.

import { shown } from "./chart.js";
import { $, span } from "./page.js";

export const map = L.map("map", { attributionControl: false, maxZoom: 16 });
export const points = L.layerGroup().addTo(map);
export const stations = L.layerGroup();
export const picked = L.layerGroup().addTo(map);
let tiles = null;

// The base map has nothing finer to show past this zoom, so Leaflet enlarges those tiles.
L.tileLayer("api/land/{z}/{x}/{y}.png", { maxNativeZoom: 5, zIndex: 1 }).addTo(map);
L.control.scale({ imperial: false }).addTo(map);

export function showTiles(address) {
  if (tiles) tiles.setUrl(address);
  else tiles = L.tileLayer(address, { zIndex: 2, className: "values" }).addTo(map);
}

export function removeTiles() {
  tiles?.remove();
  tiles = null;
}

// The values of a store of points, as coloured dots. `onPick` is given the place of a dot that is clicked.
export function drawPoints(features, bounds, { low, high, colours }, onPick) {
  const extent = high - low || 1;
  for (const feature of features) {
    const { value } = feature.properties;
    const level = Math.round(((value - low) / extent) * (colours.length - 1));
    const fillOpacity = value === null ? 0 : 1;
    // The click must not also reach the map, which would pick the place under the pointer.
    const dot = marker(feature, bounds, { radius: 8, fillColor: colours[level], fillOpacity, bubblingMouseEvents: false });
    dot.on("click", () => onPick(dot.getLatLng()));
    dot.addTo(points);
  }
}

export function drawStations(features, bounds) {
  const style = { radius: 4, fillColor: "white", fillOpacity: 1, className: "station" };
  for (const feature of features) marker(feature, bounds, style).addTo(stations);
}

export function drawPicked({ lat, lon }) {
  const style = { radius: 7, color: "#00e5ff", weight: 3, fill: false, interactive: false };
  L.circleMarker([lat, nearestTurn(lon, map.getCenter().lng)], style).addTo(picked);
}

export function showLegend({ low, high, unit, colours }, title) {
  $("legend-title").textContent = unit ? `${title} (${unit})` : title;
  $("ramp").style.background = `linear-gradient(to right, ${colours.join(", ")})`;
  const ticks = [low, (low + high) / 2, high];
  $("ticks").replaceChildren(...ticks.map((value) => span(shown(value))));
}

function marker({ geometry, properties }, bounds, style) {
  const [lon, lat] = geometry.coordinates;
  const middle = bounds ? (bounds[0] + bounds[2]) / 2 : 0;
  const dot = L.circleMarker([lat, nearestTurn(lon, middle)], { color: "black", weight: 1, ...style });
  const label = [properties.station, properties.name].filter(Boolean).join(" ");
  return dot.bindTooltip(span(label));
}

// Leaflet repeats the world sideways. This is the longitude in the copy that is nearest to another.
function nearestTurn(lon, other) {
  return lon + 360 * Math.round((other - lon) / 360);
}
