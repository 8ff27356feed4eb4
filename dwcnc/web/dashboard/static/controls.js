// What a live page adds to the report's views: a bar for the clock, and a menu of faults on the map.
"use strict";
{
  const { amount, element } = dwcnc;
  const PACES = [1, 2, 5, 10, 20, 50, 100, 200, 500];

  const button = (className, onclick, ...label) => Object.assign(element("button", className, ...label), { onclick });

  /** `order` takes what the server's orders route does. */
  dwcnc.controlBar = (order) => {
    let paused = false;
    const clock = element("span", "clock");
    const play = button("play", () => order({ clock: paused ? "play" : "pause" }), "Pause");
    const step = button("", () => order({ clock: "step" }), "Step");
    const pace = element("select");
    const restore = button("", () => order({ fault: "restore", targets: [] }), "Restore all");
    const news = element("span", "news");
    step.title = "Run one slot, then pause";
    news.role = "status";
    pace.onchange = () => order({ pace: JSON.parse(pace.value) });

    const show = (now) => {
      paused = Boolean(now.paused);
      const running = now.state === "running";
      const state = running && paused ? "paused" : now.state;
      const word = { starting: "Starting…", running: "Running", paused: "Paused", ended: "Ended", refused: "Not connected" }[state];
      clock.dataset.state = state;
      clock.textContent = running ? `${word} · slot ${amount(now.slot)}` : word;
      play.textContent = paused ? "Play" : "Pause";
      play.disabled = step.disabled = pace.disabled = !running;
      restore.disabled = !running || !Object.values(now.live).some((broken) => broken.length);
      const current = now.pace ?? null;
      dwcnc.fill(pace, current, () =>
        [...[...new Set([...PACES, current ?? 1])].sort((a, b) => a - b), null].map((each) => {
          const label = each === null ? "no limit" : `${amount(each)} slot${each === 1 ? "" : "s"} a second`;
          return new Option(label, JSON.stringify(each), false, each === current);
        }),
      );
    };
    const tell = (text, bad = false) => {
      news.textContent = news.title = text;
      news.classList.toggle("bad", bad);
    };
    const row = element("div", "", clock, play, step, element("label", "", "Pace ", pace), news, restore);
    return { box: element("div", "bar", row), show, tell };
  };

  /** A title, and for each thing that can be done: the fault, its label and what it means. */
  const offers = ({ node, link }, { down, asleep, cuts }) => {
    if (link) {
      const cut = cuts.some((ends) => link.every((end) => ends.includes(end)));
      const offer = cut ? ["heal", "Restore", "It works again"] : ["cut", "Cut", "It carries nothing, either way"];
      return [`Link ${link.join(" – ")}`, [offer]];
    }
    const crash = ["crash", "Crash", "Its process ends; backlog is lost"];
    if (down.includes(node)) return [`Node ${node} is down`, [["restore", "Restore", "It comes back empty"]]];
    if (asleep.includes(node)) return [`Node ${node} is asleep`, [["restore", "Restore", "It wakes with its backlog"], crash]];
    return [`Node ${node}`, [crash, ["sleep", "Sleep", "It stops, and keeps its backlog"]]];
  };

  dwcnc.faultMenu = (order) => {
    const box = element("div", "card menu");
    const close = () => (box.hidden = true);
    close();
    addEventListener("pointerdown", ({ target }) => box.contains(target) || close(), true);
    addEventListener("keydown", ({ key }) => key === "Escape" && close());

    const open = (target, live, { clientX, clientY }) => {
      const [title, faults] = offers(target, live);
      const choose = (fault) => () => {
        close();
        order({ fault, targets: target.link ?? [target.node] });
      };
      const buttons = faults.map(([fault, label, meaning]) => button("", choose(fault), label, element("small", "", meaning)));
      box.replaceChildren(element("h3", "", title), ...buttons);
      box.hidden = false;
      box.style.left = `${scrollX + Math.min(clientX + 14, innerWidth - box.offsetWidth - 24)}px`;
      box.style.top = `${scrollY + Math.min(clientY + 8, innerHeight - box.offsetHeight - 8)}px`;
    };
    return { box, open, close };
  };
}
