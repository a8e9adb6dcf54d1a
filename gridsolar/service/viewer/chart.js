// A series with its 90% interval, drawn into an SVG element.

// The normal distribution's 95th percentile: so many standard errors each way hold 90%.
export const Z90 = 1.645;

// The plot's edges within the viewBox of index.html. The rest is room for labels.
const LEFT = 42;
const RIGHT = 354;
const UPPER = 8;
const LOWER = 168;

// A number with four significant digits, and no zeros at its end.
export function shown(number) {
  return String(Number(number.toPrecision(4)));
}

// `errors` may be undefined. `current` is the index of the step on the map, or negative if that is not in the series.
export function drawChart(svg, labels, values, errors, current) {
  svg.replaceChildren();
  const known = [...values.keys()].filter((index) => values[index] !== null);
  if (!known.length) return;

  const halfWidth = (index) => Z90 * (errors?.[index] ?? 0);
  const lows = values.map((value, index) => value - halfWidth(index));
  const highs = values.map((value, index) => value + halfWidth(index));
  // A long series would be too many arguments for one call of Math.min.
  const low = known.reduce((least, index) => Math.min(least, lows[index]), Infinity);
  const high = known.reduce((most, index) => Math.max(most, highs[index]), -Infinity);

  // A single step, or a constant series, must not divide by zero.
  const lastIndex = Math.max(values.length - 1, 1);
  const extent = high - low || 1;
  const x = (index) => LEFT + ((RIGHT - LEFT) * index) / lastIndex;
  const y = (value) => LOWER - ((LOWER - UPPER) * (value - low)) / extent;
  const trace = (run, series) => run.map((index) => `${x(index).toFixed(1)},${y(series[index]).toFixed(1)}`).join("L");

  for (const value of [low, (low + high) / 2, high]) {
    add(svg, "path", { class: "grid", d: `M${LEFT},${y(value)}H${RIGHT}` });
    add(svg, "text", { x: LEFT - 4, y: y(value) + 4, "text-anchor": "end" }, Number(value.toPrecision(3)));
  }

  const runs = unbrokenRuns(known);
  // A band goes out along the highs and back along the lows.
  const bands = runs.map((run) => `M${trace(run, highs)}L${trace([...run].reverse(), lows)}Z`);
  // The closing segment of no length makes a run of one step show as a dot.
  const lines = runs.map((run) => `M${trace(run, values)}h0`);
  add(svg, "path", { class: "band", d: bands.join("") });
  add(svg, "path", { class: "line", d: lines.join("") });
  if (current >= 0) add(svg, "path", { class: "now", d: `M${x(current)},${UPPER}V${LOWER}` });
  add(svg, "text", { x: LEFT, y: LOWER + 16 }, labels[0]);
  add(svg, "text", { x: RIGHT, y: LOWER + 16, "text-anchor": "end" }, labels.at(-1));
}

// A gap in the data is a gap in the line.
function unbrokenRuns(indices) {
  const runs = [];
  for (const index of indices) {
    const run = runs.at(-1);
    if (run?.at(-1) === index - 1) run.push(index);
    else runs.push([index]);
  }
  return runs;
}

function add(svg, tag, attributes, text = "") {
  const element = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  svg.append(element);
}
