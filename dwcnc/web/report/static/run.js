// The page of one run.
"use strict";
{
  const { element, figure, fill, grid, section } = dwcnc;

  /** A `draw` that waits until `box` is in sight, and then draws only the latest. The run may need the core. */
  const whileInSight = (box, draw) => {
    let inSight = false;
    let waiting = null;
    const catchUp = () => {
      if (!inSight || !waiting) return;
      const run = waiting;
      waiting = null;
      return draw(run);
    };
    new IntersectionObserver((changes) => {
      inSight = changes.at(-1).isIntersecting;
      catchUp();
    }).observe(box);
    return (run) => {
      waiting = run;
      return catchUp();
    };
  };

  dwcnc.description = (run) => `${run.settings} · ${run.extent} · ${run.summary.state}`;

  /**
   * Build the page in `root`, which is in the document, and return {draw, drawMap}. `draw(run)` takes what `run_data` makes, and
   * returns a promise. Call it again with newer data, and the reader's zoom and choices stay.
   *
   * A live page gives `onClick`, as for `networkMap`. It gives the map a run of its own, in `draw(run, mapped)` or
   * `drawMap(mapped)`. That one has `live`: {down: [id], asleep: [id], cuts: [[id, id]], span: [first slot, end], frame}.
   */
  dwcnc.runView = (root, { onClick } = {}) => {
    const live = Boolean(onClick);
    const header = element("header");
    const tiles = element("div", "tiles");
    const [warnings, faults] = [element("div"), element("div")];
    const [flows, ledger, assumptions] = ["flows", "ledger", "assumptions"].map((name) => element("div", `card ${name}`));
    const [extent, footer] = [element("p", "note extent"), element("footer", "note")];
    const seriesKey = element("p", "note");
    const map = dwcnc.networkMap("Flow, backlog and processing", { onClick });
    const series = dwcnc.timeSeries();
    const histogram = figure("delay-distribution", "Distribution");
    const cumulative = figure("delay-cumulative", "Share delivered within a delay");
    const times = figure("frame-time", "Where a frame's time went");
    times.box.hidden = true;
    const placement = figure("placement", "Share of each function's work, by node");
    const services = figure("services", "From the inputs to the destinations");
    services.box.hidden = true;
    const samples = element("div", "samples");
    const sampleSection = section("Some results", "What the app's last function returned.", samples);
    sampleSection.hidden = true;
    const air = figure("air", "Each node's share of the air");
    const airSection = section("The shared air", "", air.box);
    airSection.hidden = true;
    const charges = figure("charge", "Each node's charge");
    const batterySection = section("Batteries", "", charges.box);
    batterySection.hidden = true;
    const overhead = figure("overhead", "Control overhead by type", 220);
    overhead.note.textContent = "On the air, a message for all neighbours is sent once. Shares are of that.";
    // A live map comes before all that changes height, so that it stays under the pointer.
    const top = live
      ? [
          element("p", "note", element("b", "", "Click a node or a link to break it or restore it. "), dwcnc.MAP_KEY),
          map.box,
          section("The run so far", "", extent, tiles, warnings),
        ]
      : [tiles, warnings, section("The network", dwcnc.MAP_KEY, map.box)];
    root.replaceChildren(
      header, ...top,
      section("Over time", "", seriesKey, series.box, faults),
      section("Delay", "From admission to delivery, of the data delivered after warm-up.", grid([histogram, cumulative]), times.box, flows),
      section("Where each function ran", "", services.box, placement.box),
      sampleSection,
      airSection,
      batterySection,
      section("The books", "", element("div", "grid", overhead.box, ledger), assumptions),
      footer,
    );
    const [drawMap, ...drawCharts] = [
      [map, map.draw],
      [series, (run) => series.draw([run])],
      [histogram, (run) => dwcnc.drawDelayHistogram(histogram, run)],
      [cumulative, (run) => dwcnc.drawCumulativeDelay(cumulative, [run])],
      [times, (run) => run.summary.frames && dwcnc.drawFrameTime(times, run)],
      [placement, (run) => dwcnc.drawPlacement(placement, run)],
      [services, (run) => run.services.length && dwcnc.drawServices(services, run)],
      [air, (run) => run.summary.air && dwcnc.drawAir(air, run)],
      [charges, (run) => run.charges && dwcnc.drawCharges(charges, run)],
      [overhead, (run) => dwcnc.drawOverhead(overhead, [run])],
    ].map(([{ box }, draw]) => (live ? whileInSight(box, draw) : draw));

    const draw = (run, mapped = run) => {
      const { summary, display } = run;
      fill(header, [run.name, live ? run.settings : dwcnc.description(run)], (words) => dwcnc.heading(...words));
      fill(tiles, run.headlines, dwcnc.tiles);
      fill(warnings, summary.warnings, dwcnc.warnings);
      fill(faults, { display, faults: summary.faults, count: run.fault_count }, dwcnc.faultTable);
      fill(flows, { display, flows: run.flows, count: run.flow_count }, dwcnc.flowTable);
      fill(ledger, [{ display, summary: { ledger: summary.ledger } }], dwcnc.ledger);
      fill(assumptions, run.assumptions, dwcnc.assumptions);
      fill(seriesKey, dwcnc.seriesKey([run]), (words) => [words]);
      times.box.hidden = !summary.frames;
      services.box.hidden = !run.services.length;
      fill(samples, run.samples, dwcnc.samples);
      sampleSection.hidden = !run.samples.length;
      airSection.hidden = !summary.air;
      batterySection.hidden = !run.charges;
      extent.textContent = `As of ${run.extent}.`;
      footer.textContent = `Digest ${summary.digest}`;
      return Promise.all([drawMap(mapped), ...drawCharts.map((drawChart) => drawChart(run))]);
    };
    return { draw, drawMap };
  };
}
