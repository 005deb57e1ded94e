import type { Sample } from "./measure.js";
import type { Row } from "./rows.js";

/** A Markdown table of the samples, which are by label. */
export function report({ title, entrants, by = "seconds" }: Row, samples: ReadonlyMap<string, Sample[]>): string {
  const values = (label: string, key: keyof Sample): number[] => (samples.get(label) ?? []).map((it) => it[key]);
  const lines = entrants.map(({ label, against = "", maxRatio, underMegabytes }) => {
    const seconds = values(label, "seconds");
    const peak = Math.max(...values(label, "megabytes"));
    const ratio = samples.has(against) ? median(values(label, by)) / median(values(against, by)) : undefined;
    const verdicts = [
      ...(maxRatio && ratio !== undefined ? [verdict(`at most ${maxRatio}×`, ratio <= maxRatio)] : []),
      ...(underMegabytes ? [verdict(`under ${underMegabytes} MB`, peak < underMegabytes)] : []),
    ];
    return [
      label,
      `${median(seconds).toFixed(3)} s`,
      `${Math.min(...seconds).toFixed(3)} to ${Math.max(...seconds).toFixed(3)} s`,
      `${median(values(label, "cpuSeconds")).toFixed(2)} s`,
      `${Math.round(peak)} MB`,
      ratio === undefined ? "" : `${ratio.toFixed(2)}×`,
      verdicts.join("; "),
    ];
  });
  const heading = ["", "Median", "Range", "Processor", "Peak memory", "Ratio", "Target"];
  const table = [heading, heading.map(() => "---"), ...lines].map((cells) => `| ${cells.join(" | ")} |`);
  return `## ${title}\n\n${table.join("\n")}\n`;
}

function verdict(target: string, met: boolean): string {
  return `${target}: ${met ? "met" : "MISSED"}`;
}

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? Number.NaN) + (sorted[Math.ceil(middle)] ?? Number.NaN)) / 2;
}
