// Names, numbers and units as text. A name reaches the page only through `element`, and plotly only through `literal`.
"use strict";
const dwcnc = {};

/** An element. Children that are strings become text, never markup. */
dwcnc.element = (tag, className, ...children) => {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter((child) => child != null));
  return node;
};

/** Children for `element`, with each span in backticks as code. A backtick in one of the user's `names` stays as it is. */
dwcnc.withCode = (text, names = []) => {
  const kept = names.map(String).filter((name) => name.includes("`")).sort((a, b) => b.length - a.length);
  const pattern = [...kept.map((name) => name.replace(/\W/g, "\\$&")), "`([^`]+)`"].join("|");
  const children = [];
  let done = 0;
  for (const { 0: span, 1: code, index } of text.matchAll(new RegExp(pattern, "g"))) {
    if (!code) continue;
    children.push(text.slice(done, index), dwcnc.element("code", "", code));
    done = index + span.length;
  }
  return [...children, text.slice(done)];
};

/** Plotly reads tags and entities in every string that it draws. */
dwcnc.literal = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

dwcnc.shortened = (text, most = 24) => {
  const letters = [...String(text)];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : String(text);
};

/** Hover text, with the first line in bold. */
dwcnc.hover = (first, ...rest) => [`<b>${dwcnc.literal(first)}</b>`, ...rest.map(dwcnc.literal)].join("<br>");

{
  const whole = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
  const short = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 4 });
  dwcnc.amount = (number) => (number == null ? "n/a" : (Math.abs(number) >= 1000 ? whole : short).format(number));
}

dwcnc.percent = (share) => (share == null ? "n/a" : `${(100 * share).toFixed(1)}%`);

/** The first `most`, and a count of the rest. */
dwcnc.listed = (names, most, between = ", ") =>
  names.slice(0, most).join(between) + (names.length > most ? ` and ${names.length - most} more` : "");

dwcnc.faultName = (fault) => {
  const names = fault.targets.filter((each) => each != null).map((each) => [each].flat().join("–"));
  if (names.length > 3) names.splice(3, Infinity, `and ${names.length - 3} more`);
  return `${fault.kind} ${names.join(", ")}`;
};

/** Fill `box` with what `build` makes, unless it already shows `content`: this keeps selections and scrolling. */
dwcnc.fill = (box, content, build) => {
  const shown = JSON.stringify(content);
  if (box.shown !== shown) box.replaceChildren(...build(content));
  box.shown = shown;
};

/** A Map from each key to its rows, in the order met. */
dwcnc.grouped = (rows, keyOf) => {
  const groups = new Map();
  for (const row of rows) {
    const key = keyOf(row);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  return groups;
};

dwcnc.sum = (numbers) => numbers.reduce((total, each) => total + each, 0);

dwcnc.largest = (numbers) => numbers.reduce((most, each) => Math.max(most, each ?? 0), 0);

// A run's data is in slots and units. Its `display`, which dwcnc/scenario/display.py makes, says what those stand for.
{
  const { amount, largest } = dwcnc;
  const ROUNDS_TO_ONE = 0.99995;

  /**
   * One unit for the amounts of a `kind` that `read` finds in `runs`: its `name`, and `of(run, stored)`, which converts.
   * It is the plain one unless every run has real ones.
   */
  dwcnc.unit = (runs, kind, read = () => []) => {
    const unitsOf = (run) => run.display[kind].units;
    if (!runs.every((run) => unitsOf(run).length)) return { name: runs[0].display[kind].plain, real: false, of: (_, stored) => stored };
    const most = runs.map((run) => largest(read(run)));
    const sizes = most.some(Boolean) ? most : most.map(() => 1);
    const fits = (_, step) => runs.some((run, index) => sizes[index] * unitsOf(run)[step].factor >= ROUNDS_TO_ONE);
    const step = Math.max(0, unitsOf(runs[0]).findLastIndex(fits));
    return { name: unitsOf(runs[0])[step].name, real: true, of: (run, stored) => (stored == null ? null : stored * unitsOf(run)[step].factor) };
  };

  /** One amount as text, in the unit that fits it. */
  dwcnc.quantity = (run, kind, stored) => {
    const unit = dwcnc.unit([run], kind, () => [stored]);
    return stored == null ? "n/a" : `${amount(unit.of(run, stored))} ${unit.name}`;
  };

  /** A sentence, if some of `runs` have real units and others do not. */
  dwcnc.mixedUnits = (runs) => {
    const mixed = (kind) => new Set(runs.map((run) => run.display[kind].units.length)).size > 1;
    if (mixed("time")) return ["Only some of these runs have real units, so what they share is in each run's own slots and units."];
    return mixed("cost") ? ["Only some of these runs have costs in watts, so the figure of cost is per slot of each run."] : [];
  };

  dwcnc.moment = (run, slot) => `slot ${amount(slot)}${dwcnc.unit([run], "time").real && slot ? ` (${dwcnc.quantity(run, "time", slot)})` : ""}`;
}
