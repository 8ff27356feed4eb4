// The delay distribution, where a frame's time went, where functions ran, the air, batteries, and control overhead. Each draws into a figure.
"use strict";
{
  const { amount, axis, grouped, hover, largest, literal, namedAxis, percent, quantity, shortened } = dwcnc;
  const MOST_NODES = 24;
  const MOST_MEDIANS = 15;
  const MOST_FLOWS = 12;
  const TIMES = { waiting: "Waiting", sending: "Sending", on_wires: "On wires", computing: "Computing" };

  /** Why a figure of `runs` is empty: that of the first, if all withhold their means. */
  const whyEmpty = (runs, otherwise) => (runs.every((run) => run.withheld) ? runs[0].withheld : otherwise);

  const counts = (runs) => (runs.every(({ summary }) => summary.frames && !summary.frames.beside_fluid) ? "Frames" : "Data");

  const within = (delays, share) => delays.find((bin) => bin.cumulative_share >= share)?.delay_to;

  /** The runs with their delays in one `unit`. `slot` is the length of a slot in it. */
  const inOneUnit = (stored) => {
    const unit = dwcnc.unit(stored, "time", ({ delays }) => [within(delays, 0.95)]);
    const runs = stored.map((run) => ({
      ...run, slot: unit.of(run, 1), deadlines: (run.deadlines ?? []).map((each) => unit.of(run, each)),
      delays: run.delays.map((bin) => ({ ...bin, delay_from: unit.of(run, bin.delay_from), delay_to: unit.of(run, bin.delay_to) })),
    }));
    return { runs, unit };
  };

  /** `layout` with a line at each deadline, `after` its last slot. Its axis grows to show those that are not too far. */
  const withDeadlines = (layout, runs, after = 0) => {
    const { xaxis } = layout;
    const all = [...new Set(runs.flatMap((run) => run.deadlines))].filter((each) => each > 0);
    const shown = all.filter((each) => !xaxis.range || each < MOST_MEDIANS * xaxis.range[1]);
    if (xaxis.range) xaxis.range[1] = Math.max(xaxis.range[1], 1.05 * (largest(shown) + after));
    const line = { color: dwcnc.FAULT_COLOUR, width: 1.5, dash: "dash" };
    const x = shown.map((each) => each + after);
    const label = { text: shown.length > 1 ? "Deadlines" : "Deadline", showarrow: false, font: { color: line.color, size: 11 } };
    const last = xaxis.type === "log" ? Math.log10(largest(x)) : largest(x);
    return {
      ...layout,
      shapes: x.map((x0) => ({ type: "line", yref: "paper", y0: 0, y1: 1, x0, x1: x0, line })),
      annotations: x.length ? [{ ...label, x: last, xanchor: "left", yref: "paper", y: 0.5, textangle: -90 }] : [],
    };
  };

  /** It stops short of a long tail, which would squeeze the rest against the axis. */
  const linearDelayAxis = (figure, runs, unit) => {
    const most = largest(runs.map(({ delays, slot }) => Math.min(within(delays, 0.995) ?? 0, MOST_MEDIANS * (within(delays, 0.5) || slot))));
    // A bin may end after the run does.
    const longest = largest(runs.map(({ delays, summary, slot }) => Math.min(delays.at(-1)?.delay_to ?? 0, summary.slots * slot)));
    const cut = longest > 1.5 * most;
    const covered = Math.min(...runs.map(({ delays }) => delays.findLast((bin) => bin.delay_to <= most)?.cumulative_share ?? 1));
    figure.note.textContent = cut ? `The axis covers ${percent(covered)} of the data. The rest took up to ${amount(longest)} ${unit.name}.` : "";
    return axis(`Delay (${unit.name})`, { range: [0, 1.02 * (cut ? most : longest) + runs[0].slot] });
  };

  /** Logarithmic if the delays differ too much for one linear axis, within a run or between runs. */
  const fullDelayAxis = (figure, runs, unit) => {
    const shortestMedian = Math.min(...runs.map(({ delays }) => within(delays, 0.5) ?? Infinity)) || runs[0].slot;
    if (largest(runs.map(({ delays }) => within(delays, 0.995))) <= MOST_MEDIANS * shortestMedian) return linearDelayAxis(figure, runs, unit);
    figure.note.textContent = "";
    return axis(`Delay (${unit.name}, log scale)`, { type: "log", dtick: 1 });
  };

  dwcnc.drawDelayHistogram = (figure, run) => {
    const { runs, unit } = inOneUnit([run]);
    const [{ delays, slot }] = runs;
    const width = (bin) => bin.delay_to - bin.delay_from + slot;
    const trace = {
      type: "bar",
      x: delays.map((bin) => (bin.delay_from + bin.delay_to) / 2),
      y: delays.map((bin) => (100 * bin.share) / width(bin)),
      width: delays.map(width),
      marker: { color: dwcnc.colour(0), line: { color: dwcnc.colour(0), width: 0.6 } },
      hoverinfo: "text",
      hovertext: delays.map((bin) => hover(`${amount(bin.delay_from)} to ${amount(bin.delay_to)} ${unit.name}`, `${percent(bin.share)} of delivered data`)),
    };
    const yaxis = axis(`${counts([run])} (% per ${unit.real ? unit.name : "slot"} of delay)`, { exponentformat: "none" });
    return figure.draw([trace], withDeadlines({ xaxis: linearDelayAxis(figure, runs, unit), yaxis }, runs, slot / 2), whyEmpty(runs, "No delivery was sampled"));
  };

  dwcnc.drawCumulativeDelay = (figure, stored) => {
    const { runs, unit } = inOneUnit(stored);
    const traces = runs.map(({ delays, label = "" }, index) => ({
      x: delays.flatMap((bin) => [bin.delay_from, bin.delay_to]),
      y: delays.flatMap((bin, place) => [delays[place - 1]?.cumulative_share ?? 0, bin.cumulative_share]).map((share) => 100 * share),
      mode: "lines", name: literal(shortened(label, 40)), line: dwcnc.line(index),
      hovertemplate: `%{y:.1f}% within %{x:,} ${unit.name}<extra></extra>`,
    }));
    const layout = { xaxis: fullDelayAxis(figure, runs, unit), yaxis: axis(`Delivered ${counts(runs).toLowerCase()} (%)`, { range: [0, 102] }), showlegend: runs.length > 1 };
    return figure.draw(traces, withDeadlines(layout, runs), whyEmpty(runs, "No delivery was sampled"));
  };

  /** A bar for each of the slowest flows of frames. */
  dwcnc.drawFrameTime = (figure, run) => {
    const framed = run.flows.filter((flow) => flow.waiting != null);
    const flows = framed.slice(0, MOST_FLOWS);
    const unit = dwcnc.unit([run], "time", () => flows.map((flow) => flow.delay_mean));
    const y = flows.map((_, index) => index);
    const traces = Object.entries(TIMES).map(([key, name], index) => ({
      type: "bar", orientation: "h", name, y, x: flows.map((flow) => unit.of(run, flow[key])),
      marker: { color: dwcnc.colour(index), line: { color: "#fff", width: 1 } },
      hovertemplate: `${name}: %{x:,.4~r} ${unit.name}<extra></extra>`,
    }));
    const services = new Set(flows.map((flow) => flow.service));
    const names = flows.map((flow) => `${shortened(flow.source, 12)} → ${shortened(flow.destination, 17)}${services.size > 1 ? `: ${flow.service}` : ""}`);
    figure.note.textContent = `Means over the frames that were delivered${framed.length > flows.length ? `, in the ${flows.length} slowest flows` : ""}.`;
    return figure.draw(traces, {
      barmode: "stack", bargap: 0.3, height: 110 + 26 * flows.length,
      legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
      xaxis: axis(`Time (${unit.name})`), yaxis: namedAxis("", names, { autorange: "reversed", ticklabelstandoff: 6 }),
    }, whyEmpty([run], "No frame was delivered"));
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
      hovertext: each((cell, name) => hover(`${name} at ${cell.node}`, `${percent(cell.share)} of its work`, quantity(run, "rate", cell.processed))),
    };
    figure.note.textContent = work.length > nodes.length ? `The ${nodes.length} busiest of the ${work.length} nodes that processed data.` : "";
    const layout = {
      xaxis: namedAxis("Node", nodes, { ticks: "" }),
      yaxis: namedAxis("", names, { autorange: "reversed", ticks: "", ticklabelstandoff: 6 }),
      height: Math.max(130, 90 + 30 * names.length),
    };
    return figure.draw([trace], layout, run.summary.cost == null ? run.withheld : "Nothing was processed");
  };

  dwcnc.drawAir = (figure, run) => {
    const radios = new Set(run.links.filter((link) => !link.wired).map((link) => link.sender));
    const senders = run.nodes.filter(({ node }) => radios.has(node));
    const busiest = new Set([...senders].sort((a, b) => b.transmission_share - a.transmission_share).slice(0, MOST_NODES));
    const shown = senders.filter((node) => busiest.has(node));
    const trace = {
      type: "bar", x: shown.map((_, index) => index), y: shown.map(({ transmission_share: share }) => (share == null ? null : 100 * share)),
      marker: { color: dwcnc.colour(0) }, hoverinfo: "text",
      hovertext: shown.map((node) => hover(node.node, `sent in ${percent(node.transmission_share)} of the slots`)),
    };
    const { collided } = run.summary.air;
    figure.note.textContent = [
      senders.length > shown.length && `The ${shown.length} busiest of the ${senders.length} nodes that can send.`,
      collided != null && `Senders in a slot: ${dwcnc.amount(dwcnc.sum(senders.map((node) => node.transmission_share)))} on average.`,
      collided != null && `${percent(collided)} of intended receptions were spoilt by interference.`,
    ].filter(Boolean).join(" ");
    const layout = { xaxis: namedAxis("Node", shown.map(({ node }) => node)), yaxis: axis("Slots in which it sent (%)", { rangemode: "tozero" }) };
    return figure.draw([trace], layout, whyEmpty([run]));
  };

  dwcnc.drawCharges = (figure, run) => {
    const { slot, nodes, count } = run.charges;
    const { lifetime, slots } = run.summary;
    const clock = dwcnc.unit([run], "time", () => [slots]);
    const energy = dwcnc.unit([run], "energy", () => nodes.map(({ charge }) => charge[0]));
    const traces = nodes.map(({ node, charge }, index) => ({
      x: slot.map((each) => clock.of(run, each)), y: charge.map((each) => (100 * each) / charge[0]),
      customdata: charge.map((each) => energy.of(run, each)),
      mode: "lines", name: literal(shortened(node)), line: dwcnc.line(index),
      hovertemplate: `%{y:.1f}%, or %{customdata:,.4~r} ${energy.name}<br>after %{x:,.4~r} ${clock.name}`,
    }));
    figure.note.textContent = [
      count > nodes.length && `The ${nodes.length} that fell lowest, of ${amount(count)} batteries.`,
      lifetime == null ? "No battery ran out." : `The first battery ran out in ${dwcnc.moment(run, lifetime)}, at the dotted line.`,
    ].filter(Boolean).join(" ");
    const [x0, line] = [clock.of(run, lifetime), { color: dwcnc.FAULT_COLOUR, width: 1, dash: "dot" }];
    return figure.draw(traces, {
      xaxis: axis(`Time (${clock.name})`), yaxis: axis("Charge (% of capacity)", { range: [-2, 102] }), showlegend: true,
      shapes: lifetime == null ? [] : [{ type: "line", yref: "paper", y0: 0, y1: 1, x0, x1: x0, line }],
    });
  };

  /** One run shows both ways of counting, and several show their bytes on the air. */
  dwcnc.drawOverhead = (figure, runs) => {
    const bars = runs.length > 1
      ? runs.map((run) => [run.label, run, "air_bytes"])
      : [["On the air", runs[0], "air_bytes"], ["As unicast", runs[0], "unicast_bytes"]];
    const { control } = runs[0].summary;
    const unit = dwcnc.unit(runs, "control", ({ summary }) => [summary.control.air_bytes / (summary.slots || 1)]);
    const share = (type) => (runs.length > 1 || !control.air_bytes ? "" : ` ${percent(control.by_type[type].air_bytes / control.air_bytes)}`);
    const traces = [...new Set(runs.flatMap((run) => Object.keys(run.summary.control.by_type)))].map((type, index) => ({
      type: "bar", orientation: "h", name: type + share(type),
      y: bars.map(([, { summary }], place) => (summary.cost == null ? null : place)),
      x: bars.map(([, run, count]) => unit.of(run, run.summary.control.by_type[type]?.[count] / (run.summary.slots || 1))),
      marker: { color: dwcnc.controlColour(index), line: { color: "#fff", width: 1 } },
      hovertemplate: `${type}: %{x:,.4~r} ${unit.name}<extra></extra>`,
    }));
    return figure.draw(traces, {
      barmode: "stack", bargap: 0.45,
      legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
      xaxis: axis(`Control${runs.length > 1 ? " on the air" : ""} (${unit.name})`),
      yaxis: namedAxis("", bars.map(([name]) => name), { autorange: "reversed", ticklabelstandoff: 6 }),
    }, whyEmpty(runs));
  };
}
