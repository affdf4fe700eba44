// A line over time in SVG, with an optional band around it and an optional level.

const BOX = { left: 62, right: 548, top: 10, bottom: 208 };

function add(svg, tag, attributes, text = "") {
  const node = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  svg.append(node);
}

function linearAxis(low, high) {
  const span = high - low || Math.abs(high) || 1;
  const decade = 10 ** Math.floor(Math.log10(span / 5));
  const step = decade * [1, 2, 5, 10].find((factor) => span / (factor * decade) <= 6);
  const first = Math.floor(low / step);
  const count = Math.max(1, Math.ceil(high / step) - first);
  const ticks = Array.from({ length: count + 1 }, (_, n) => (first + n) * step);
  return { ticks, share: (value) => (value - ticks[0]) / (count * step) };
}

function logAxis(low, high) {
  const first = Math.floor(Math.log10(low));
  const count = Math.max(1, Math.ceil(Math.log10(high)) - first);
  const factors = count <= 2 ? [1, 2, 5] : [1];
  const decades = Array.from({ length: count }, (_, n) => 10 ** (first + n));
  const ticks = [...decades.flatMap((d) => factors.map((f) => f * d)), 10 ** (first + count)];
  return { ticks, share: (value) => (Math.log10(value) - first) / count };
}

// Each point is {seconds, value, spread}. A point without a spread has no band.
export function drawChart(svg, points, { label, logarithmic = false, level = null }) {
  svg.replaceChildren();
  if (!points.length) {
    add(svg, "text", { x: 305, y: 110, "text-anchor": "middle" }, "not known yet");
    return;
  }
  const banded = points.filter((point) => point.spread);
  const values = [
    ...points.map((point) => point.value),
    ...banded.flatMap((point) => [point.value - point.spread, point.value + point.spread]),
    ...(level ? [level] : []),
  ];
  const end = points.at(-1).seconds;
  const [timeUnit, period] = end > 7200 ? ["h", 3600] : end > 300 ? ["min", 60] : ["s", 1];
  const across = linearAxis(0, end / period);
  const up = (logarithmic ? logAxis : linearAxis)(Math.min(...values), Math.max(...values));
  const x = (seconds) => BOX.left + across.share(seconds / period) * (BOX.right - BOX.left);
  const y = (value) => BOX.bottom - up.share(value) * (BOX.bottom - BOX.top);
  const path = (list, sign) =>
    list.map((p) => `${x(p.seconds)},${y(p.value + sign * (p.spread ?? 0))}`).join(" ");
  const rule = (value, kind) =>
    add(svg, "line", { x1: BOX.left, x2: BOX.right, y1: y(value), y2: y(value), class: kind });
  const text = (left, top, anchor, content) =>
    add(svg, "text", { x: left, y: top, "text-anchor": anchor }, content);

  for (const tick of up.ticks) {
    rule(tick, "grid");
    text(BOX.left - 6, y(tick) + 4, "end", +tick.toPrecision(10));
  }
  for (const tick of across.ticks) text(x(tick * period), 225, "middle", +tick.toPrecision(10));
  text(305, 245, "middle", `time since this run's first estimate (${timeUnit})`);
  add(svg, "text", { transform: "translate(12 110) rotate(-90)", "text-anchor": "middle" }, label);
  const outline = `${path(banded, 1)} ${path([...banded].reverse(), -1)}`;
  add(svg, "polygon", { points: outline.trim(), class: "band" });
  add(svg, "polyline", { points: path([points[0], ...points], 0), class: "line" });
  if (level) {
    rule(level, "level");
    text(BOX.left + 6, y(level) - 5, "start", "tolerance");
  }
}
