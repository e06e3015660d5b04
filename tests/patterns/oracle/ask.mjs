// Reads [[expression, bars], ...] and writes, for each, the onsets that Strudel gives or null if it refuses.
// It is run from the folder that holds Strudel's packages.
import { readFileSync, writeFileSync } from "node:fs";

console.log = console.warn = console.error = () => {};
const core = await import("@strudel/core");
const mini = await import("@strudel/mini");
const tonal = await import("@strudel/tonal");
mini.miniAllStrings();
Object.assign(globalThis, core, mini, tonal);

const exact = (time) => time.toFraction();

function onsets(expression, bars) {
  try {
    const pattern = (0, eval)(expression);
    const found = [];
    for (let bar = 0; bar < bars; bar++) {
      // Unlike queryArc, this lets an error through.
      const state = new core.State(new core.TimeSpan(bar, bar + 1), { _cps: 1 });
      found.push(...pattern.query(state).filter((each) => each.hasOnset()));
    }
    return found.map((each) => [exact(each.whole.begin), exact(each.whole.end), each.value]);
  } catch {
    return null;
  }
}

const [questions, answers] = process.argv.slice(-2);
writeFileSync(answers, JSON.stringify(JSON.parse(readFileSync(questions)).map((each) => onsets(...each))));
