// Stored runs: finding them, and laying them over each other.

import { explain, get, runLink, runPath } from "./api.js";
import { timeScale } from "./charts.js";
import { card, fill, h, onPause, simulatedTag, table, verdictTag, when } from "./dom.js";
import { figurePicker } from "./outcome.js";
import { reportLink, stateTags } from "./reports.js";

const PAGE = 100, MOST_OVERLAID = 6;
const HINT = `Tick runs of one procedure to combine them, or to overlay ${MOST_OVERLAID} at most.`;

export function historyPage(_, [search = ""]) {
  const list = h(""), chosen = new Map(), more = h("button", { hidden: true, onclick: () => find(true) }, "Show older runs");
  const box = h("input.grow", { type: "search", "aria-label": "Search", maxlength: 200, value: search, oninput: onPause(() => find()),
    placeholder: "Search by customer, job, specimen, product, report number, operator, date, state or id" });
  const open = (name) => () => (location.hash = `#/${name}/${[...chosen.keys()].sort().map(encodeURIComponent).join("/")}`);
  const overlay = h("button", { disabled: true, onclick: open("compare") }, "Overlay");
  const series = h("button.primary", { disabled: true, onclick: open("series") }, "Combine as a series");
  const hint = h("span.small", HINT);
  let runs = [], asked = 0;

  function choose(run, wanted) {
    if (wanted) chosen.set(run.run, run);
    else chosen.delete(run.run);
    const all = [...chosen.values()], alike = all.length > 1 && all.every((each) => each.procedure === all[0].procedure);
    overlay.disabled = !alike || all.length > MOST_OVERLAID;
    series.disabled = !alike || !all[0].has_series;
    hint.textContent = !all.length ? HINT : all.length > 1 && !alike ? "The ticked runs are of different procedures." : `${all.length} ticked`;
  }

  const row = (run) => [
    h("input", { type: "checkbox", "aria-label": `Choose ${run.run}`, checked: chosen.has(run.run),
      onchange: ({ target }) => choose(run, target.checked) }),
    [h("span.nowrap", when(run.started_utc)), h(".small", run.operator)],
    [h("a", { href: runLink(run.run), title: `Run ${run.run}` }, [run.position, run.title].filter(Boolean).join(" · ")),
      h(".small", [run.product, run.specimen].filter(Boolean).join(" · "))],
    [run.customer, h(".small", run.job)],
    [run.headline, h(".small", run.files > 0 && `${run.files} attached`), run.reports.map((each) => h(".small", reportLink(each)))],
    h(".tags", stateTags(run), simulatedTag(run)),
  ];

  async function find(older = false) {
    const number = ++asked, query = new URLSearchParams({ search: box.value, offset: older ? runs.length : 0, limit: PAGE });
    try {
      const found = await get(`api/runs?${query}`);
      if (number !== asked) return;
      runs = older ? [...runs, ...found] : found;
      // So the browser's Back button returns to this search. Another page may have been asked for meanwhile.
      if (location.hash.startsWith("#/history")) window.history.replaceState(null, "", `#/history${box.value && `/${encodeURIComponent(box.value)}`}`);
      more.hidden = found.length < PAGE;
      fill(list, runs.length
        ? table(["", "Started", "Test", "Customer", "Result", "State"], runs.map(row))
        : h("p.muted", box.value ? "No run matches." : "No run is stored yet."));
    } catch (error) {
      fill(list, h("p.warning", explain(error)));
    }
  }
  find();
  return {
    title: "History",
    element: [
      h("h1", "History"),
      card(null, h(".stack", h(".row", box, overlay, series), hint, h(".listing", list), more)),
    ],
    shown: () => box.focus(),
  };
}

/** Each curve of the results; for runs that have none, what their live charts showed. */
async function overlays(runs, views, names) {
  const figures = new Map();
  const add = (n, figure, { title, x, y }) => {
    const key = `${title} ${figure.x_title}`;
    if (!figures.has(key)) figures.set(key, { ...figure, caption: title, lines: [] });
    figures.get(key).lines.push({ title: names[n], x, y });
  };
  if (views.every((view) => view.figures.length)) {
    views.forEach((view, n) => view.figures.forEach((figure) => figure.lines.forEach((line) => add(n, figure, line))));
    return [...figures.values()];
  }
  const charts = await Promise.all(runs.map((run) => get(`${runPath(run)}/chart`)));
  const [step, unit] = timeScale(Math.max(...charts.map((chart) => chart.until_s)));
  const isZeroed = views.every((view) => view.zero_s !== null);
  charts.forEach((chart, n) => {
    const shown = chart.charts.length ? chart.charts.flatMap((each) => each.shows) : Object.keys(chart.series);
    for (const line of shown.map((name) => chart.series[name]).filter(Boolean))
      add(n, { x_title: `${isZeroed ? views[n].clock : "Run time"} (${unit})`, y_title: line.unit },
        { ...line, x: line.x.map((at) => (at - (isZeroed ? views[n].zero_s : 0)) / step) });
  });
  return [...figures.values()];
}

export async function comparePage(_, runs) {
  const views = await Promise.all(runs.map((run) => get(`${runPath(run)}/view`)));
  const names = views.map((view, n) => `${n + 1}. ${(view.specimen || view.product).slice(0, 30) || when(view.started_utc)}${view.simulated ? " (simulated)" : ""}`);
  const results = views.map((view) => new Map(view.values.map(([title, ...cells]) => [title, cells.join(" ")])));
  const titles = [...new Set(results.flatMap((each) => [...each.keys()]))];
  const figures = await overlays(runs, views, names);
  return {
    title: "Overlay",
    simulated: views.some((view) => view.simulated),
    element: [
      h("h1", `Overlay: ${views[0].title}`),
      card(null, table(
        ["", ...views.map((view, n) => h("a", { href: runLink(view.run) }, names[n]))],
        [["State", ...views.map((view) => verdictTag(view.verdict))],
          ...titles.map((title) => [title, ...results.map((each) => each.get(title) ?? "")])])),
      figurePicker(figures),
    ],
  };
}
