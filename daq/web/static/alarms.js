// The alarm banner of every page, and its sound, which goes on until someone acknowledges it.

import { act } from "./api.js";
import { h, redraw } from "./dom.js";

const TONES_HZ = [880, 660], TONE_S = 0.25, PERIOD_S = 2, RATE_HZ = 8000;

let audio, siren;

/** A looping sample, because a browser slows the timers of a tab that is hidden. */
function startSiren() {
  const buffer = audio.createBuffer(1, PERIOD_S * RATE_HZ, RATE_HZ), samples = buffer.getChannelData(0);
  const length = TONE_S * RATE_HZ;
  TONES_HZ.forEach((hz, tone) => {
    for (let n = 0; n < length; n++)
      samples[tone * length + n] = 0.5 * Math.sin(Math.PI * n / length) * Math.sin(2 * Math.PI * hz * n / RATE_HZ);
  });
  const source = new AudioBufferSourceNode(audio, { buffer, loop: true });
  source.connect(audio.destination);
  source.start();
  return source;
}

// A browser keeps a page mute until it has been clicked or typed in.
for (const kind of ["pointerup", "keydown"]) addEventListener(kind, () => audio?.resume(), true);

function sound(wanted) {
  if (wanted && !siren && navigator.userActivation?.hasBeenActive !== false) {
    audio ??= new AudioContext();
    siren = startSiren();
  } else if (!wanted && siren) {
    siren.stop();
    siren = null;
  }
}

async function acknowledge() {
  if (await act("api/acknowledge")) dispatchEvent(new Event("acted"));
}

export function showAlarms(element, { alarms, unacknowledged, shown }) {
  const sounding = unacknowledged.length > 0, latest = unacknowledged.at(-1) ?? alarms.at(-1);
  sound(sounding);
  const mute = sounding && (!siren || audio.state !== "running");
  redraw(element, [alarms, unacknowledged, mute], () => alarms.length > 0 &&
    h(".banner.alarm.brief", { style: "align-items: center" },
      h("span", `⚠ ALARM: ${shown[latest] ?? latest}`),
      h("a.nowrap", { href: "#/" }, alarms.length > 1 ? `All ${alarms.length} alarms` : "In full"),
      mute && h("i.nowrap", "Click the page for sound"),
      sounding ? h("button.nowrap", { onclick: acknowledge }, "Acknowledge the alarm") : h("i.nowrap", "Acknowledged")));
}
