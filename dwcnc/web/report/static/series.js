// One or more runs over time, with warm-up and faults marked.
"use strict";
{
  const { amount, literal, shortened } = dwcnc;
  const PANELS = [
    ["occupancy_source_units", "occupancy", "Occupancy", "source_data"],
    ["throughput", "throughput", "Throughput", "source_rate"],
    ["cost", "cost", "Cost", "cost"],
    ["delay_mean", "delay", "Mean delay", "time"],
    ["control_air_bytes", "control", "Control on the air", "control"],
  ];
  const MOST_NAMED_FAULTS = 4;
  const faultColour = (fault) => (fault.kind === "restore" ? "#6b7682" : dwcnc.FAULT_COLOUR);

  const faultMarks = (faults) => ({
    x: faults.map((fault) => fault.at),
    y: faults.map(() => 0.97),
    yaxis: "y2", name: "faults", mode: "markers", showlegend: false, hoverinfo: "text",
    hovertext: faults.map((fault) => dwcnc.hover(fault.name, `slot ${amount(fault.slot)}`)),
    marker: { size: 9, color: faults.map(faultColour), symbol: faults.map((each) => (each.kind === "restore" ? "triangle-up" : "triangle-down")) },
  });

  const backdrop = (warmup, faults) => {
    const tall = { yref: "paper", y0: 0, y1: 1, layer: "below" };
    const label = { yref: "paper", showarrow: false, font: { size: 11, color: "#5c6773" } };
    const shapes = (faults.length > 40 ? [] : faults).map((fault) => ({
      ...tall, type: "line", x0: fault.at, x1: fault.at, line: { color: faultColour(fault), width: 1, dash: "dot" },
    }));
    const begun = faults.filter((fault) => fault.kind !== "restore");
    const annotations = (begun.length > MOST_NAMED_FAULTS ? [] : begun).map((fault) => ({
      ...label, x: fault.at, y: 0.02, xanchor: "right", yanchor: "bottom", textangle: -90,
      text: literal(shortened(fault.name)), font: { size: 11, color: "#a84900" }, bgcolor: "rgba(255,255,255,0.4)",
    }));
    if (warmup) {
      shapes.unshift({ ...tall, type: "rect", x0: 0, x1: warmup, fillcolor: "rgba(110,125,140,0.09)", line: { width: 0 } });
      annotations.push({ ...label, x: warmup / 2, y: 1, yanchor: "top", text: "warm-up" });
    }
    return { shapes, annotations };
  };

  const curves = (runs, column, unit, clock) => {
    const reading = `%{y:,.4~r} ${unit.name.replace(/^per /, "cost per ")}<br>${clock.real ? `%{x:,.4~r} ${clock.name}` : "slot %{x:,.0f}"}<extra></extra>`;
    const curve = (run, of, name, line) => ({
      x: run.series.slot.map((slot) => clock.of(run, slot)), y: run.series[of]?.map((stored) => unit.of(run, stored)),
      mode: "lines", name: literal(shortened(name, 40)), line, hovertemplate: reading,
    });
    if (runs.length > 1) return runs.map((run, index) => curve(run, column, run.label, dwcnc.line(index)));
    const [run] = runs;
    const own = curve(run, column, column === "throughput" ? "delivered" : "this run", dwcnc.line(0));
    const least = unit.of(run, run.summary.bound?.min_cost_on_time ?? run.summary.bound?.min_cost);
    if (column === "throughput") {
      const others = ["offered", "refused", "lost"].map((name, index) => curve(run, name, name, { ...dwcnc.line([1, 3, 5][index]), width: 1.2 }));
      return [own, ...others.filter((each, index) => !index || each.y.some(Boolean))];
    }
    if (column === "control_air_bytes") {
      const types = Object.keys(run.summary.control.by_type).map((type, index) => ({
        ...curve(run, `${type}_air_bytes`, type, { color: dwcnc.controlColour(index), width: 1 }),
        stackgroup: "types", hovertemplate: `${type}: ${reading}`,
      }));
      return [...types, { ...own, name: "all", line: { color: "#222", width: 1 } }];
    }
    if (column !== "cost" || least == null || !own.x.length) return [own];
    const line = { color: "#222", width: 1.2, dash: "dash" };
    return [own, { x: [0, clock.of(run, run.summary.slots)], y: [least, least], mode: "lines", name: "bound", line, hoverinfo: "skip" }];
  };

  /** A fault that several runs have is marked once. Its name says which, unless all do. */
  const faultsOf = (runs, clock) => {
    const all = runs.flatMap((run) => run.summary.faults.map((fault) => ({ ...fault, run, at: clock.of(run, fault.slot) })));
    return [...dwcnc.grouped(all, ({ at, kind, targets }) => JSON.stringify([at, kind, targets])).values()].map((same) => {
      const labels = [...new Set(same.map(({ run }) => run))].map((run) => run.label);
      return { ...same[0], name: dwcnc.faultName(same[0]) + (labels.length < runs.length ? ` (${labels.join(", ")})` : "") };
    });
  };

  dwcnc.controlColour = (index) => ["#56b4e9", "#cc79a7", "#39434e", "#009e73", "#e69f00"][index] ?? dwcnc.colour(index);

  dwcnc.seriesKey = (runs) =>
    "Occupancy is the sum of all backlogs. Shaded slots are warm-up, which the means leave out. ▼ marks a fault, and ▲ its end. " +
    `${dwcnc.unit(runs, "data").real ? "Occupancy and throughput" : "Source units"} count data at its size on admission, before functions scale it.`;

  dwcnc.timeSeries = () => {
    const figures = PANELS.map(([, name, title]) => dwcnc.figure(name, title));
    const draw = (runs) => {
      const clock = dwcnc.unit(runs, "time", (run) => [run.summary.slots]);
      const faults = faultsOf(runs, clock);
      const warmup = Math.min(...runs.map((run) => clock.of(run, run.summary.warmup)));
      return Promise.all(
        PANELS.map(([column, , title, kind], index) => {
          const unit = dwcnc.unit(runs, kind, (run) => run.series[column]);
          const traces = curves(runs, column, unit, clock);
          const top = dwcnc.largest(traces.flatMap((trace) => trace.y));
          const headroom = { include: [0, 1.15 * top || 1], minallowed: 0 };
          return figures[index].draw([...traces, faultMarks(faults)], {
            xaxis: dwcnc.axis(`Time (${clock.name})`, { rangemode: "tozero" }),
            yaxis: dwcnc.axis(`${title} (${unit.name})`, { autorangeoptions: headroom }),
            yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
            showlegend: traces.length > 1,
            ...backdrop(warmup, faults),
          });
        }),
      );
    };
    return { box: dwcnc.grid(figures), draw };
  };
}
