// Draws the charts that service/web/pages/chart_data.py describes.
// Text is always inserted as text, never as HTML.

const YEAR = 365.25 * 86400;
const GLYPHS = { flag: "▲", selection: "◆" };
const MARK_NAMES = { flag: "Drift flag", selection: "Re-selection" };
const MARK_COLOURS = { flag: "red", selection: "muted" };
const FONT = getComputedStyle(document.body).fontFamily;

const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const seconds = (day) => Date.parse(day) / 1000;

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

function tinted(node, name) {
  node.style.color = `var(--${name})`;
  return node;
}

const swatch = (item) =>
  tinted(
    element("i", `swatch ${item.dash ? (item.dash.length ? "dashed" : "") : "area"}`),
    item.colour,
  );

/** The first and last index of each run of true values. */
function runs(flags) {
  const found = [];
  flags.forEach((flag, index) => {
    if (flag && flags[index - 1]) found.at(-1)[1] = index;
    else if (flag) found.push([index, index]);
  });
  return found;
}

/** Lines across the plot, and the shading of what was replayed. */
function drawBackdrop(plot, chart) {
  const { ctx, bbox } = plot;
  const ratio = uPlot.pxRatio;
  const x = (time) => plot.valToPos(time, "x", true);
  const rule = (name, dash, ...ends) => {
    ctx.strokeStyle = colour(name);
    ctx.setLineDash(dash.map((length) => length * ratio));
    ctx.beginPath();
    ctx.moveTo(...ends.slice(0, 2));
    ctx.lineTo(...ends.slice(2));
    ctx.stroke();
  };
  const verticalRule = (day, name) =>
    rule(
      name,
      [2, 3],
      x(seconds(day)),
      bbox.top,
      x(seconds(day)),
      bbox.top + bbox.height,
    );
  const times = plot.data[0];
  const between = (index) => x((times[index] + times[index + 1]) / 2);

  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, 0, bbox.width, bbox.top + bbox.height);
  ctx.clip();
  ctx.lineWidth = ratio;
  ctx.fillStyle = colour("replayed");
  for (const [first, last] of runs(chart.replayed)) {
    const left = first ? between(first - 1) : bbox.left;
    const right = last < times.length - 1 ? between(last) : bbox.left + bbox.width;
    ctx.fillRect(left, bbox.top, right - left, bbox.height);
  }
  if (chart.origin) verticalRule(chart.origin, "grey");
  for (const target of chart.targets) {
    const y = plot.valToPos(target, "y", true);
    rule("muted", [2, 3], bbox.left, y, bbox.left + bbox.width, y);
  }
  ctx.restore();

  ctx.save();
  ctx.lineWidth = ratio;
  ctx.font = `${10 * ratio}px ${FONT}`;
  ctx.textAlign = "center";
  ctx.textBaseline = "bottom";
  const { min, max } = plot.scales.x;
  for (const mark of chart.marks.filter(
    (one) => min <= seconds(one.period) && seconds(one.period) <= max,
  )) {
    verticalRule(mark.period, MARK_COLOURS[mark.kind]);
    ctx.fillStyle = colour(MARK_COLOURS[mark.kind]);
    ctx.fillText(
      GLYPHS[mark.kind],
      x(seconds(mark.period)),
      bbox.top - (mark.kind === "flag" ? 10 * ratio : 0),
    );
  }
  ctx.restore();
}

/** The tooltip's contents for one period. */
function tooltipAt(plot, chart, index) {
  const digits = {
    minimumFractionDigits: chart.decimals,
    maximumFractionDigits: chart.decimals,
  };
  const text = (value) => value.toLocaleString("en", digits);
  const row = (item, value) =>
    element("div", "", swatch(item), item.label, element("b", "", value));
  const lines = chart.lines.filter(
    (line) => line.points[index] !== null && plot.series[line.column].show,
  );
  const isPast = chart.origin && chart.days[index] <= chart.origin;
  const bands = chart.bands
    .filter((band) => band.lower[index] !== null && !isPast)
    .reverse();
  const notes = [
    chart.notes[index],
    ...chart.marks
      .filter((mark) => mark.period === chart.days[index])
      .map((mark) => mark.text),
  ];
  return [
    element(
      "b",
      "",
      chart.frequency === "weekly"
        ? `Week of ${chart.labels[index]}`
        : chart.labels[index],
    ),
    // The forecast line starts at the last price, so hide it up to the origin.
    ...lines
      .slice(0, isPast ? 1 : undefined)
      .map((line) => row(line, text(line.points[index]))),
    ...bands.map((band) =>
      row(band, `${text(band.lower[index])} to ${text(band.upper[index])}`),
    ),
    ...notes.filter(Boolean).map((note) => element("small", "", note)),
  ];
}

function axes(chart) {
  const shared = {
    stroke: () => colour("muted"),
    font: `11px ${FONT}`,
    ticks: { show: false },
  };
  const label = (format) =>
    new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", ...format });
  const days = label({ day: "numeric", month: "short", year: "numeric" });
  const months = label({ month: "short", year: "numeric" });
  const years = label({ year: "numeric" });
  const month = 30 * 86400;
  const dayTicks = ["daily", "weekly"].includes(chart.frequency)
    ? [1, 2, 7, 14].map((n) => n * 86400)
    : [];
  const monthTicks = (chart.frequency === "quarterly" ? [3] : [1, 2, 3]).map(
    (n) => n * month,
  );
  return [
    {
      ...shared,
      size: 26,
      space: 80,
      grid: { show: false },
      ticks: { size: 4, width: 1, stroke: () => colour("rule") },
      incrs: [
        ...dayTicks,
        ...monthTicks,
        ...[1, 2, 5, 10, 25, 50, 100].map((n) => n * 365 * 86400),
      ],
      values: (plot, ticks, axis, space, step) =>
        ticks.map((tick) =>
          (step > 7 * month ? years : step >= month ? months : days).format(
            tick * 1000,
          ),
        ),
    },
    {
      ...shared,
      label: chart.yLabel,
      labelFont: `11px ${FONT}`,
      labelSize: 16,
      space: (plot, axis, least, most, height) => Math.min(36, height / 5),
      grid: { width: 1, stroke: () => colour("rule") },
      values: (plot, ticks) =>
        ticks.map((tick) =>
          (tick + 0).toLocaleString("en", { maximumSignificantDigits: 10 }),
        ),
      size: (plot, labels) =>
        Math.max(50, 14 + 7 * Math.max(...(labels ?? []).map((one) => one.length))),
    },
  ];
}

function createPlot(chart, container) {
  const tooltip = element("div", "reading");
  const data = [chart.days.map(seconds)];
  const series = [{}];
  // A line runs on over missing values, and breaks only for an off-season.
  const gaps = (plot) =>
    chart.breaks.map((at) =>
      [at, at + 1].map((end) => Math.round(plot.valToPos(data[0][end], "x", true))),
    );
  const bands = chart.bands.map((band) => {
    data.push(band.upper, band.lower);
    series.push(
      ...[0, 1].map(() => ({ width: 0, points: { show: false }, gaps })),
    );
    return {
      series: [data.length - 2, data.length - 1],
      fill: () => colour(band.colour),
    };
  });
  // Added in reverse, so that the first and most important line is drawn on top.
  for (const line of chart.lines.toReversed()) {
    line.column = data.push(line.points) - 1;
    const isSinglePoint = line.points.filter((value) => value !== null).length === 1;
    const stroke = () => colour(line.colour);
    series.push({
      show: !line.hidden,
      stroke,
      width: line.width,
      dash: line.dash.map((n) => n * uPlot.pxRatio),
      gaps,
      points: {
        show: isSinglePoint,
        filter: line.has_end_dot
          ? () => [line.points.findLastIndex((value) => value !== null)]
          : null,
        size: line.has_end_dot ? 9 : 6,
        fill: stroke,
      },
    });
  }
  const showTooltip = (plot) => {
    const { idx, left } = plot.cursor;
    tooltip.replaceChildren(
      ...(idx === null || left < 0 ? [] : tooltipAt(plot, chart, idx)),
    );
    const beside =
      left > plot.over.clientWidth / 2 ? left - tooltip.offsetWidth - 12 : left + 12;
    const leftmost = -plot.over.offsetLeft;
    const rightmost = plot.over.clientWidth - tooltip.offsetWidth;
    tooltip.style.left = `${Math.max(leftmost, Math.min(beside, rightmost))}px`;
  };
  const yRange = (plot, least, most) => {
    if (chart.targets.length) return [0, 102];
    return chart.fromZero
      ? [0, most * 1.08 || 1]
      : uPlot.rangeNum(least, most, 0.08, true);
  };
  const xRange = (plot, first, last) =>
    data[0].length > 1 ? [first, last] : [data[0][0] - YEAR / 6, data[0][0] + YEAR / 6];
  const plot = new uPlot(
    {
      width: container.clientWidth,
      height: container.clientHeight,
      padding: [chart.marks.length ? 24 : 10, 34, 0, 0],
      tzDate: (time) => uPlot.tzDate(new Date(time * 1000), "Etc/UTC"),
      legend: { show: false },
      cursor: {
        y: false,
        points: {
          size: (plot, column) => (plot.series[column].width ? 7 : 0),
          width: 0,
        },
      },
      scales: { x: { range: xRange }, y: { range: yRange } },
      axes: axes(chart),
      series,
      bands,
      hooks: {
        drawAxes: [(plot) => drawBackdrop(plot, chart)],
        setCursor: [showTooltip],
      },
    },
    data,
    container,
  );
  tooltip.setAttribute("role", "status");
  plot.over.append(tooltip);
  return plot;
}

/** Arrow keys, Home and End move through the periods in view. */
function followKeys(plot, container) {
  container.tabIndex = 0;
  container.addEventListener("blur", () => plot.setCursor({ left: -10, top: -10 }));
  container.addEventListener("keydown", (event) => {
    const [first, last] = plot.series[0].idxs;
    const now = plot.cursor.idx ?? last + 1;
    const next = { ArrowLeft: now - 1, ArrowRight: now + 1, Home: first, End: last }[
      event.key
    ];
    if (next === undefined) return;
    event.preventDefault();
    plot.setCursor({
      left: plot.valToPos(plot.data[0][Math.max(first, Math.min(next, last))], "x"),
      top: 10,
    });
  });
}

function button(children, isPressed, onClick) {
  const node = element("button", "", ...children);
  node.ariaPressed = isPressed;
  node.addEventListener("click", () => onClick(node));
  return node;
}

function rangeButtons(plot, chart) {
  const [first, last] = [plot.data[0][0], plot.data[0].at(-1)];
  const recent = seconds(chart.start);
  const years = [1, 5, 10].map((count) => [`${count} y`, last - count * YEAR]);
  const choices = [
    ["Recent", recent],
    ...years.filter(([, from]) => from > first && from < recent - YEAR / 2),
    ["All", first],
  ];
  const buttons = choices.map(([label, min]) =>
    button([label], false, () => plot.setScale("x", { min, max: last })),
  );
  // Dragging and double-clicking change the range too.
  (plot.hooks.setScale ??= []).push(() => {
    const { min, max } = plot.scales.x;
    buttons.forEach(
      (one, index) => (one.ariaPressed = min === choices[index][1] && max === last),
    );
  });
  plot.setScale("x", { min: recent, max: last });
  return element("span", "ranges", ...buttons);
}

function legend(plot, chart) {
  const toggle = (line) => (pressed) => {
    plot.setSeries(line.column, { show: !plot.series[line.column].show });
    pressed.ariaPressed = plot.series[line.column].show;
  };
  const areas = [...chart.bands.toReversed()];
  if (chart.replayed.includes(true)) {
    areas.push({
      label: chart.replayed.includes(false) ? "Replayed; unshaded is live" : "Replayed",
      colour: "replayed",
    });
  }
  const kinds = [...new Set(chart.marks.map((mark) => mark.kind))];
  return element(
    "figcaption",
    "key",
    ...chart.lines.map((line) =>
      button([swatch(line), line.label], !line.hidden, toggle(line)),
    ),
    ...areas.map((area) => element("span", "", swatch(area), area.label)),
    ...kinds.map((kind) =>
      element(
        "span",
        "",
        tinted(element("span", "", GLYPHS[kind]), MARK_COLOURS[kind]),
        MARK_NAMES[kind],
      ),
    ),
    chart.start > chart.days[0] ? rangeButtons(plot, chart) : "",
  );
}

for (const figure of document.querySelectorAll("figure.chart")) {
  const chart = JSON.parse(figure.querySelector("script").textContent);
  const container = figure.appendChild(element("div", "plot"));
  container.role = "application";
  container.ariaLabel = `${figure.ariaLabel}. Arrow keys read the values.`;
  const plot = createPlot(chart, container);
  followKeys(plot, container);
  if (!figure.classList.contains("short")) figure.append(legend(plot, chart));
  new ResizeObserver(() =>
    plot.setSize({ width: container.clientWidth, height: container.clientHeight }),
  ).observe(container);
  matchMedia("screen and (prefers-color-scheme: dark)").addEventListener("change", () =>
    plot.redraw(false, true),
  );
}
// Drawing the charts moves the content, so scroll to the anchor again.
document.getElementById(location.hash.slice(1))?.scrollIntoView();
