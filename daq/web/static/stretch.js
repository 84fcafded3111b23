// The stretch of a run that its charts show: asking for it, its clock times, its figures and its data.

import { download, get, runPath } from "./api.js";
import { h, table } from "./dom.js";

const ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone ?? "";
const CLOCK = new Intl.DateTimeFormat("sv-SE", { dateStyle: "short", timeStyle: "medium" });
const EXPORTS = { csv: "CSV", xlsx: "Excel", json: "JSON" };
// The service that draws a chart may also be scanning, so it is given time to rest.
const REST = 5;

export const clockText = (utc) => CLOCK.format(new Date(utc));

/** Of a time of the run. The computer's clock may have drifted, or been set, within the stretch. */
export function clockAt({ utc_offsets: offsets }, timeS) {
  const [, offsetS] = offsets.findLast(([fromS]) => fromS <= timeS) ?? offsets[0];
  return clockText(1000 * (timeS + offsetS));
}

/**
 * Keeps `chart` current and calls `paint`. `wanted` is null for the whole run; or it has `from_s` and `to_s`,
 * clock times as `from` and `to`, or `lastS` for the latest seconds. `trouble` is for the reader.
 */
export function stretchOf(run, paint) {
  let asked = 0, restsUntil = 0;
  const state = {
    chart: null, wanted: null, trouble: "",
    show(wanted) {
      state.wanted = wanted;
      return load();
    },
    /** Resolves with whether the chart is now complete. */
    renew: async () => Date.now() >= restsUntil && load(),
    /** Of a file that holds just the scans that are shown. */
    address(file, more) {
      const { from_s, to_s } = state.chart.stretch;
      return `${runPath(run)}/${file}?${new URLSearchParams({ from_s, to_s, ...more })}`;
    },
    zone: ZONE,
  };

  async function load() {
    const number = ++asked, began = Date.now(), { lastS, ...query } = state.wanted ?? {};
    if (lastS) query.from_s = state.chart.until_s - lastS;
    restsUntil = Infinity;
    const chart = await get(`${runPath(run)}/chart?${new URLSearchParams({ ...query, zone: ZONE })}`, 120000).catch(() => null);
    if (number !== asked) return false;
    restsUntil = Date.now() + Math.min(REST * (Date.now() - began), 10000);
    state.chart = chart ?? state.chart;
    state.trouble = !chart ? "The charts could not be renewed."
      : chart.read < 1 ? `${Math.floor(100 * chart.read)} % of the journal is read. The rest is drawn from samples, which may miss a spike.` : "";
    await paint();
    return chart?.read === 1;
  }
  return state;
}

/** `stamp` gives a time of the run in words; by default, as the clock showed it. */
export function described({ stretch, until_s }, stamp = (timeS) => clockAt(stretch, timeS)) {
  if (!stretch) return until_s ? "No scan lies in this stretch." : "There is no scan yet.";
  const span = `${stamp(stretch.from_s)} to ${stamp(stretch.to_s)}`;
  const scans = `${stretch.scans.toLocaleString("en").replaceAll(",", "\u202f")} scan${stretch.scans === 1 ? "" : "s"}`;
  if (!stretch.scans) return `${span}. An earlier version stored this run; zoom in for its means.`;
  return `${span}: ${scans}, ${stretch.has_every_scan ? "each one drawn" : "drawn with every peak"}.`;
}

/** Each of `rows` has a `label` and a `line` of the chart; with `extra`, the cell of one more column. */
export function figuresTable(rows, stamp, extra = null) {
  const at = (timeS) => h("span.small.nowrap", timeS !== null && stamp(timeS));
  const cells = ({ label, line, extra: more }) => {
    const [min, max, mean] = line.rounded.map((text) => text.replace("-", "−"));
    return [label, min, at(line.min_s), max, at(line.max_s), mean, line.unit, ...(extra ? [h("span.nowrap", more)] : [])];
  };
  const flagged = rows.flatMap(({ isFlagged }, n) => (isFlagged ? [n] : []));
  const header = ["Channel", "Minimum", "at", "Maximum", "at", "Mean", "Unit", ...(extra ? [extra] : [])];
  return table(header, rows.map(cells), { right: [1, 3, 5], optional: [2, 4], flagged });
}

export const exportButtons = (state) => Object.entries(EXPORTS).map(([format, label]) =>
  h("button", { "aria-label": `This stretch as ${label}`, onclick: () => download(state.address(`export.${format}`)) }, label));
