// The words beneath a chart. `content` is what Chart.select gives.

function caption(content, yRange, parameter) {
  const series = content.shown.filter((each) => !each.isOverlay);
  let sentences = ["Nothing in this range."];
  if (series.length) sentences = [countSentence(series), reductionSentence(series)];

  if (series.some((each) => each.bins && each.flagged)) {
    sentences.push("Flagged bins are excluded by the station file, or are from before launch.");
  }
  const isBeyond = (value) => value !== null && (value < yRange.low || value > yRange.high);
  if (series.some((each) => each.flagged && each.value.some(isBeyond))) {
    sentences.push("Triangles at the edge are flagged values beyond the axis.");
  }
  if (content.episodes.length) sentences.push("Shading marks an alert.");
  if (content.isLearning) {
    sentences.push("The drift detector is still learning this series, and may miss a small change.");
  }
  if (parameter?.held_from) {
    sentences.push(
      `Bins before ${minute(parameter.held_from)} are left out to save memory; ` +
        "“sunstream report --parameter” shows them.",
    );
  }
  if (series.some(isExplained)) sentences.push("Click a point for its corrections.");
  return sentences.filter(Boolean).join(" ");
}

const totalOf = (series) => sum(series.map((each) => each.total));

function countSentence(series) {
  const parts = [counted(totalOf(series), series[0].spec.noun)];
  function add(isOfKind, kind) {
    const total = totalOf(series.filter(isOfKind));
    if (total) parts.push(`${count(total)} ${kind}`);
  }
  add((each) => each.provisional, "provisional");
  add((each) => each.flagged, "flagged");
  add(isValueless, "with no value (along the bottom)");
  return `${parts.join(", ")}.`;
}

function reductionSentence(series) {
  const drawn = sum(series.map((each) => each.value.length));
  if (drawn === totalOf(series)) return null;
  // Flagged bins are merged apart from the others, and so perhaps to another width.
  const [{ merged_ms, finest_ms }] = series.toSorted((a, b) => (b.merged_ms ?? 0) - (a.merged_ms ?? 0));
  if (!merged_ms) return `${count(drawn)} are drawn, with the extremes; zoom in for the rest.`;
  const advice = merged_ms === finest_ms ? "a report of fewer days or parameters holds" : "zoom in for";
  return `The bins are merged into spans of ${duration(merged_ms)}; ${advice} more detail.`;
}
