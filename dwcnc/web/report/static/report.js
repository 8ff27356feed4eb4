// Draws the data that a report holds. Several runs stand side by side, and each has a tab with its own page.
"use strict";
{
  const { element, figure, grid, section } = dwcnc;

  const answers = (runs) => {
    const name = (run, index) => {
      const swatch = element("span", "swatch");
      swatch.style.background = dwcnc.colour(index);
      return element("div", "", element("b", "", swatch, run.label), element("div", "note", `${run.name} · ${dwcnc.description(run)}`));
    };
    const titles = runs.map((run) => run.headlines.map((each) => each.title)).sort((a, b) => b.length - a.length)[0];
    const answer = (run, title) => element("div", "", ...run.headlines.filter((each) => each.title === title).flatMap((each) => dwcnc.verdict(each)));
    const rows = runs.map((run, index) => [name(run, index), ...titles.map((title) => answer(run, title))]);
    return element("div", "card answers", dwcnc.table(["Run", ...titles], rows, Infinity));
  };

  const sideBySide = (root, { name, runs }) => {
    const maps = runs.map((run) => dwcnc.networkMap(run.label, { peers: runs, height: 500 }));
    const series = dwcnc.timeSeries();
    const delay = figure("delay-cumulative", "Share delivered within a delay");
    const overhead = figure("overhead", "Control overhead by type");
    const placements = runs.map((run) => figure("placement", run.label));
    const charges = runs.filter((run) => run.charges).map((run) => [figure("charge", run.label), run]);
    const warnings = runs.flatMap((run) => run.summary.warnings.map((warning) => `${run.label}: ${warning}`));
    root.append(
      element("h1", "", name),
      answers(runs),
      ...dwcnc.warnings([...dwcnc.mixedUnits(runs), ...warnings], runs.map((run) => `${run.label}: `)),
      section("The network", `${dwcnc.MAP_KEY} Maps that show the same service and stage share their scales.`, grid(maps)),
      section("Over time", dwcnc.seriesKey(runs), series.box),
      section("Delay and control", "", grid([delay, overhead])),
      section("Where each function ran", "", grid(placements)),
      ...(charges.length ? [section("Batteries", "", grid(charges.map(([each]) => each)))] : []),
      section(
        "The books", `Amounts are in ${dwcnc.ledgerUnit(runs).name}.`,
        element("div", "card", ...dwcnc.ledger(runs)),
        element("div", "card", ...dwcnc.assumptions([...new Set(runs.flatMap((run) => run.assumptions))])),
      ),
    );
    return Promise.all([
      ...runs.flatMap((run, index) => [maps[index].draw(run), dwcnc.drawPlacement(placements[index], run)]),
      ...charges.map((each) => dwcnc.drawCharges(...each)),
      series.draw(runs),
      dwcnc.drawCumulativeDelay(delay, runs),
      dwcnc.drawOverhead(overhead, runs),
    ]);
  };

  const showRuns = (root, data) => {
    const pane = element("div");
    const tabs = [
      ["Side by side", () => sideBySide(pane, data)],
      ...data.runs.map((run) => [run.label, () => dwcnc.runView(pane).draw(run)]),
    ];
    const buttons = tabs.map(([label]) => element("button", "", label));
    const open = (chosen) => {
      buttons.forEach((button, index) => button.setAttribute("aria-current", index === chosen));
      pane.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
      pane.replaceChildren();
      return tabs[chosen][1]();
    };
    buttons.forEach((button, index) => (button.onclick = () => open(index)));
    root.replaceChildren(element("nav", "", ...buttons), pane);
    return open(0);
  };

  // The body's `data-state` says how it went.
  (async () => {
    const root = document.querySelector("main");
    try {
      const data = JSON.parse(document.getElementById("data").textContent);
      if (data.kind === "run") await dwcnc.runView(root).draw(data);
      else await (data.kind === "runs" ? showRuns : dwcnc.showStudy)(root, data);
      document.body.dataset.state = "drawn";
    } catch (error) {
      root.prepend(...dwcnc.warnings([`This report could not be drawn in full: ${error.message}`]));
      document.body.dataset.state = "failed";
      throw error;
    }
  })();
}
