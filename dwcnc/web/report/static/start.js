// Draws the data that a report holds. The body's `data-state` then says how that went.
"use strict";
(async () => {
  const root = document.querySelector("main");
  try {
    const data = JSON.parse(document.getElementById("data").textContent);
    if (data.kind === "run") await dwcnc.runView(root).draw(data);
    else await (data.kind === "runs" ? dwcnc.showRuns : dwcnc.showStudy)(root, data);
    document.body.dataset.state = "drawn";
  } catch (error) {
    root.prepend(...dwcnc.warnings([`This report could not be drawn in full: ${error.message}`]));
    document.body.dataset.state = "failed";
    throw error;
  }
})();
