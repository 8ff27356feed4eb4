// The page of a study of any kind. It renders the tables and the charts that dwcnc/studies/showing/ describes.
"use strict";
{
  const { amount, element, figure, grid, hover, literal, section, shortened } = dwcnc;
  const SYMBOLS = ["circle", "square", "triangle-up", "diamond", "triangle-down", "cross", "x", "triangle-left", "triangle-right", "pentagon"];

  const axis = ({ title, log, include, names }) => {
    if (!names.length) return dwcnc.axis(title, log ? { type: "log", minorloglabels: "complete" } : { autorangeoptions: { include } });
    const ticktext = names.map((name) => name.split("\n").map((line) => literal(shortened(line, 32))).join("<br>"));
    return dwcnc.namedAxis(title, names, { ticktext, range: [names.length - 0.4, -0.6], ticklabelstandoff: 6 });
  };

  const marked = (marks, color) => {
    const intervals = (margin) => ({ array: marks.map((mark) => mark[margin]), color, thickness: 1.2, width: 3 });
    return {
      x: marks.map((mark) => mark.x), y: marks.map((mark) => mark.y), error_x: intervals("x_margin"), error_y: intervals("y_margin"),
      hoverinfo: "text", hovertext: marks.map((mark) => hover(...mark.tooltip)), cliponaxis: false,
    };
  };

  const curve = ({ name, colour: color, marks, solid }, index) => {
    const points = {
      ...marked(marks, color), name: literal(name), legendgroup: `series ${index}`, mode: "markers+text",
      text: marks.map((mark) => literal(mark.note)), textposition: "top right", textfont: { color },
      marker: { color, size: 8, symbol: marks.map((mark) => SYMBOLS[index % SYMBOLS.length] + (mark.flagged ? "-open" : "")) },
    };
    const line = ({ x, y }, dash) => ({
      x, y, mode: "lines", line: { color, dash, width: 1.7 }, legendgroup: points.legendgroup, showlegend: false, hoverinfo: "skip",
    });
    const [x, y] = [0, 1].map((axis) => solid.map((place) => place && place[axis]));
    return [points, line(points, "dot"), line({ x, y }, "solid")];
  };

  const bars = ({ colour: color, marks }) => [
    {
      ...marked(marks, "#222"), type: "bar", orientation: "h", width: 0.66, showlegend: false,
      marker: { color, line: { color, width: 1 }, pattern: { shape: marks.map((mark) => (mark.flagged ? "/" : "")) } },
    },
    {
      x: marks.map((mark) => mark.x + mark.x_margin), y: marks.map((mark) => mark.y), text: marks.map((mark) => ` ${literal(mark.note)}`),
      mode: "text", textposition: "middle right", cliponaxis: false, showlegend: false, hoverinfo: "skip",
    },
  ];

  /** Each unbroken stretch of a band is one shape: out along its top, and back along its bottom. */
  const outline = ({ x, low, high }) => {
    const stretches = [[]];
    x.forEach((_, index) => (high[index] == null ? stretches.push([]) : stretches.at(-1).push(index)));
    const around = (out, back) =>
      stretches.flatMap((each) => (each.length ? [...each.map((index) => out[index]), ...each.toReversed().map((index) => back[index]), null] : []));
    return { x: around(x, x), y: around(high, low) };
  };

  const moment = (time, clock) => (clock === "slots" ? `slot ${amount(Math.floor(time))}` : `${amount(time)} ${clock}`);

  const banded = (band, index, clock) => {
    const { name, colour: color, dashed, x, y } = band;
    const legendgroup = `band ${index}`;
    return [
      { ...outline(band), legendgroup, mode: "none", fill: "toself", fillcolor: `${color}2e`, showlegend: false, hoverinfo: "skip" },
      {
        x, y, legendgroup, name: literal(name), mode: "lines", line: { color, width: dashed ? 1.2 : 1.7, dash: dashed ? "dash" : "solid" },
        hoverinfo: "text", hovertext: x.map((time, row) => hover(name, `${amount(y[row])} at ${moment(time, clock)}`)),
      },
    ];
  };

  const shading = (faults, shade) => ({
    shapes: faults.map(([x0, x1]) => ({
      type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, layer: "below", fillcolor: shade, opacity: 0.2, line: { color: shade, width: 1 },
    })),
    annotations: faults.filter(([, , name]) => name).map(([start, , name]) => ({
      x: start, xanchor: "right", yref: "paper", y: 0.02, yanchor: "bottom", textangle: -90, showarrow: false,
      text: literal(shortened(name)), font: { size: 11, color: "#7a6010" }, bgcolor: "rgba(255,255,255,0.7)",
    })),
  });

  const drawChart = (panel, { x, y, series, bounds, bands, faults, shade, clock }) => {
    const rows = y.names.length;
    const longestNote = dwcnc.largest(series.flatMap(({ marks }) => marks.map(({ note }) => note.length)));
    const dashed = bounds.map(([xs, ys, color], index) => ({
      x: xs, y: ys, name: "bound", legendgroup: "bound", showlegend: !index, mode: "lines", line: { color, width: 1, dash: "dash" }, hoverinfo: "skip",
    }));
    return panel.draw([...series.flatMap(rows ? bars : curve), ...bands.flatMap((band, index) => banded(band, index, clock)), ...dashed], {
      xaxis: { ...axis(x), ...(rows && { rangemode: "nonnegative" }) }, yaxis: axis(y), ...shading(faults, shade),
      showlegend: bounds.length > 0 || (!rows && series.length + bands.length > 1), uirevision: x.title, barmode: "overlay",
      margin: { l: 56, r: Math.max(clock ? 16 : 56, 7 * longestNote), t: 26, b: 42 },
      height: rows ? 110 + 34 * rows : Math.max(300, 290 + 10 * bands.length),
    });
  };

  /** The panels of `views`, with a choice if there are several, and a function that draws them once they are in the document. */
  const charts = (views) => {
    const panels = views[0].charts.map((chart) => figure(chart.name, chart.title));
    const select = element("select", "", ...views.map(({ along }) => element("option", "", along)));
    const draw = () => views[select.selectedIndex].charts.map((chart, index) => drawChart(panels[index], chart));
    select.onchange = draw;
    return { boxes: [views.length > 1 ? element("p", "note", element("label", "", "Draw along ", select)) : null, grid(panels)], draw };
  };

  const table = ({ title, lines, headings, units, rows, numbers_from }) => {
    const cell = (each) => (Array.isArray(each) ? element("span", `toned ${each[1]}`, each[0]) : each);
    const withUnits = headings.map((heading, index) => (units[index] ? `${heading} (${units[index]})` : heading));
    return element(
      "div", "card", title ? element("h3", "", title) : null, ...lines.map((line) => element("div", "", line)),
      dwcnc.table(withUnits, rows.map((row) => row.map(cell)), numbers_from),
    );
  };

  const picture = ({ name, png }) => element("div", "card", Object.assign(element("img"), { alt: name, src: `data:image/png;base64,${png}` }));

  dwcnc.showStudy = (root, study) => {
    const sections = study.sections.map(({ title, note, tables = [], pictures = [], views }) => {
      const { boxes = [], draw = () => [] } = views ? charts(views) : {};
      return { box: section(title, note, ...tables.map(table), ...pictures.map(picture), ...boxes), draw };
    });
    root.replaceChildren(
      element("header", "", ...dwcnc.heading(study.name, study.description)),
      element("div", "tiles", ...dwcnc.tiles(study.headlines)),
      ...dwcnc.warnings(study.warnings, study.names),
      ...sections.map(({ box }) => box),
      element("div", "card", ...dwcnc.assumptions(study.assumptions)),
    );
    return Promise.all(sections.flatMap(({ draw }) => draw()));
  };
}
