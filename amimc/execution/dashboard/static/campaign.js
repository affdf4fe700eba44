// Fetches the campaign's progress every second and draws it. All text is set as text.

import { drawChart } from "./chart.js";

const byId = (id) => document.getElementById(id);
const first = (value) => (Array.isArray(value) ? first(value[0]) : value);
const count = (number) => number.toLocaleString("en");

function element(tag, content = [], className = "") {
  const node = document.createElement(tag);
  node.append(...[content].flat());
  node.className = className;
  return node;
}

function duration(seconds) {
  if (seconds === null) return "–";
  const units = [["d", 86400], ["h", 3600], ["min", 60], ["s", 1]];
  const [name, length] = units.find(([, size]) => seconds >= size) ?? ["ms", 1e-3];
  return `${+(seconds / length).toPrecision(3)} ${name}`;
}

function displayUnit(unit) {
  const [name, size] = unit === "Pa" ? ["MPa", 1e6] : [unit, 1];
  return {
    size,
    heading: (what) => (name ? `${what} (${name})` : what),
    number: (value, digits) => (value === null ? "–" : `${+(value / size).toPrecision(digits)}`),
    suffix: name ? ` ${name}` : "",
  };
}

function estimateText(mean, rmse, unit) {
  if (mean === null) return "–";
  if (!rmse) return unit.number(mean, 5) + unit.suffix;
  const places = Math.min(12, Math.max(0, 1 - Math.floor(Math.log10(rmse / unit.size))));
  const fixed = (value) => (value / unit.size).toFixed(places);
  return `${fixed(mean)} ± ${fixed(rmse)}${unit.suffix}`;
}

function drawSummary({ progress, workers }, unit) {
  const texts = {
    state: progress.converged ? "converged" : progress.stop_reason || `running ${progress.method}`,
    quantity: progress.quantity.replaceAll("_", " "),
    estimate: estimateText(first(progress.mean), first(progress.rmse), unit),
    tolerance: progress.tolerance ? unit.number(progress.tolerance, 3) + unit.suffix : "–",
    workers: count(workers),
    spent: duration(progress.cpu_seconds),
    left: duration(progress.remaining_cost),
    failed: count(progress.failed),
    "mean-heading": unit.heading("mean"),
  };
  for (const [id, text] of Object.entries(texts)) byId(id).textContent = text;
  byId("failed").className = progress.failed ? "warning" : "";
}

function drawCharts({ progress, trace }, unit) {
  const means = trace.map(([seconds, mean, rmse]) => (
    { seconds, value: mean / unit.size, spread: rmse / unit.size }
  ));
  const errors = means.filter((p) => p.spread).map((p) => ({ seconds: p.seconds, value: p.spread }));
  drawChart(byId("mean-chart"), means, { label: unit.heading("estimate") });
  drawChart(byId("error-chart"), errors, {
    label: unit.heading("error"),
    logarithmic: true,
    level: progress.tolerance / unit.size,
  });
}

function drawSamples({ progress, directions }, unit, levelName) {
  const indexName = (index) =>
    index.flatMap((level, axis) => (axis && directions[axis]?.levels === 1 ? [] : levelName(axis, level)));
  const rows = progress.indices.map((row) => {
    const bar = Object.assign(element("progress"), { max: row.wanted || 1, value: row.samples });
    return element("tr", [
      element("td", indexName(row.index).join(", ")),
      element("td", count(row.samples)),
      element("td", count(row.wanted)),
      element("td", bar),
      element("td", count(row.failed), row.failed ? "warning" : ""),
      element("td", unit.number(row.mean, 4)),
      element("td", duration(row.cost)),
    ]);
  });
  byId("samples").tBodies[0].replaceChildren(...rows);
}

// One grid over the first two directions for each level of the others.
function drawIndexSet({ progress: { indices }, directions }, levelName) {
  const levels = (axis) => {
    const reached = Math.max(...indices.map((row) => row.index[axis] ?? 0));
    return [...Array(directions[axis]?.levels ?? reached + 1).keys()];
  };
  const slices = new Set(indices.map((row) => row.index.slice(2).join()));
  const grids = [...slices].map((slice) => {
    const members = indices.filter((row) => row.index.slice(2).join() === slice);
    const cell = (across, up) => {
      const row = members.find(({ index }) => index[0] === across && (index[1] ?? 0) === up);
      return row ? element("td", count(row.samples), row.weight ? "member" : "unused") : element("td");
    };
    const others = members[0].index.slice(2).map((level, n) => levelName(n + 2, level));
    const rowName = (up) => (members[0].index.length > 1 ? levelName(1, up) : "");
    const columns = [directions[0]?.name ?? "", ...levels(0).map((level) => levelName(0, level))];
    return element("table", [
      element("caption", others.join(", ")),
      element("thead", element("tr", columns.map((name) => element("th", name)))),
      ...levels(1).map((up) =>
        element("tr", [element("th", rowName(up)), ...levels(0).map((across) => cell(across, up))]),
      ),
    ]);
  });
  byId("index-set").replaceChildren(...grids);
}

function draw(data) {
  document.title = `${data.name} · amimc`;
  byId("name").textContent = data.name;
  if (!data.progress) return;
  const unit = displayUnit(data.progress.unit);
  const levelName = (axis, level) => data.directions[axis]?.labels[level] ?? `${level}`;
  drawSummary(data, unit);
  drawCharts(data, unit);
  drawSamples(data, unit, levelName);
  drawIndexSet(data, levelName);
}

async function refresh() {
  const data = await fetch("/campaign/progress").then((reply) => reply.json()).catch(() => null);
  setTimeout(refresh, 1000);
  if (data) draw(data);
  else byId("state").textContent = "not connected: the run has ended, or the tunnel is down";
}

refresh();
