// The frame and the look of every figure, and saving one.
"use strict";
{
  const { element } = dwcnc;
  // Okabe and Ito's colours, which colour-blind readers can tell apart.
  const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#222222"];
  const DASHES = ["solid", "dash", "dot", "dashdot"];
  const AXIS = { gridcolor: "#edf0f3", linecolor: "#b9c1ca", zeroline: false, automargin: true, exponentformat: "SI" };
  const CONFIG = {
    responsive: true,
    displaylogo: false,
    showTips: false,
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]],
  };

  dwcnc.FAULT_COLOUR = "#d55e00";
  dwcnc.colour = (index) => COLOURS[index % COLOURS.length];
  dwcnc.line = (index) => ({
    color: dwcnc.colour(index),
    dash: DASHES[Math.floor(index / COLOURS.length) % DASHES.length],
    width: 1.7,
  });
  dwcnc.axis = (title, more) => ({ ...AXIS, title: { text: dwcnc.literal(title), standoff: 8, font: { size: 12 } }, ...more });

  /** An axis with a name at 0, 1, 2...: plotly would read names as numbers or dates, and merge equal ones. */
  dwcnc.namedAxis = (title, names, more) =>
    dwcnc.axis(title, {
      tickvals: names.map((_, index) => index),
      ticktext: names.map((name) => dwcnc.literal(dwcnc.shortened(name, 32))),
      showgrid: false,
      ...more,
    });

  dwcnc.section = (title, note, ...children) =>
    element("section", "", element("h2", "", title), note ? element("p", "note", note) : null, ...children);

  dwcnc.grid = (figures) => element("div", "grid", ...figures.map((each) => each.box));

  /** A card with a plot. `draw` may be called again, and keeps the reader's zoom. */
  dwcnc.figure = (name, title, height = 300) => {
    const plot = element("div", "plot");
    const tools = element("span", "tools");
    const note = element("p", "note");
    const box = element("figure", "card", element("figcaption", "", element("h3", "", title), tools), plot, note);
    box.dataset.figure = name;
    plot.style.height = `${height}px`;
    for (const format of ["svg", "png"]) {
      const button = element("button", "", format.toUpperCase());
      button.title = `Save this figure as ${format.toUpperCase()}`;
      const scale = format === "png" ? 3 : 1;
      button.onclick = () =>
        Plotly.downloadImage(plot, { format, scale, filename: name, width: plot.clientWidth, height: plot.clientHeight });
      tools.append(button);
    }
    const draw = async (traces, layout, ifEmpty = "Nothing was measured") => {
      // A task for each figure lets the browser show the words, and the first figures, while it draws the rest.
      await new Promise((resume) => setTimeout(resume));
      if (!plot.isConnected) return;
      const empty = !traces.some((trace) => trace.y.some((value) => value != null));
      const blank = {
        xaxis: { visible: false },
        yaxis: { visible: false },
        showlegend: false,
        annotations: [{ text: ifEmpty, showarrow: false, xref: "paper", yref: "paper", x: 0.5, y: 0.5 }],
      };
      if (layout.height) plot.style.height = `${layout.height}px`;
      const look = {
        font: { family: "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", size: 12, color: "#39434e" },
        margin: { l: 56, r: 16, t: 26, b: 42 },
        legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom" },
        hoverlabel: { bgcolor: "#fff", bordercolor: "#b9c1ca", font: { color: "#1b2530" }, align: "left", namelength: -1 },
        uirevision: empty ? "empty" : "kept",
      };
      await Plotly.react(plot, empty ? [] : traces, { ...look, ...(empty ? blank : layout), height: undefined }, CONFIG);
    };
    return { box, plot, tools, note, draw };
  };
}
