// A map's links and nodes as plotly traces.
"use strict";
{
  const { amount, hover, literal, quantity, shortened } = dwcnc;
  const SYMBOLS = ["circle", "square", "diamond", "hexagon", "pentagon", "star"];
  const BACKLOG_COLOURS = [[0, "#fff7d6"], [0.4, "#f6b94d"], [0.75, "#c4601c"], [1, "#5e2605"]];
  const FLOW_COLOUR = "#2f7fb8";
  const WIRE_COLOUR = "#009e73";
  const WIRE_EDGE = "#14332a";
  const BEND = 0.09;
  const BENT = Array.from({ length: 17 }, (_, step) => step / 16);
  const WIDTHS = 8;
  const LEAST_COLOURED = 0.005; // of the busiest link's flow
  const LEAST_FOR_AN_ARROW = 0.6; // of a link's flow, in one direction
  const LAST_IN_KEY = 2000;
  const MOST_NAMED_IN_A_CROWD = 30;

  const along = ({ from, to, bend }, axis, share) => {
    const across = axis === "x" ? from.y - to.y : to.x - from.x;
    return from[axis] + share * (to[axis] - from[axis]) + 4 * share * (1 - share) * BEND * bend * across;
  };

  const path = (pair, axis) => (pair.bend ? BENT.map((share) => along(pair, axis, share)) : [pair.from[axis], pair.to[axis]]);

  const lines = (pairs, line, more) => ({
    x: pairs.flatMap((pair) => [...path(pair, "x"), null]),
    y: pairs.flatMap((pair) => [...path(pair, "y"), null]),
    mode: "lines", hoverinfo: "skip", showlegend: false, line, ...more,
  });

  const marks = (places, marker, more) => ({
    x: places.map((place) => place.x),
    y: places.map((place) => place.y),
    mode: "markers", hoverinfo: "skip", showlegend: false, cliponaxis: false, marker, ...more,
  });

  const key = (name, style) => ({ x: [null], y: [null], name: literal(name), hoverinfo: "skip", ...style });

  const linkTraces = (run, pairs, most, crowded) => {
    const widest = crowded ? 5 : 8;
    const step = (pair) => (most ? Math.round((WIDTHS * pair.flow) / most) : 0);
    const width = (steps) => 0.7 + (steps * widest) / WIDTHS;
    const whole = pairs.filter((pair) => !pair.cut);
    const used = whole.filter((pair) => pair.flow > LEAST_COLOURED * most);
    const traces = [lines(whole.filter((pair) => !pair.wired && pair.flow <= LEAST_COLOURED * most), { color: "#cdd3da", width: crowded ? 0.8 : 1 })];
    for (let steps = 0; steps <= WIDTHS; steps++) {
      const style = { color: FLOW_COLOUR, width: width(steps) };
      traces.push(lines(used.filter((pair) => !pair.wired && step(pair) === steps), style, { opacity: 0.4 + (0.45 * steps) / WIDTHS }));
    }
    // A wire has dark edges, which tell it from a radio link in grey print too.
    const wires = whole.filter((pair) => pair.wired);
    for (const [steps, alike] of dwcnc.grouped(wires, (pair) => (pair.flow > LEAST_COLOURED * most ? step(pair) : null))) {
      const core = { color: steps === null ? "#fff" : WIRE_COLOUR, width: width(steps ?? 0) + 0.8 };
      traces.push(lines(alike, { color: WIRE_EDGE, width: core.width + 2 }, { name: "wires" }), lines(alike, core));
    }
    if (pairs.some((pair) => pair.wired)) {
      traces.push(key("wire", { mode: "lines", line: { color: WIRE_COLOUR, width: 4 }, legendrank: LAST_IN_KEY }));
    }
    const arrows = used.filter((pair) => pair.ways[0].carried > LEAST_FOR_AN_ARROW * pair.flow && step(pair) >= (crowded ? 2 : 1));
    traces.push(
      marks(arrows.map((pair) => ({ x: along(pair, "x", 0.6), y: along(pair, "y", 0.6) })), {
        symbol: "arrow", color: "#0d3553", opacity: 1, line: { color: "#fff", width: crowded ? 0.4 : 0.8 },
        size: arrows.map((pair) => (crowded ? 6 : 10) + 1.2 * width(step(pair))),
        angle: arrows.map((pair) => (Math.atan2(pair.to.x - pair.from.x, pair.to.y - pair.from.y) * 180) / Math.PI),
      }),
    );
    const cut = pairs.filter((pair) => pair.cut);
    const broken = { color: dwcnc.FAULT_COLOUR, width: 2.5, dash: "dot" };
    traces.push(lines(cut, broken, { name: "cut", showlegend: cut.length > 0, legendrank: LAST_IN_KEY }));
    if (most) traces.push(key(`carries ${quantity(run, "rate", most)}`, { mode: "lines", line: { color: FLOW_COLOUR, width: width(WIDTHS) } }));
    return traces;
  };

  /** Plotly hovers over points only, so each link has some unseen ones. */
  const linkHandles = (run, pairs) => {
    const shares = pairs.length > 150 ? [0.5] : [0.25, 0.375, 0.5, 0.625, 0.75];
    const points = pairs.flatMap((pair) => {
      const text = hover(
        `${pair.wired ? "Wire" : "Link"} ${pair.from.node} – ${pair.to.node}${pair.cut ? " (cut)" : ""}`,
        ...pair.ways.map(
          (way) =>
            `${way.sender} → ${way.receiver}: ${quantity(run, "rate", way.carried)}` +
            (pair.wired ? "" : `, decodes ${dwcnc.percent(way.decode_probability)}`),
        ),
      );
      const target = { link: [pair.from.node, pair.to.node] };
      return shares.map((share) => ({ x: along(pair, "x", share), y: along(pair, "y", share), text, target }));
    });
    return marks(points, { size: 6, opacity: 0 }, {
      name: "links", hoverinfo: "text",
      hovertext: points.map((point) => point.text),
      customdata: points.map((point) => point.target),
    });
  };

  /** The broken, the busiest and the ends of flows, in that order, while their names have room. */
  const namedInACrowd = (nodes, busiest) => {
    const room = 0.03 * dwcnc.extent(nodes).longest;
    const busy = nodes.filter((node) => node.processed > busiest / 10).sort((a, b) => b.processed - a.processed);
    const named = nodes.filter((node) => node.state);
    for (const node of [...busy, ...nodes.filter((each) => each.endsFlow)]) {
      const clear = named.every((other) => Math.abs(other.x - node.x) > 1.5 * room || Math.abs(other.y - node.y) > 0.8 * room);
      if (clear && named.length < MOST_NAMED_IN_A_CROWD) named.push(node);
    }
    return named;
  };

  const nodeTraces = (run, nodes, scales, crowded) => {
    const data = dwcnc.unit([run], "data", () => [scales.backlog]);
    const rate = dwcnc.unit([run], "source_rate", () => nodes.flatMap((node) => [node.offered, node.throughput]));
    const busiest = scales.processed || 1;
    const size = (node) => (crowded ? 8 : 15) + (crowded ? 16 : 25) * Math.sqrt(node.processed / busiest);
    const types = [...new Set(nodes.map((node) => node.type))];
    const symbol = (type) => SYMBOLS[types.indexOf(type) % SYMBOLS.length];
    const state = (node) => (node.state ? ` (${node.state})` : "");
    const named = new Set(crowded ? namedInACrowd(nodes.filter((node) => node.x != null), busiest) : nodes);
    const outline = { color: "#39434e", width: crowded ? 0.7 : 1.2 };
    const byBacklog = {
      color: nodes.map((node) => data.of(run, node.backlog)), colorscale: BACKLOG_COLOURS, cmin: 0, cmax: data.of(run, scales.backlog) || 1,
      colorbar: { title: { text: `Mean backlog (${data.name})`, side: "right", font: { size: 12 } }, thickness: 10, len: 0.7, outlinewidth: 0 },
    };
    const body = {
      size: nodes.map(size), symbol: nodes.map((node) => symbol(node.type)), line: outline, opacity: 1,
      ...(nodes.some((node) => node.backlog == null) ? { color: "#fff" } : byBacklog),
    };
    const broken = (name, shape, color) => {
      const chosen = nodes.filter((node) => node.state === name);
      const marker = { symbol: shape, color, size: chosen.map((node) => size(node) + 10), line: { color, width: 3.5 } };
      return marks(chosen, marker, { name, showlegend: chosen.length > 0 });
    };
    const shapeKey = (name, shape, across) => key(name, { mode: "markers", marker: { symbol: shape, size: across, color: "#fff", line: outline } });
    return [
      marks(nodes, body, {
        name: "nodes", hoverinfo: "text",
        mode: "markers+text",
        text: nodes.map((node) => (named.has(node) ? literal(shortened(node.node, 18) + state(node)) : "")),
        textposition: "top center",
        textfont: { size: crowded ? 11 : 13, color: "#1b2530", weight: 600, shadow: "0 0 3px #fff, 0 0 3px #fff, 0 0 3px #fff" },
        customdata: nodes.map((node) => ({ node: node.node })),
        hovertext: nodes.map((node) =>
          hover(
            `Node ${node.node}${state(node)}`,
            `Type: ${node.type}${node.unplaced ? ", with no position" : ""}`,
            `Backlog: ${quantity(run, "data", node.backlog)}`,
            `Processed: ${quantity(run, "rate", node.processed)}`,
            `Cost, all services: ${quantity(run, "cost", node.cost)}`,
            `Offered ${amount(rate.of(run, node.offered))}, delivered ${amount(rate.of(run, node.throughput))} ${rate.name}, all services`,
          ),
        ),
      }),
      ...(scales.processed ? [shapeKey(`largest: processes ${quantity(run, "rate", busiest)}`, "circle", 16)] : []),
      ...types.slice(0, SYMBOLS.length).map((type) => shapeKey(shortened(type), symbol(type), 11)),
      broken("down", "x-thin", "#1b2530"),
      broken("asleep", "circle-open", "#cc79a7"),
    ];
  };

  const trails = (nodes) => {
    const [x, y] = [0, 1].map((axis) => nodes.flatMap(({ trail = [] }) => [...trail.map((place) => place[axis]), null]));
    return { x, y, name: "trails", mode: "lines", line: { color: "#8a6d3b", width: 1.2, dash: "dot" }, hoverinfo: "skip", showlegend: false };
  };

  /** The lowest and highest `x` and `y`, and the longer of the two sides. */
  dwcnc.extent = (nodes) => {
    const [x, y] = ["x", "y"].map((axis) => [Math.min, Math.max].map((end) => end(...nodes.map((node) => node[axis]))));
    return { x, y, longest: Math.max(x[1] - x[0], y[1] - y[0]) };
  };

  dwcnc.mapTraces = ({ run, nodes, pairs }, scales, crowded) => [
    ...(run.movement && !crowded ? [trails(nodes)] : []),
    ...linkTraces(run, pairs, scales.flow, crowded),
    linkHandles(run, pairs),
    ...nodeTraces(run, nodes, scales, crowded),
  ];
}
