// One chart, in SVG. It draws whatever an instrument's view declares; see engine/views.py.

const IS_TOUCH = matchMedia("(pointer: coarse)").matches; // there, a drag must scroll the page
const PLOT_CONFIG = { displayModeBar: false, responsive: true, doubleClick: false, showTips: false };

class Chart {
  hiddenNames = new Set();
  fitsFlagged = false;
  fitsLimits = false;
  zoom = {}; // the user's own x and y ranges; that of time is shared, and kept in `view`
  zoomResets = view.zoomResets;
  drawnInputs = null;
  parameter = null; // as in the API's `satellites`, if the chart is of one named part

  // The first spec sets the axes. Any others are overlays from other products, such as daily means.
  constructor(specs, title) {
    this.specs = specs;
    this.spec = specs[0];
    this.fitBoxes = element("span.actions");
    this.heading = element("div.heading", element("h2", title), this.fitBoxes);
    this.legend = element("div.legend");
    this.plot = element("div.plot");
    this.caption = element("p.caption");
    this.card = element("section.card.chart", this.heading, this.legend, this.plot, this.caption);
    this.card.dataset.chart = this.spec.id;
  }

  async draw(drawing, range, chosenRecord = null) {
    // A new record of another product should not cost a drawing, or take away the label under the pointer.
    const inputs = JSON.stringify([view.revision, drawing, range, chosenRecord, this.parameter]);
    if (inputs === this.drawnInputs) return;

    if (this.zoomResets !== view.zoomResets) this.zoom = {};
    this.zoomResets = view.zoomResets;
    const content = this.select(drawing);
    const yRange = this.zoom.y ?? fittedRange(this, content, range);

    const traces = content.shown.filter(hasSpread).map(spreadTrace);
    traces.push(...content.expected.map(expectedTrace));
    for (const series of content.shown.toSorted((a, b) => layer(a) - layer(b))) {
      traces.push(seriesTrace(series, yRange, (value) => this.format(value)));
    }
    traces.push(...content.expected.map(levelTrace));
    if (chosenRecord && isExplained(this.spec)) traces.push(ringTrace(chosenRecord, this.spec, yRange));

    this.showLegend(content);
    this.showFitBoxes(content, yRange);
    fill(this.caption, caption(content, yRange, this.parameter));
    const isNew = !this.plot.data;
    await Plotly.react(this.plot, traces, this.layout(content, range, yRange), PLOT_CONFIG);
    if (isNew) this.listen();
    this.drawnInputs = inputs;
  }

  remove() {
    Plotly.purge(this.plot);
    this.card.remove();
  }

  // This chart's share of a drawing.
  select(drawing) {
    const isOf = (spec) => (each) => each.kind === spec.kind && each.field === spec.field;
    const series = [];
    for (const spec of this.specs) {
      let own = drawing.series.filter(isOf(spec));
      if (spec.shared) own = own.filter((each) => each.channel === own[0].channel);
      series.push(...own.map((each) => ({ ...each, ...this.describe(each, spec) })));
    }
    const guides = this.specs.flatMap((spec) => drawing.guides.filter(isOf(spec)));
    const limits = guides.flatMap((guide) => [guide.low, guide.high]).filter((value) => value !== null);
    const bands = guides.map((guide) => guide.expected).filter(Boolean);
    const isOverTime = !this.spec.against;
    return {
      series,
      shown: series.filter((each) => !this.hiddenNames.has(each.name)),
      guides,
      limits: [...new Set(limits)].sort((a, b) => a - b),
      expected: bands.filter((band) => isOverTime && band.low.some(Number.isFinite)),
      isLearning: bands.some((band) => band.learning),
      episodes: drawing.episodes.filter((each) => isOverTime && this.spec.rules.includes(each.rule)),
    };
  }

  // A series with no name has no key in the legend.
  describe(series, spec) {
    const isOverlay = spec !== this.spec;
    let name = null;
    if (series.channel !== null && !spec.shared) name = `${capitalised(spec.part)} ${series.channel}`;
    else if (isOverlay) name = capitalised(spec.noun);
    return { spec, name, isOverlay };
  }

  format(value) {
    if (!this.spec.unit_field) return fixed(value, this.spec.decimals);
    return `${significant(value)} ${this.parameter?.unit ?? ""}`.trim();
  }

  layout(content, range, yRange) {
    const colours = palette();
    const axis = (text) => ({
      title: { text, standoff: 10, font: { size: 13 } },
      gridcolor: colours.grid,
      zeroline: false,
      ticklabelstandoff: 3,
    });
    const span = view.range ?? widened(range, 0.02);
    let xaxis = { ...axis("Time (UTC)"), type: "date", range: [axisTime(span.from), axisTime(span.to)] };
    if (this.spec.against) {
      xaxis = { ...axis(this.spec.against_axis), type: "linear", range: this.zoom.x, autorange: !this.zoom.x };
    }
    const yaxis = {
      ...axis(plotlyText(this.parameter?.unit || this.spec.axis)),
      range: [yRange.low, yRange.high],
      exponentformat: needsExponent(yRange) ? "e" : "none",
      showticklabels: content.series.length > 0,
    };
    const episodes = content.episodes.map((each) => episodeShape(each, span.to));
    return {
      margin: { l: leftMarginPx(yRange), r: 8, t: 8, b: this.spec.against ? 44 : 58 },
      font: { family: "system-ui, sans-serif", size: 12, color: colours.quiet },
      paper_bgcolor: colours.card,
      plot_bgcolor: colours.card,
      hoverlabel: { bgcolor: colours.card, bordercolor: colours.quiet, font: { color: colours.ink } },
      separators: ".",
      showlegend: false,
      hovermode: "closest",
      dragmode: IS_TOUCH ? false : "zoom",
      xaxis,
      yaxis,
      shapes: [...episodes, ...content.limits.map(limitShape)],
      annotations: content.limits.map((limit) => limitLabel(limit, yRange)),
    };
  }

  showLegend({ series, expected, isLearning }) {
    const named = new Map(series.filter((each) => each.name).map((each) => [each.name, each]));
    const keys = [...named.values()].map((each) => this.legendButton(each));
    const binned = series.find(hasSpread);
    if (binned) {
      keys.push(legendKey("━", seriesColour(binned), "mean"));
      keys.push(legendKey("█", translucent(seriesColour(binned), 0.3), "min to max"));
    }
    if (series.some((each) => each.provisional)) keys.push(legendKey("◇", palette().quiet, "provisional"));
    if (series.some((each) => each.flagged)) keys.push(legendKey("✖", palette().quiet, "flagged"));
    if (expected.length) {
      keys.push(legendKey("━", palette().ink, "daily level"));
      keys.push(legendKey("█", translucent(palette().expected, 0.4), "expected"));
    }
    if (isLearning) keys.push(element("span.quiet.badge", "still learning"));
    fill(this.legend, ...keys);
  }

  showFitBoxes({ series, limits }, yRange) {
    const boxes = [];
    if (series.some((each) => each.flagged)) boxes.push(this.fitBox("Fit flagged", "fitsFlagged"));
    if (this.fitsLimits || limits.some((limit) => limit < yRange.low || limit > yRange.high)) {
      boxes.push(this.fitBox("Fit limits", "fitsLimits"));
    }
    fill(this.fitBoxes, ...boxes);
  }

  legendButton(series) {
    const toggle = () => {
      const wasHidden = this.hiddenNames.delete(series.name);
      if (!wasHidden) this.hiddenNames.add(series.name);
      redraw();
    };
    const mark = swatch(series.isOverlay ? "━" : "●", seriesColour(series));
    return button([mark, series.name], toggle, !this.hiddenNames.has(series.name));
  }

  fitBox(label, setting) {
    return checkbox(label, this[setting], () => {
      this[setting] = !this[setting];
      delete this.zoom.y;
      redraw();
    });
  }

  listen() {
    this.plot.on("plotly_relayout", (event) => {
      const hasMoved = (axis) => Object.keys(event).some((key) => key.startsWith(`${axis}.range`));
      const { xaxis, yaxis } = this.plot.layout;
      if (hasMoved("yaxis")) this.zoom.y = extent(yaxis.range);
      const changes = {};
      if (hasMoved("xaxis")) {
        if (this.spec.against) this.zoom.x = [...xaxis.range];
        else changes.range = timeRange(...xaxis.range.map(fromAxisTime));
      }
      if (hasMoved("xaxis") || hasMoved("yaxis")) choose(changes);
    });
    this.plot.on("plotly_doubleclick", () => chooseUnzoomed({}));
    this.plot.on("plotly_click", ({ points: [point] }) => {
      const { meta } = point.data;
      if (meta?.isExplained) choose({ point: { ms: point.customdata, channel: meta.channel } });
    });
  }
}

function swatch(mark, colour) {
  const node = element("span", `${mark} `);
  node.style.color = colour;
  return node;
}

const legendKey = (mark, colour, label) => element("span.quiet", swatch(mark, colour), label);
