// The figure of the network: flow on the links, backlog and processing at the nodes, their movement, and what is broken now.
// dwcnc/web/report/places.py makes the frames of movement, and marks.js draws.
"use strict";
{
  const { amount, element, grouped, largest, literal, shortened } = dwcnc;
  const MOST_UNCROWDED = 60;
  const MILLISECONDS_A_FRAME = 70;
  const TRAIL_FRAMES = 12;

  const pairKey = (one, other) => JSON.stringify([one, other].sort());

  /** What the reader can narrow the map to. */
  const choicesOf = (run) => {
    const found = [{ label: "All services" }];
    for (const [service, rows] of grouped([...run.backlogs, ...run.functions], (row) => row.service)) {
      found.push({ label: service, service });
      for (const stage of [...new Set(rows.map((row) => row.stage))].sort((a, b) => a - b)) {
        const next = rows.find((row) => row.stage === stage && "function" in row);
        found.push({ label: `${service}, stage ${stage}: ${next ? `input of ${next.function}` : "results"}`, service, stage });
      }
    }
    return found;
  };

  /** A function from a row to the sum of `column` over the chosen rows with the same key. Null if the run has no such means. */
  const totals = (rows, keyOf, column, { service, stage }) => {
    if (rows.some((row) => row[column] == null)) return () => null;
    const sums = new Map();
    for (const row of rows) {
      if ((service ?? row.service) === row.service && (stage ?? row.stage) === row.stage) {
        sums.set(keyOf(row), (sums.get(keyOf(row)) ?? 0) + row[column]);
      }
    }
    return (row) => sums.get(keyOf(row)) ?? 0;
  };

  const nodesOf = (run, choice) => {
    const id = (row) => row.node;
    const backlog = totals(run.backlogs, id, "occupancy", choice);
    const processed = totals(run.functions, id, "processed", choice);
    const chosen = run.flows.filter((flow) => (choice.service ?? flow.service) === flow.service);
    const ends = new Set(chosen.flatMap((flow) => [flow.source, flow.destination, ...flow.destination.split("|")]));
    const [down, asleep] = [new Set(run.live?.down), new Set(run.live?.asleep)];
    return run.nodes.map((node) => ({
      ...node, backlog: backlog(node), processed: processed(node), endsFlow: ends.has(node.node),
      state: down.has(node.node) ? "down" : asleep.has(node.node) ? "asleep" : null,
    }));
  };

  /** Both directions of a link as one pair, led by the direction that carried more. A wire is a pair of its own. */
  const pairsOf = (run, choice) => {
    const carried = totals(run.transfers, (row) => JSON.stringify([row.sender, row.receiver, Boolean(row.wired)]), "carried", choice);
    const links = run.links.map((link) => ({ ...link, carried: carried(link) }));
    const nodes = new Map(run.nodes.map((node) => [node.node, node]));
    const cuts = new Set((run.live?.cuts ?? []).map((cut) => pairKey(...cut)));
    const ends = (link) => pairKey(link.sender, link.receiver);
    const byRadio = new Set(links.filter((link) => !link.wired).map(ends));
    return [...grouped(links, (link) => ends(link) + Boolean(link.wired)).values()].map((ways) => {
      ways.sort((a, b) => b.carried - a.carried);
      const flow = dwcnc.sum(ways.map((way) => way.carried));
      const [{ sender, receiver, wired }] = ways;
      // A wire bends around a radio link, to the same side whichever way leads.
      const bend = wired && byRadio.has(ends(ways[0])) ? (sender < receiver ? 1 : -1) : 0;
      return { from: nodes.get(sender), to: nodes.get(receiver), ways, flow, wired: Boolean(wired), bend, cut: cuts.has(ends(ways[0])) };
    });
  };

  const trafficOf = (run, choice = {}) => ({ run, nodes: nodesOf(run, choice), pairs: pairsOf(run, choice) });

  /** The ends of the scales that fit every one of `traffics`, as the first one's run stores them. */
  const scalesOf = (traffics) => {
    const runs = traffics.map(({ run }) => run);
    const most = (part, name, kind) => {
      const { of } = dwcnc.unit(runs, kind);
      return largest(traffics.flatMap((traffic) => traffic[part].map((each) => of(traffic.run, each[name])))) / of(runs[0], 1);
    };
    return { flow: most("pairs", "flow", "rate"), backlog: most("nodes", "backlog", "data"), processed: most("nodes", "processed", "rate") };
  };

  /** The frame's radio links, and then the run's wires. */
  dwcnc.linksIn = (run, frame) => [
    ...frame.links.map(([from, to, decode_probability]) => ({ sender: run.nodes[from].node, receiver: run.nodes[to].node, decode_probability })),
    ...run.links.filter((link) => link.wired),
  ];

  /** The run with the places and links of the last of `frames`. Those before it give each node a trail. */
  const runIn = (run, frames) => ({
    ...run,
    links: dwcnc.linksIn(run, frames.at(-1)),
    nodes: run.nodes.map((node, row) => {
      const trail = frames.slice(-TRAIL_FRAMES).map(({ places }) => places[row] ?? [null, null]);
      return node.unplaced ? node : { ...node, x: trail.at(-1)[0], y: trail.at(-1)[1], trail };
    }),
  });

  /** A button and a slider. `draw` returns a promise, and is not called again before that is kept. */
  const playerOf = (draw) => {
    const button = element("button", "", "Play");
    const slider = Object.assign(element("input"), { type: "range", min: 0, value: 0, ariaLabel: "Time" });
    const clock = element("span", "note");
    const box = element("div", "player", button, slider, clock);
    let playing = false;
    let busy = false;
    const setPlaying = (value) => (button.textContent = (playing = value) ? "Pause" : "Play");
    const atEnd = () => slider.value === slider.max;

    const follow = async () => {
      if (busy) return;
      busy = true;
      for (let shown; box.isConnected && shown !== slider.value; ) {
        shown = slider.value;
        await Promise.all([draw(), playing && new Promise((resume) => setTimeout(resume, MILLISECONDS_A_FRAME))]);
        if (atEnd()) setPlaying(false);
        if (playing) slider.stepUp();
      }
      busy = false;
    };
    slider.oninput = () => {
      setPlaying(false);
      follow();
    };
    button.onclick = () => {
      if (!playing && atEnd()) slider.value = 0;
      setPlaying(!playing);
      follow();
    };

    /** The run's frames up to the slider's. */
    const framesOf = (run) => {
      const { frames } = run.movement;
      slider.max = frames.length - 1;
      clock.textContent = dwcnc.moment(run, frames[slider.value].slot);
      return frames.slice(0, slider.valueAsNumber + 1);
    };
    return { box, framesOf };
  };

  /** Left to itself, plotly fits an axis to the sizes of the markers, and the nodes would move with every redraw. */
  const positionAxis = (run, name) => {
    const { [name]: [low, high], longest } = dwcnc.extent([...run.nodes, ...(run.movement?.corners ?? []).map(([x, y]) => ({ x, y }))]);
    const room = (run.nodes.length > MOST_UNCROWDED ? 0.04 : 0.1) * longest || 1;
    return dwcnc.axis(`${name} (${dwcnc.unit([run], "length").name})`, { visible: !run.laid_out, showgrid: false, range: [low - room, high + room] });
  };

  const movementNote = (run) => {
    const { movement, live } = run;
    if (!movement) return "";
    if (live) return `Places and links are those of ${dwcnc.moment(run, live.frame.slot)}. `;
    const cut = movement.cut ? `The slider ends at ${dwcnc.moment(run, movement.frames.at(-1).slot)}, since the run is too long to play whole. ` : "";
    return `Places and links are those of the slider's time. Widths, sizes and colours are means over all measured slots. ${cut}`;
  };

  const note = (run) => {
    const { laid_out, live, nodes } = run;
    const [first, end] = live?.span ?? [];
    const lacks = run.withheld && !live ? `${run.withheld}, so the map shows no ${run.summary.cost == null ? "traffic" : "backlog"}. ` : "";
    const span = lacks + (end > first ? `The map shows means over slots ${amount(first)} to ${amount(end - 1)}. ` : "") + movementNote(run);
    const unplaced = nodes.filter((node) => node.unplaced).map(({ node }) => shortened(node));
    if (unplaced.length) return `${span}Without a position, and so drawn near their neighbours: ${dwcnc.listed(unplaced, 5)}.`;
    return span + (laid_out ? "The scenario does not place every node, so they are laid out by their links." : "");
  };

  dwcnc.MAP_KEY =
    "Wider links carried more data, and an arrow shows which way most went. " +
    "Larger nodes processed more, and darker nodes held more backlog. Hover for numbers, and drag to zoom.";

  /** `onClick` gets {node: id} or {link: [id, id]}, and the mouse event. The map shares its scales with those of `peers`, which are runs. */
  dwcnc.networkMap = (title, { onClick, peers = [], height = 560 } = {}) => {
    const figure = dwcnc.figure("network", title, height);
    const select = element("select");
    figure.tools.prepend(element("label", "", "Show ", select));
    const player = playerOf(() => draw(latest));
    let latest;
    let scaled = {};
    let listening = false;

    const draw = async (run) => {
      latest = run;
      const choices = choicesOf(run);
      dwcnc.fill(select, choices, () => choices.map((each) => element("option", "", shortened(each.label, 60))));
      const choice = choices[select.selectedIndex];
      const crowded = run.nodes.length > MOST_UNCROWDED;
      const plays = Boolean(run.movement?.frames);
      if (plays && !player.box.isConnected) figure.plot.after(player.box);
      const shown = run.movement ? runIn(run, plays ? player.framesOf(run) : [run.live.frame]) : run;
      const traffic = trafficOf(shown, choice);
      // All frames share the scales of the whole run.
      if (scaled.run !== run || scaled.label !== choice.label) {
        const whole = plays ? trafficOf(run, choice) : traffic;
        scaled = { run, label: choice.label, scales: scalesOf([whole, ...peers.map((peer) => trafficOf(peer, choice))]) };
      }
      figure.note.textContent = note(run);
      // In the plot itself, so that a saved figure says what it is of.
      const subject = { text: literal(shortened(choice.label, 60)), xref: "paper", yref: "paper", x: 0.01, y: 1, yanchor: "top", showarrow: false };
      await figure.draw(dwcnc.mapTraces(traffic, scaled.scales, crowded), {
        xaxis: positionAxis(run, "x"),
        yaxis: { ...positionAxis(run, "y"), scaleanchor: "x" },
        annotations: select.selectedIndex ? [{ ...subject, bgcolor: "rgba(255,255,255,0.7)", font: { weight: 600 } }] : [],
        hovermode: "closest",
        height: Math.round(height * (crowded ? 1.5 : run.nodes.length <= 6 ? 0.75 : 1)),
        margin: { l: 30, r: 124, t: 44, b: 24 }, // room for any colour bar, whose numbers would otherwise move the nodes
        showlegend: true,
        legend: { orientation: "h", x: 0, y: 1.03, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
      }, "No node is present");
      if (onClick && !listening && figure.plot.on) {
        listening = true;
        figure.plot.on("plotly_click", ({ points, event }) => points[0]?.customdata && onClick(points[0].customdata, event));
        figure.plot.on("plotly_hover", () => figure.plot.classList.add("pointing"));
        figure.plot.on("plotly_unhover", () => figure.plot.classList.remove("pointing"));
      }
    };
    select.onchange = () => draw(latest);
    return { box: figure.box, draw };
  };
}
