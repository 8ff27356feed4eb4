// What a page says in words and tables.
"use strict";
{
  const { amount, element, percent } = dwcnc;
  const SIGNS = { good: "✓ ", doubt: "? ", bad: "✗ " };
  const MOST_DESTINATIONS = 5;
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

  dwcnc.ledgerUnit = (runs) => dwcnc.unit(runs, "source_data", ({ summary }) => [summary.ledger.admitted]);

  /** A column for each of `runs`, under its `label` or else the unit. */
  dwcnc.ledger = (runs) => {
    const unit = dwcnc.ledgerUnit(runs);
    const heading = ({ label }) => label ?? (unit.real ? unit.name : "Source units");
    const row = (name, read) => [name, ...runs.map((run) => amount(unit.of(run, read(run.summary.ledger))))];
    const reasons = [...new Set(runs.flatMap(({ summary }) => Object.keys(summary.ledger.lost_by)))];
    const rows = [
      row("Admitted", (ledger) => ledger.admitted),
      row("= delivered", (ledger) => ledger.delivered),
      row("+ still queued", (ledger) => ledger.queued),
      ...reasons.map((reason) => row(["expired", "unmatched"].includes(reason) ? `+ ${reason}` : `+ lost by ${reason}`, (ledger) => ledger.lost_by[reason] ?? 0)),
      row("Refused", (ledger) => ledger.refused),
    ];
    return [element("h3", "", "Ledger"), dwcnc.table(["Over the whole run", ...runs.map(heading)], rows)];
  };

  dwcnc.faultTable = (run) => {
    const { faults, count } = run;
    if (!count) return [];
    const [clock, data, rate] = [["time", "slot"], ["source_data", "lost"], ["source_rate", "throughput_before"]].map(([kind, column]) =>
      dwcnc.unit([run], kind, () => faults.map((fault) => fault[column])));
    const real = faults.some((fault) => fault.time);
    const rows = faults.map((fault) => [
      dwcnc.faultName(fault), fault.origin, amount(fault.slot), ...(clock.real ? [amount(clock.of(run, fault.slot))] : []),
      amount(data.of(run, fault.lost)), amount(rate.of(run, fault.throughput_before)),
      ...(real ? [fault.time?.replace("T", " ") ?? "", fault.noticed ?? "", fault.stalled_seconds == null ? "" : amount(fault.stalled_seconds)] : []),
    ]);
    const headings = [
      "Fault", "Origin", "Slot", ...(clock.real ? [`At (${clock.name})`] : []),
      `Lost (${data.name})`, `Throughput before${rate.real ? ` (${rate.name})` : ""}`, ...(real ? ["Time", "Noticed by", "Stood still (s)"] : []),
    ];
    const advice = dwcnc.withCode("One run cannot tell a dip or a recovery from noise. `dwcnc impact` on its directory can.", []);
    const title = count > faults.length ? `The first ${faults.length} of ${amount(count)} faults` : "Faults";
    return [element("div", "card", element("h3", "", title), dwcnc.table(headings, rows, 2), element("p", "note", ...advice))];
  };

  dwcnc.flowTable = (run) => {
    const { flows, count } = run;
    const rate = dwcnc.unit([run], "source_rate", () => flows.map((flow) => flow.offered));
    const time = dwcnc.unit([run], "time", () => flows.map((flow) => flow.delay_mean));
    const timed = flows.some((flow) => flow.on_time != null);
    const rows = flows.map((flow) => [
      `${flow.source} → ${dwcnc.listed(flow.destination.split("|"), MOST_DESTINATIONS, "|")}`, flow.service,
      ...[flow.offered, flow.throughput].map((each) => amount(rate.of(run, each))),
      ...[flow.delay_mean, flow.delay_p95].map((each) => amount(time.of(run, each))),
      ...(timed ? [percent(flow.on_time)] : []),
    ]);
    const headings = [
      "Flow", "Service", `Offered (${rate.name})`, flows.every((flow) => flow.sending != null) ? "Delivered" : "Delivered (estimate)", `Mean delay (${time.name})`, `95% within (${time.name})`,
      ...(timed ? ["On time"] : []),
    ];
    const [slowest, order] = flows.some((flow) => flow.delay_mean != null) ? ["slowest", ", slowest first"] : ["first", ""];
    const title = count > flows.length ? `The ${flows.length} ${slowest} of ${amount(count)} flows` : count === 1 ? "The flow" : `All ${count} flows${order}`;
    return [element("h3", "", title), dwcnc.table(headings, rows, 2)];
  };
}

dwcnc.samples = (samples) =>
  samples.map(({ number, source, destination, bytes, image, text }) => {
    const { amount, element } = dwcnc;
    const content = image ? Object.assign(element("img"), { src: image, alt: `Frame ${number}` }) : element("pre", "", text);
    const caption = `Frame ${amount(number)} from ${source} to ${destination}, ${amount(bytes)} bytes`;
    return element("figure", "card", content, element("p", "note", caption));
  });
