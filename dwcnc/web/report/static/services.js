// Services that fork, join or have several destinations: boxes and arrows, with the nodes at which each function ran.
"use strict";
{
  const { grouped, largest, literal, shortened } = dwcnc;
  const MOST_NODES = 3;
  const ROW_PIXELS = 92;
  const FILLS = { input: "#fdf1d8", function: "#dcecf7", result: "#dcf2e9" };

  const whereItRan = (run, service, box) => {
    const rows = run.functions.filter((row) => row.service === service && row.function === box.name && row.share >= 0.005);
    const shares = rows.sort((a, b) => b.share - a.share).map((row) => `${shortened(row.node, 12)} ${Math.round(100 * row.share)}%`);
    return shares.length > MOST_NODES ? [...shares.slice(0, MOST_NODES - 1), `${shares.length - MOST_NODES + 1} more`] : shares;
  };

  /** A row for each box, such that no arrow from an earlier column runs through it. */
  const rowsOf = (boxes) => {
    const lastUse = boxes.map((_, index) => largest(boxes.filter((box) => box.takes.includes(index)).map((box) => box.column)));
    const rows = [];
    for (const [column, own] of [...grouped(boxes.map((box, index) => ({ ...box, index })), (box) => box.column)].sort((a, b) => a[0] - b[0])) {
      const taken = new Set(rows.filter((_, index) => lastUse[index] > column));
      for (const box of own) {
        let row = box.takes.map((index) => rows[index]).find((each) => !taken.has(each)) ?? 0;
        while (taken.has(row)) row += 1;
        taken.add((rows[box.index] = row));
      }
    }
    return rows;
  };

  dwcnc.drawServices = (figure, run) => {
    const [annotations, arrows, traces] = [[], [], []];
    const columns = largest(run.services.flatMap(({ boxes }) => boxes.map((box) => box.column)));
    const half = Math.min(60, (0.36 * (figure.plot.clientWidth - 40)) / (columns + 1));
    let top = 0;
    for (const { service, boxes } of run.services) {
      const rows = rowsOf(boxes).map((row) => top + row);
      boxes.forEach((box, index) => {
        const lines = box.kind === "function" ? whereItRan(run, service, box) : box.nodes.split(", ");
        const shown = lines.length > 4 ? [...lines.slice(0, 3), `${lines.length - 3} more`] : lines;
        const text = [`<b>${literal(shortened(box.name, 16))}</b>`, ...shown.map((line) => literal(shortened(line, 18)))].join("<br>");
        const size = half < 45 ? 9 : 12;
        annotations.push({ x: box.column, y: rows[index], text, showarrow: false, width: 2 * half, font: { size }, bgcolor: FILLS[box.kind], bordercolor: "#b9c1ca" });
        for (const from of box.takes) {
          const [ax, ay, x, y] = [box.column - 0.5, rows[from], box.column, rows[index]];
          traces.push({ x: [boxes[from].column, ax, ax, x], y: [ay, ay, y, y], mode: "lines", hoverinfo: "skip", line: { color: "#6b7682", width: 1.4 } });
        }
        if (box.takes.length) {
          arrows.push({ x: box.column, y: rows[index], xshift: -half - 2, ax: -10, ay: 0, text: "", arrowhead: 2, arrowwidth: 1.4, arrowcolor: "#6b7682" });
        }
      });
      top = largest(rows) + 1;
    }
    return figure.draw(traces, {
      xaxis: { visible: false, range: [-0.5, columns + 0.5], fixedrange: true },
      yaxis: { visible: false, range: [top - 0.5, -0.5], fixedrange: true },
      annotations: [...arrows, ...annotations],
      showlegend: false,
      margin: { l: 20, r: 20, t: 10, b: 10 },
      height: 20 + ROW_PIXELS * top,
    });
  };
}
