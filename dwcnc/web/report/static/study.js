// The page of a sweep, a comparison or the paper's experiments.
"use strict";
{
  const { amount, axis, element, figure, grid, grouped, hover, literal, section, shortened } = dwcnc;
  const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down"];
  const MOST_CURVES = 40;
  const MOST_ROWS = 2000;
  const flagged = (row) => row.flag !== "ok" || row.unmatched;
  const flag = (row) => row.flag + (row.unmatched ? ", not at equal cost" : "");
  const scaled = (row, { name, scale }, end = "") => (row[name + end] == null ? null : row[name + end] * scale);
  const margin = (row, measure) => (scaled(row, measure, "_high") ?? scaled(row, measure)) - scaled(row, measure);

  const estimate = (row, measure) => {
    const half = margin(row, measure);
    return amount(scaled(row, measure)) + (half ? ` ± ${amount(Number(half.toPrecision(2)))}` : "");
  };

  const intervals = (rows, measure, color) => ({ array: rows.map((row) => margin(row, measure)), color, thickness: 1.2, width: 3 });

  const tips = (rows, ...measures) => ({
    hoverinfo: "text",
    hovertext: rows.map((row) => hover(row.label, ...measures.map((each) => `${each.heading}: ${estimate(row, each)}`), `Flag: ${flag(row)}`)),
  });

  /** The rows that differ only in `key`, in its order. */
  const curvesAlong = (study, key) => {
    const others = study.keys.filter((other) => other !== key);
    const severalCases = new Set(study.means.map((row) => row.case)).size > 1;
    const name = (row) => [...(severalCases ? [row.case] : []), ...others.map((other) => `${other}=${row[other]}`)].join(", ");
    return [...grouped(study.means, name)].map(([label, rows]) => ({ label, rows: rows.sort((a, b) => a[key] - b[key]) }));
  };

  const curve = ({ label, rows }, index) => ({
    name: literal(shortened(label, 50)), mode: "lines+markers", line: dwcnc.line(index),
    marker: { size: 8, symbol: rows.map((row) => SYMBOLS[index % SYMBOLS.length] + (flagged(row) ? "-open" : "")) },
  });

  const bound = (x, y) => ({ x, y, name: "bound", mode: "lines", hoverinfo: "skip" });

  /** From zero, so that noise in a level measure does not look like a trend. */
  const measureAxis = ({ heading }) => axis(heading, { rangemode: "tozero" });

  const drawCurves = (panel, curves, key, measure) => {
    const traces = curves.map((each, index) => ({
      ...curve(each, index), ...tips(each.rows, measure),
      x: each.rows.map((row) => row[key]),
      y: each.rows.map((row) => scaled(row, measure)),
      error_y: intervals(each.rows, measure, dwcnc.colour(index)),
    }));
    const bounded = measure.name === "cost" ? curves.filter(({ rows }) => rows.some((row) => row.min_cost != null)) : [];
    const shared = new Set(bounded.map(({ rows }) => rows.map((row) => amount(row.min_cost)).join())).size === 1;
    const bounds = bounded.map((each, index) => ({
      ...bound(each.rows.map((row) => row[key]), each.rows.map((row) => row.min_cost)), legendgroup: "bound", showlegend: !index,
      line: { color: shared ? "#222" : dwcnc.colour(curves.indexOf(each)), width: 1, dash: "dash" },
    }));
    const values = [...new Set(traces.flatMap((trace) => trace.x))].sort((a, b) => a - b);
    const wide = values[0] > 0 && values.at(-1) / values[0] >= 30;
    const xaxis = axis(key, { type: wide ? "log" : "linear", ...(values.length <= 8 && { tickvals: values }) });
    return panel.draw([...traces, ...bounds], { xaxis, yaxis: measureAxis(measure), showlegend: curves.length + bounds.length > 1, uirevision: key });
  };

  const drawBars = (panel, rows, measure) => {
    const cases = [...new Set(rows.map((row) => row.case))];
    const places = rows.map((_, index) => index);
    const bars = {
      type: "bar", orientation: "h", showlegend: false, ...tips(rows, measure),
      y: places, x: rows.map((row) => scaled(row, measure)), error_x: intervals(rows, measure, "#222"),
      marker: { color: rows.map((row) => dwcnc.colour(cases.indexOf(row.case))), pattern: { shape: rows.map((row) => (flagged(row) ? "/" : "")) } },
    };
    const bounds = measure.name === "cost" && rows.some((row) => row.min_cost != null)
      ? [{ ...bound(rows.map((row) => row.min_cost), places), mode: "markers", marker: { symbol: "diamond", size: 9, color: "#fff", line: { color: "#222", width: 1.5 } } }]
      : [];
    return panel.draw([bars, ...bounds], {
      xaxis: measureAxis(measure),
      yaxis: dwcnc.namedAxis("", rows.map((row) => row.label), { autorange: "reversed", ticklabelstandoff: 6 }),
      height: 110 + 30 * rows.length, bargap: 0.35, showlegend: bounds.length > 0,
    });
  };

  const drawTradeoff = (panel, study) => {
    const [cost, delay] = ["cost", "delay_mean"].map((name) => study.measures.find((each) => each.name === name));
    const traces = curvesAlong(study, "policy.v").map((each, index) => ({
      ...curve(each, index), ...tips(each.rows, cost, delay),
      mode: index ? "lines+markers" : "lines+markers+text", textposition: "top right", cliponaxis: false,
      text: each.rows.map((row) => `V = ${amount(row["policy.v"])}`),
      x: each.rows.map((row) => row.delay_mean), error_x: intervals(each.rows, delay, dwcnc.colour(index)),
      y: each.rows.map((row) => row.cost), error_y: intervals(each.rows, cost, dwcnc.colour(index)),
    }));
    return panel.draw(traces, { xaxis: axis(delay.heading), yaxis: axis(cost.heading) });
  };

  /** The section of figures, and a function that draws them once it is in the document. */
  const figures = (study) => {
    if (!study.means.length) return ["", () => []];
    const varies = (key) => study.means.every((row) => typeof row[key] === "number") && new Set(study.means.map((row) => row[key])).size > 1;
    const keys = study.keys.filter((key) => varies(key) && curvesAlong(study, key).length <= MOST_CURVES);
    if (!keys.length && study.means.length > MOST_CURVES) {
      return [section("Measures", "There are too many settings to draw. The table has them."), () => []];
    }
    const panels = study.measures.map((measure) => figure(measure.name, measure.title));
    const tradeoff = keys.includes("policy.v") ? figure("cost-delay", "Cost against delay, as V varies", 340) : null;
    const select = element("select", "", ...keys.map((key) => element("option", "", key)));
    const draw = () => {
      const key = keys[select.selectedIndex];
      const each = (measure, index) =>
        key ? drawCurves(panels[index], curvesAlong(study, key), key, measure) : drawBars(panels[index], study.means, measure);
      return [...study.measures.map(each), tradeoff && drawTradeoff(tradeoff, study)];
    };
    select.onchange = draw;
    const note = `Means over seeds, with 95% intervals. A flagged setting is ${keys.length ? "hollow" : "hatched"}.`;
    const choice = keys.length > 1 ? element("p", "note", element("label", "", "Draw along ", select)) : null;
    return [section("Measures", note, choice, grid(panels), tradeoff?.box), draw];
  };

  const pictures = (study) =>
    section("Figures", "", ...study.pictures.map(({ name, png }) =>
      element("div", "card", Object.assign(element("img"), { alt: name, src: `data:image/png;base64,${png}` })),
    ));

  const difference = (row, measure) => {
    const [mean, half] = [scaled(row, measure), margin(row, measure)];
    const text = (mean > 0 ? "+" : "") + estimate(row, measure);
    return half && Math.abs(mean) <= half ? element("span", "note", text, element("br"), "within noise") : text;
  };

  const tableOf = (title, note, study, rows, cell) => {
    if (!rows.length) return [];
    const cells = rows.slice(0, MOST_ROWS).map((row) => [
      row.label, element("span", flagged(row) ? "flag" : "", flag(row)), ...study.measures.map((each) => cell(row, each)),
    ]);
    const table = dwcnc.table(["Setting", "Flag", ...study.measures.map((each) => each.heading)], cells, 2);
    const cut = rows.length > MOST_ROWS ? ` These are the first ${amount(MOST_ROWS)}; the study's CSV files have all.` : "";
    return [section(title, note + cut, element("div", "card settings", table))];
  };

  const claims = (rows) => {
    const cells = rows.map((row) => [row.claim, row.paper, row.ours, element("span", row.verdict === "agrees" ? "" : "flag", row.verdict)]);
    return rows.length ? [section("The paper's claims", "", element("div", "card", dwcnc.table(["Claim", "Paper", "Ours", "Verdict"], cells, 4)))] : [];
  };

  dwcnc.showStudy = (root, study) => {
    const [plots, draw] = study.pictures.length ? [pictures(study), () => []] : figures(study);
    const against = `Each setting minus the case “${study.differences[0]?.against}”, seed by seed on the same draws, with its 95% interval.`;
    root.replaceChildren(
      element("header", "", ...dwcnc.heading(study.name, study.description)),
      element("div", "tiles", ...dwcnc.tiles(study.headlines)),
      ...dwcnc.warnings(study.warnings, study.means.flatMap((row) => [row.case, ...study.keys.map((key) => row[key])])),
      ...claims(study.claims),
      plots,
      ...tableOf("Differences", against, study, study.differences, difference),
      ...tableOf("Every setting", "± gives the 95% interval over seeds.", study, study.means, estimate),
      element("div", "card", ...dwcnc.assumptions(study.assumptions)),
    );
    return Promise.all(draw());
  };
}
