// Series, bands, limits and episodes in plotly's terms. A `yRange` is {low, high}.

const FEW_POINTS = 50; // a line with fewer has its points marked
const MANY_POINTS = 150; // more get smaller markers
const GAP_FACTOR = 5; // a line breaks where points lie this many times further apart than usual

// Plotly reads markup in its labels, so users' text must pass through this.
const plotlyText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

// Plotly shows a time with no zone as it is written, and so in UTC.
const axisTime = (ms) => iso(ms).slice(0, -1);

// Plotly leaves out the trailing zeros of a time, as in "2009-08-01 12".
function fromAxisTime(text) {
  const template = "0000-01-01T00:00:00.000";
  const whole = (text.replace(" ", "T") + template.slice(text.length)).slice(0, template.length);
  return Date.parse(`${whole}Z`);
}

function seriesColour(series) {
  const { channels, ink, quiet } = palette();
  if (series.isOverlay) return ink;
  if (series.bins && series.flagged) return quiet; // they lie close, and would outshine the sound bins
  return channels[((series.channel ?? 1) - 1) % channels.length];
}

const isValueless = (series) => series.value[0] === null;

// Flagged bins are drawn as flagged points are, with no band.
const hasSpread = (series) => series.bins && !series.flagged;

// Flagged points lie beneath the rest. Overlays, such as daily means, and provisional points lie on top.
function layer(series) {
  if (series.provisional) return 3;
  if (series.isOverlay) return 2;
  return series.flagged ? 0 : 1;
}

function seriesTrace(series, yRange, format) {
  const { spec } = series;
  const isPinned = series.flagged || isValueless(series);
  const points = series.value.map((value, index) => ({
    x: spec.against ? series[spec.against][index] * spec.against_factor : axisTime(series.time_ms[index]),
    y: isPinned ? pinned(value, yRange) : value,
    ms: series.time_ms[index],
    value,
    text: hoverText(series, index, format),
  }));
  const mode = isPinned || series.provisional ? "markers" : spec.mode;
  const runs = mode === "markers" ? [points] : splitAtGaps(points);
  const drawn = joinedWithBreaks(runs);
  const trace = {
    type: "scatter",
    mode,
    meta: { isExplained: isExplained(series), channel: series.channel },
    x: drawn.map((point) => point.x),
    y: drawn.map((point) => point.y),
    customdata: drawn.map((point) => point.ms),
    hovertext: drawn.map((point) => point.text),
    hoverinfo: "text",
    line: { color: seriesColour(series), width: series.isOverlay || series.bins ? 1.5 : 1 },
    marker: marker(series, points, isPinned),
  };
  if (mode === "lines") {
    const lonely = new Set(runs.filter((run) => run.length === 1).flat()); // no line would show them
    if (points.length < FEW_POINTS || lonely.size) trace.mode = "lines+markers";
    if (points.length >= FEW_POINTS) trace.marker.size = drawn.map((point) => (lonely.has(point) ? 4 : 0));
  }
  return trace;
}

function hoverText(series, index, format) {
  const time = iso(series.time_ms[index]);
  const lines = [format(series.value[index])];
  if (series.bins) {
    const spread = `${format(series.lowest[index])} to ${format(series.highest[index])}`;
    lines.push(`${counted(series.samples[index], "sample")}, ${spread}`, second(time));
  } else {
    lines.push(minute(time));
  }
  const labels = series.name ? [series.name] : [];
  if (series.provisional) labels.push("provisional");
  if (series.flagged) labels.push("flagged");
  if (labels.length) lines.push(labels.join(", "));
  return lines.map(plotlyText).join("<br>");
}

function marker(series, points, isPinned) {
  const style = { color: seriesColour(series), size: 6, opacity: 0.75, symbol: "circle", line: { width: 0 } };
  if (isPinned) {
    style.opacity = 0.45;
    style.symbol = points.map((point) => pinnedSymbol(point) + (series.provisional ? "-open" : ""));
  } else if (series.provisional) {
    style.symbol = "diamond-open";
  } else if (series.isOverlay) {
    style.size = 3;
    style.opacity = 1;
  } else if (points.length > MANY_POINTS) {
    style.size = 4;
  }
  if (series.provisional) Object.assign(style, { size: 9, opacity: 1, line: { width: 1.6 } });
  return style;
}

// A value beyond the axis is drawn just inside its edge, and a missing one along the bottom.
function pinned(value, { low, high }) {
  const inset = 0.02 * (high - low);
  if (value === null || value < low) return low + inset;
  if (value > high) return high - inset;
  return value;
}

function pinnedSymbol({ y, value }) {
  if (value === null || y === value) return "x";
  return y < value ? "triangle-up" : "triangle-down";
}

// A line or a band must not bridge a gap in the data.
function splitAtGaps(points) {
  const gapsMs = points.map((point, index) => (index ? point.ms - points[index - 1].ms : 0));
  const sorted = gapsMs.slice(1).sort((a, b) => a - b);
  const usualMs = sorted[Math.floor(0.8 * (sorted.length - 1))];
  const runs = [];
  for (const [index, point] of points.entries()) {
    if (index === 0 || gapsMs[index] > GAP_FACTOR * usualMs) runs.push([]);
    runs.at(-1).push(point);
  }
  return runs;
}

function joinedWithBreaks(runs) {
  return runs.flatMap((run, index) => (index ? [{ ...run[0], y: null }, ...run] : run));
}

// The area between two curves, as one outline for each run of points.
function bandTrace(name, timesMs, lows, highs, style) {
  const points = timesMs.map((ms, index) => ({ ms, low: lows[index], high: highs[index] }));
  const x = [];
  const y = [];
  for (const run of splitAtGaps(points.filter((point) => point.low !== null && point.high !== null))) {
    const back = run.toReversed();
    x.push(...[...run, ...back].map((point) => axisTime(point.ms)), null);
    y.push(...run.map((point) => point.high), ...back.map((point) => point.low), null);
  }
  return { type: "scatter", mode: "lines", name, x, y, fill: "toself", hoverinfo: "skip", ...style };
}

function spreadTrace(series) {
  const colour = translucent(seriesColour(series), 0.25);
  const style = { fillcolor: colour, line: { color: colour, width: 1 } };
  return bandTrace("spread", series.time_ms, series.lowest, series.highest, style);
}

function expectedTrace(expected) {
  const colour = palette().expected;
  const style = { fillcolor: translucent(colour, 0.2), line: { color: colour, width: 1, dash: "dot" } };
  return bandTrace("expected", expected.time_ms, expected.low, expected.high, style);
}

// The expected band bounds this level, and not single points.
function levelTrace(expected) {
  const points = expected.time_ms.map((ms, index) => ({ ms, y: expected.level[index] }));
  const drawn = joinedWithBreaks(splitAtGaps(points));
  return {
    type: "scatter",
    mode: "lines",
    name: "level",
    x: drawn.map((point) => axisTime(point.ms)),
    y: drawn.map((point) => point.y),
    line: { color: palette().ink, width: 1.2 },
    hoverinfo: "skip",
  };
}

function ringTrace(record, spec, yRange) {
  return {
    type: "scatter",
    mode: "markers",
    x: [axisTime(Date.parse(record.time))],
    y: [pinned(record[spec.field], yRange)],
    marker: { symbol: "circle-open", size: 16, color: palette().ink, line: { width: 1.5 } },
    hoverinfo: "skip",
  };
}

function limitShape(value) {
  const line = { color: palette().critical, width: 1.5, dash: "dash" };
  return { name: "limit", type: "line", xref: "paper", x0: 0, x1: 1, y0: value, y1: value, line };
}

// A limit beyond the axis is named at that edge, with an arrow.
function limitLabel(value, { low, high }) {
  let text = `limit ${significant(value)}`;
  if (value > high) text = `↑ ${text}`;
  if (value < low) text = `↓ ${text}`;
  const height = Math.min(Math.max((value - low) / (high - low), 0), 1);
  return {
    text,
    xref: "paper",
    x: 0,
    xanchor: "left",
    yref: "paper",
    y: height,
    yanchor: height > 0.5 ? "top" : "bottom",
    showarrow: false,
    font: { color: palette().critical, size: 11 },
    bgcolor: translucent(palette().card, 0.7),
  };
}

function episodeShape(episode, endMs) {
  const colour = palette()[episode.severity];
  const startedMs = Date.parse(episode.started);
  return {
    name: "episode",
    type: "rect",
    layer: "below",
    x0: axisTime(startedMs),
    x1: axisTime(episode.ended ? Date.parse(episode.ended) : Math.max(endMs, startedMs)),
    yref: "paper",
    y0: 0,
    y1: 1,
    fillcolor: translucent(colour, 0.12),
    line: { width: 1, color: translucent(colour, 0.35) }, // an episode may be a moment long
  };
}
