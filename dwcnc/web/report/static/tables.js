// What a page says in words and tables.
"use strict";
{
  const { amount, element, percent } = dwcnc;
  const SIGNS = { good: "✓ ", doubt: "? ", bad: "✗ " };
  const list = (items) => element("ul", "", ...items.map((item) => element("li", "", item)));

  /** Columns from `numbersFrom` on are aligned to the right. */
  dwcnc.table = (headings, rows, numbersFrom = 1) => {
    const row = (tag, cells) => element("tr", "", ...cells.map((cell, index) => element(tag, index < numbersFrom ? "" : "number", cell)));
    const body = element("tbody");
    for (const cells of rows) body.append(row("td", cells));
    return element("div", "scroll", element("table", "", element("thead", "", row("th", headings)), body));
  };

  dwcnc.heading = (title, description) => [element("h1", "", title), element("p", "note", description)];

  dwcnc.verdict = ({ value, unit, note, tone, command }) => [
    element("div", `value ${tone}`, (SIGNS[tone] ?? "") + value, unit ? element("small", "", ` ${unit}`) : null),
    element("div", "note", note, ...(command ? [" ", element("code", "", command)] : [])),
  ];

  dwcnc.tiles = (headlines) =>
    headlines.map((each) => element("div", `card tile ${each.tone}`, element("h3", "", each.title), ...dwcnc.verdict(each)));

  /** `names` are the user's own, which the warnings may hold. */
  dwcnc.warnings = (warnings, names) => {
    const items = warnings.map((warning) => element("span", "", ...dwcnc.withCode(warning, names)));
    return items.length ? [element("div", "warnings", element("h3", "", "Read these numbers with care"), list(items))] : [];
  };

  dwcnc.assumptions = (assumptions) => [element("h3", "", "What the model assumes"), list(assumptions)];

  /** A column for each of `runs`. */
  dwcnc.ledger = (runs) => {
    const row = (name, read) => [name, ...runs.map(({ ledger }) => amount(read(ledger)))];
    const reasons = [...new Set(runs.flatMap(({ ledger }) => Object.keys(ledger.lost_by)))];
    const rows = [
      row("Admitted", (ledger) => ledger.admitted),
      row("= delivered", (ledger) => ledger.delivered),
      row("+ still queued", (ledger) => ledger.queued),
      ...reasons.map((reason) => row(`+ lost by ${reason}`, (ledger) => ledger.lost_by[reason] ?? 0)),
      row("Refused", (ledger) => ledger.refused),
    ];
    return [element("h3", "", "Ledger"), dwcnc.table(["Over the whole run", ...runs.map((run) => run.heading)], rows)];
  };

  dwcnc.faultTable = ({ faults, count }) => {
    if (!count) return [];
    const real = faults.some((fault) => fault.time);
    const rows = faults.map((fault) => [
      dwcnc.faultName(fault), fault.origin, amount(fault.slot), amount(fault.lost), amount(fault.throughput_before),
      ...(real ? [fault.time?.replace("T", " ") ?? "", fault.noticed ?? "", fault.stalled_seconds == null ? "" : amount(fault.stalled_seconds)] : []),
    ]);
    const headings = ["Fault", "Origin", "Slot", "Lost (source units)", "Throughput before", ...(real ? ["Time", "Noticed by", "Stood still (s)"] : [])];
    const advice = dwcnc.withCode("One run cannot tell a dip or a recovery from noise. `dwcnc impact` on its directory can.", []);
    const title = count > faults.length ? `The first ${faults.length} of ${amount(count)} faults` : "Faults";
    return [element("div", "card", element("h3", "", title), dwcnc.table(headings, rows, 2), element("p", "note", ...advice))];
  };

  dwcnc.flowTable = ({ flows, count }) => {
    const timed = flows.some((flow) => flow.on_time != null);
    const rows = flows.map((flow) => [
      `${flow.source} → ${flow.destination}`, flow.service,
      ...[flow.offered, flow.throughput, flow.delay_mean, flow.delay_p95].map(amount),
      ...(timed ? [percent(flow.on_time)] : []),
    ]);
    const headings = [
      "Flow", "Service", "Offered (source units per slot)", "Delivered (estimate)", "Mean delay (slots)", "95% within (slots)",
      ...(timed ? ["On time"] : []),
    ];
    const title = count > flows.length ? `The ${flows.length} slowest of ${amount(count)} flows` : count === 1 ? "The flow" : `All ${count} flows, slowest first`;
    return [element("h3", "", title), dwcnc.table(headings, rows, 2)];
  };
}
