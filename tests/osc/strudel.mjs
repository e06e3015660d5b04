// Plays a bar of each line in a JSON list through Strudel's own OSC output, whose bridge must be running.
// It is run from the folder that holds Strudel's packages.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import WebSocket from "ws";

globalThis.WebSocket = WebSocket;
const core = await import("@strudel/core");
const mini = await import("@strudel/mini");
const { oscTrigger } = await import("@strudel/osc");
mini.miniAllStrings();
Object.assign(globalThis, core, mini);

const [barsASecond, lead] = [2, 0.5];
const now = () => performance.now() / 1000;
const lines = JSON.parse(readFileSync(process.argv.at(-1)));
const start = now() + lead;
for (const event of core.cat(...lines.map((each) => (0, eval)(each))).queryArc(0, lines.length)) {
  await oscTrigger(event, now(), barsASecond, start + event.whole.begin / barsASecond);
}
await sleep(1000 * (lead + lines.length / barsASecond + 0.3));
process.exit(0);
