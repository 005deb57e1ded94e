import { describeEvent, type MigrateEvent } from "../events.js";
import { harmless, isTerminal, note, noteColours, print, printWarning } from "./output.js";

const FRAMES = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const FRAME_MS = 120;
/** In a log, a line this often shows that the run is alive. */
const HEARTBEAT_MS = 10_000;

/** Turns a run's events into output. */
export class Reporter {
  verbosity = 0;
  private readonly warned = new Set<string>();
  private readonly animated = isTerminal(process.stderr);
  private timer: NodeJS.Timeout | undefined;
  private drawn = false;

  /** With `json`, standard output is kept for the JSON. */
  constructor(private readonly json: boolean) {}

  readonly onEvent = (event: MigrateEvent): void => {
    const needed = { warning: -1, start: 1, scratch: 1, notice: 1, statement: 2 }[event.type as string] ?? 0;
    if (event.type === "start" || event.type === "scratch") this.start(describeEvent(event).text);
    else if (event.type === "finish") this.stop();
    if (this.verbosity < needed) return;
    const { level, text } = describeEvent(event);
    // A command may plan more than once.
    if (event.type === "warning" && this.warned.size === this.warned.add(text).size) return;
    this.erase();
    if (level === "warn") printWarning(text);
    else if (event.type === "finish" && !this.json) print(text);
    else note(noteColours.dim(harmless(text)));
  };

  stop(): void {
    clearInterval(this.timer);
    this.erase();
  }

  erase(): void {
    if (this.drawn) process.stderr.write("\r\x1b[2K");
    this.drawn = false;
  }

  private start(activity: string): void {
    this.stop();
    const started = Date.now();
    let frame = 0;
    const show = (): void => {
      const text = `${activity}, ${Math.floor((Date.now() - started) / 1000)} s so far`;
      if (!this.animated) {
        note(text);
        return;
      }
      const line = `${FRAMES[frame++ % FRAMES.length]} ${text}`.slice(0, (process.stderr.columns || 80) - 1);
      process.stderr.write(`\r\x1b[2K${line}`);
      this.drawn = true;
    };
    this.timer = setInterval(show, this.animated ? FRAME_MS : HEARTBEAT_MS).unref();
  }
}
