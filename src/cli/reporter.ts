import { describeEvent } from "../events.js";
import type { MigrateEvent } from "../index.js";
import { harmless, isTerminal, note, noteColours, print, printWarning } from "./output.js";

const FRAMES = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const FRAME_MS = 120;
/** In a log, a line this often shows that the run is alive. */
const HEARTBEAT_MS = 10_000;

/** The verbosity from which an event is shown, where that is not 0. */
const NEEDED: Partial<Record<MigrateEvent["type"], number>> = {
  warning: -1,
  start: 1,
  scratch: 1,
  notice: 1,
  statement: 2,
};
const NEEDED_IN_FLEET: typeof NEEDED = { ...NEEDED, finish: 1, backfill: 1, hook: 1, target: 1 };

/** Turns a run's events into output. */
export class Reporter {
  verbosity = 0;
  private readonly warned = new Set<string>();
  private readonly animated = isTerminal(process.stderr);
  private timer: NodeJS.Timeout | undefined;
  private drawn = false;
  private activity = "";
  /** The activity with which the progress line began. */
  private started = "";
  /** What is being done to a fleet. */
  private doing: string | undefined;

  /** With `json`, the reporter leaves standard output to the JSON. */
  constructor(private readonly json: boolean) {}

  readonly onEvent = (event: MigrateEvent): void => {
    const inFleet = event.target !== undefined;
    const needed = (inFleet ? NEEDED_IN_FLEET : NEEDED)[event.type] ?? 0;
    if (inFleet) {
      if (event.type === "target") this.activity = `${this.doing}: ${event.ended} of ${event.total} targets`;
    } else if (event.type === "start" || event.type === "scratch" || event.type === "hook")
      this.start(describeEvent(event).text);
    else if (event.type === "finish") this.stop();
    else if (event.type === "backfill")
      this.activity = event.percent === 100 ? this.started : describeEvent(event).text;
    // The progress line shows the batches, which may be thousands.
    if (event.type === "backfill" && event.percent !== 100 && this.verbosity < 1) return;
    if (this.verbosity < (event.type === "target" && event.status === "failed" ? 0 : needed)) return;
    const { level, text } = describeEvent(event);
    // A command may plan more than once.
    if (event.type === "warning" && this.warned.size === this.warned.add(text).size) return;
    this.erase();
    if (level === "warn") printWarning(text);
    else if (event.type === "finish" && !this.json && !inFleet) print(text);
    else note(noteColours.dim(harmless(text)));
  };

  get showsStatements(): boolean {
    return this.verbosity >= (NEEDED.statement ?? 0);
  }

  /** Says which database the command works on, to a person at a terminal or with -v. */
  name(target: string): void {
    if (this.verbosity >= (this.animated ? 0 : 1)) note(noteColours.dim(harmless(`Database: ${target}`)));
  }

  /** Starts a progress line for a fleet, which counts targets and not migrations. */
  follow(doing: string): void {
    this.doing = doing;
    this.start(doing);
  }

  /** Lets each warning be shown again, for the next of a series of runs. */
  forgetWarnings(): void {
    this.warned.clear();
  }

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
    this.activity = activity;
    this.started = activity;
    const started = Date.now();
    let frame = 0;
    const show = (): void => {
      const text = `${this.activity}, ${Math.floor((Date.now() - started) / 1000)} s so far`;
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
