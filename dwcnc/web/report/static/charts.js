// The delay distribution, where functions ran, and control overhead. Each draws into a figure.
"use strict";
{
  const { amount, axis, grouped, hover, largest, literal, namedAxis, percent, shortened } = dwcnc;
  const MOST_NODES = 24;
  const MOST_MEDIANS = 15;
  const NO_DELAYS = "No delivery was sampled";

  const within = (delays, share) => delays.find((bin) => bin.cumulative_share >= share)?.delay_to;

  /** It stops short of a long tail, which would squeeze the rest against the axis. */
  const linearDelayAxis = (figure, runs) => {
    const most = largest(runs.map(({ delays }) => Math.min(within(delays, 0.995) ?? 0, MOST_MEDIANS * (within(delays, 0.5) || 1))));
    // A bin may end after the run does.
    const longest = largest(runs.map(({ delays, summary }) => Math.min(delays.at(-1)?.delay_to ?? 0, summary.slots)));
    const cut = longest > 1.5 * most;
    const covered = Math.min(...runs.map(({ delays }) => delays.findLast((bin) => bin.delay_to <= most)?.cumulative_share ?? 1));
    figure.note.textContent = cut ? `The axis covers ${percent(covered)} of the data. The rest took up to ${amount(longest)} slots.` : "";
    return axis("Delay (slots)", { range: [0, 1.02 * (cut ? most : longest) + 1] });
  };

  /** Logarithmic if the delays differ too much for one linear axis, within a run or between runs. */
  const fullDelayAxis = (figure, runs) => {
    const shortestMedian = Math.min(...runs.map(({ delays }) => within(delays, 0.5) ?? Infinity)) || 1;
    if (largest(runs.map(({ delays }) => within(delays, 0.995))) <= MOST_MEDIANS * shortestMedian) return linearDelayAxis(figure, runs);
    figure.note.textContent = "";
    return axis("Delay (slots, log scale)", { type: "log", dtick: 1 });
  };

  dwcnc.drawDelayHistogram = (figure, run) => {
    const { delays } = run;
    const width = (bin) => bin.delay_to - bin.delay_from + 1;
    const trace = {
      type: "bar",
      x: delays.map((bin) => (bin.delay_from + bin.delay_to) / 2),
      y: delays.map((bin) => (100 * bin.share) / width(bin)),
      width: delays.map(width),
      marker: { color: dwcnc.colour(0), line: { color: dwcnc.colour(0), width: 0.6 } },
      hoverinfo: "text",
      hovertext: delays.map((bin) => hover(`${amount(bin.delay_from)} to ${amount(bin.delay_to)} slots`, `${percent(bin.share)} of delivered data`)),
    };
    const yaxis = axis("Data (% per slot of delay)", { exponentformat: "none" });
    return figure.draw([trace], { xaxis: linearDelayAxis(figure, [run]), yaxis }, NO_DELAYS);
  };

  dwcnc.drawCumulativeDelay = (figure, runs) => {
    const traces = runs.map(({ delays, label = "" }, index) => ({
      x: [delays[0]?.delay_from, ...delays.map((bin) => bin.delay_to)],
      y: [delays.length ? 0 : null, ...delays.map((bin) => 100 * bin.cumulative_share)],
      mode: "lines", name: literal(shortened(label, 40)), line: dwcnc.line(index),
      hovertemplate: "%{y:.1f}% within %{x:,} slots<extra></extra>",
    }));
    const layout = { xaxis: fullDelayAxis(figure, runs), yaxis: axis("Delivered data (%)", { range: [0, 102] }) };
    return figure.draw(traces, layout, NO_DELAYS);
  };

  /** A row for each function, and a column for each of the nodes that did most, in the scenario's order so that runs compare. */
  dwcnc.drawPlacement = (figure, run) => {
    const work = [...grouped(run.functions.filter((row) => row.share > 0), (row) => row.node)];
    const total = ([, rows]) => dwcnc.sum(rows.map((row) => row.share));
    const busiest = new Set(work.sort((a, b) => total(b) - total(a)).slice(0, MOST_NODES).map(([node]) => node));
    const nodes = run.nodes.map(({ node }) => node).filter((node) => busiest.has(node));
    const functions = nodes.length ? [...grouped(run.functions, (row) => JSON.stringify([row.service, row.stage])).values()] : [];
    const names = functions.map(([row]) => (row.function.startsWith(`${row.service}.`) ? row.function : `${row.service}: ${row.function}`));
    const cells = functions.map((rows) => nodes.map((node) => rows.find((row) => row.node === node)));
    const each = (read) => cells.map((row, index) => row.map((cell) => (cell ? read(cell, names[index]) : null)));
    const trace = {
      type: "heatmap", x: nodes.map((_, index) => index), y: names.map((_, index) => index),
      z: each((cell) => 100 * cell.share), zmin: 0, xgap: 2, ygap: 2, hoverongaps: false,
      colorscale: [[0, "#f4f8fb"], [1, "#4aa3dc"]],
      showscale: false,
      text: each((cell) => (cell.share >= 0.005 ? `${Math.round(100 * cell.share)}%` : cell.share ? "&lt;1%" : "0")).map((row) => row.map((text) => text ?? "")),
      texttemplate: "%{text}", textfont: { size: 11, color: "#10202e" }, hoverinfo: "text",
      hovertext: each((cell, name) => hover(`${name} at ${cell.node}`, `${percent(cell.share)} of its work`, `${amount(cell.processed)} units per slot`)),
    };
    figure.note.textContent = work.length > nodes.length ? `The ${nodes.length} busiest of the ${work.length} nodes that processed data.` : "";
    const layout = {
      xaxis: namedAxis("Node", nodes, { ticks: "" }),
      yaxis: namedAxis("", names, { autorange: "reversed", ticks: "", ticklabelstandoff: 6 }),
      height: Math.max(130, 90 + 30 * names.length),
    };
    return figure.draw([trace], layout, "Nothing was processed");
  };

  /** One run shows both ways of counting, and several show their bytes on the air. */
  dwcnc.drawOverhead = (figure, runs) => {
    const bars = runs.length > 1
      ? runs.map((run) => [run.label, run.summary, "air_bytes"])
      : [["On the air", runs[0].summary, "air_bytes"], ["As unicast", runs[0].summary, "unicast_bytes"]];
    const { control } = runs[0].summary;
    const share = (type) => (runs.length > 1 || !control.air_bytes ? "" : ` ${percent(control.by_type[type].air_bytes / control.air_bytes)}`);
    const traces = [...new Set(runs.flatMap((run) => Object.keys(run.summary.control.by_type)))].map((type, index) => ({
      type: "bar", orientation: "h", name: type + share(type),
      y: bars.map(([, summary], place) => (summary.slots ? place : null)),
      x: bars.map(([, summary, count]) => summary.control.by_type[type]?.[count] / (summary.slots || 1)),
      marker: { color: dwcnc.controlColour(index), line: { color: "#fff", width: 1 } },
      hovertemplate: `${type}: %{x:,.4~r} bytes per slot<extra></extra>`,
    }));
    return figure.draw(traces, {
      barmode: "stack", bargap: 0.45,
      legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
      xaxis: axis(`Control${runs.length > 1 ? " on the air" : ""} (bytes per slot)`),
      yaxis: namedAxis("", bars.map(([name]) => name), { autorange: "reversed", ticklabelstandoff: 6 }),
    });
  };
}
