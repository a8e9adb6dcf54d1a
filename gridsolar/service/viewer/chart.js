// A series with its 90% interval, drawn into an SVG element.

export const Z90 = 1.645;
const LEFT = 42, RIGHT = 354, TOP = 8, BOTTOM = 168;

export const shown = (number) => String(Number(number.toPrecision(4)));

export function drawChart(svg, labels, values, errors, now) {
  const known = values.flatMap((value, index) => (value === null ? [] : [index]));
  const edge = (index, sign) => values[index] + sign * Z90 * (errors?.[index] ?? 0);
  svg.replaceChildren();
  if (!known.length) return;
  const low = known.reduce((least, index) => Math.min(least, edge(index, -1)), Infinity);
  const high = known.reduce((most, index) => Math.max(most, edge(index, 1)), -Infinity);
  const x = (index) => LEFT + ((RIGHT - LEFT) * index) / Math.max(values.length - 1, 1);
  const y = (value) => BOTTOM - ((BOTTOM - TOP) * (value - low)) / (high - low || 1);
  const trace = (run, sign) => run.map((index) => `${x(index).toFixed(1)},${y(edge(index, sign)).toFixed(1)}`).join("L");

  for (const value of [low, (low + high) / 2, high]) {
    add(svg, "path", { class: "grid", d: `M${LEFT},${y(value)}H${RIGHT}` });
    add(svg, "text", { x: LEFT - 4, y: y(value) + 4, "text-anchor": "end" }, Number(value.toPrecision(3)));
  }
  const runs = unbroken(known);
  add(svg, "path", { class: "band", d: runs.map((run) => `M${trace(run, 1)}L${trace([...run].reverse(), -1)}Z`).join("") });
  add(svg, "path", { class: "line", d: runs.map((run) => `M${trace(run, 0)}h0`).join("") });
  if (now >= 0) add(svg, "path", { class: "now", d: `M${x(now)},${TOP}V${BOTTOM}` });
  add(svg, "text", { x: LEFT, y: BOTTOM + 16 }, labels[0]);
  add(svg, "text", { x: RIGHT, y: BOTTOM + 16, "text-anchor": "end" }, labels.at(-1));
}

// A gap in the data is a gap in the line.
function unbroken(indices) {
  const runs = [];
  indices.forEach((index, place) => (place && index === indices[place - 1] + 1 ? runs.at(-1).push(index) : runs.push([index])));
  return runs;
}

function add(svg, tag, attributes, text = "") {
  const element = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  svg.append(element);
}
