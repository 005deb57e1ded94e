import { MigrateError, messageOf } from "../../errors.js";
import { isHook } from "../../migration.js";
import { resolveBaselines } from "../../plan/resolve-baselines.js";
import { statusOf } from "../../plan/status.js";
import { binderOf, withSamples } from "../../run/binder.js";
import { resolveParameters } from "../../run/parameters.js";
import { findScratchSetup, optionalTarget, type ScratchOptions, scratchSetupOn } from "../../schema/scratch/setup.js";
import { readCatalog } from "../../sources/catalog.js";
import type { Project } from "../../sources/project.js";
import { projectOf } from "../../sources/project.js";
import { someNames } from "../../text/some-names.js";
import { type Options, openContext, readView } from "../project.js";
import { checkApplication } from "./application.js";
import { chooseToolkit } from "./engine.js";
import { type Finding, fromError } from "./finding.js";
import { ignoredRules } from "./ignored-rules.js";
import { tryOtherOrders } from "./orders.js";
import { replay } from "./replay.js";
import { checkStatements } from "./rules.js";
import { checkStructure } from "./structure.js";

export interface ValidateOptions extends Options, ScratchOptions {
  /**
   * The engine that the SQL is for: "postgresql", "sqlite", "mysql", or the URL scheme of a backend that has a toolkit.
   * Default: the engine of the database.
   */
  engine?: string | undefined;
  /** If true, the migrations are also run, on scratch databases. */
  replay?: boolean | undefined;
  /** If true, warnings fail the validation too. */
  strict?: boolean | undefined;
  /** The rules to turn off, besides those of the setting `validate_ignore`. */
  ignore?: readonly string[] | undefined;
}

export interface ValidateResult {
  /** True if no finding is an error or, with `strict`, a warning. */
  ok: boolean;
  /** The findings, sorted by migration in plan order. */
  findings: Finding[];
}

const HISTORY_DEADLINE_MS = 5000;

/**
 * Checks the migrations for faults such as syntax errors, broken dependencies and data loss. The call needs no server
 * unless `replay` is set, and never changes the database.
 */
export async function validate(options: ValidateOptions = {}): Promise<ValidateResult> {
  const context = await openContext(options);
  const ignored = ignoredRules(context, options.ignore);
  const catalog = await readCatalog(context.settings, options.migrations, context.emit, options.engine).catch(
    (error: unknown) => fromError(undefined, error),
  );
  if ("rule" in catalog) return { ok: false, findings: [catalog] };
  const project = projectOf(context, catalog);

  const { graph, readable, findings } = await checkStructure(catalog.migrations);
  for (const hook of catalog.hooks)
    await hook.load().then(
      () => readable.push(hook),
      (error: unknown) => findings.push(fromError(hook, error)),
    );
  const sound = findings.every(({ severity }) => severity !== "error");
  const setup = options.replay ? await findScratchSetup(context.settings, options) : undefined;
  const toolkit = setup?.toolkit ?? (await chooseToolkit(context, options.engine, readable));
  const parameters = resolveParameters(project, options.parameters);
  const bound = binderOf(project, withSamples(parameters));
  const checked = await checkStatements(readable, toolkit, context.settings.root, bound, parameters.values);
  // A module's versions only go forward.
  findings.push(...checked.findings.filter(({ rule }) => rule !== "missing-rollback" || catalog.releases.length === 0));
  const application = await checkApplication(project, toolkit, bound);
  findings.push(...application.findings);
  if (!toolkit.syntaxChecker) {
    const message = `The syntax of the SQL is not checked: the toolkit for ${toolkit.name} has no checkSyntax().`;
    context.emit({ type: "warning", message });
  }
  if (toolkit.hazards && !checked.linted) {
    context.emit({
      type: "notice",
      message: "Squawk, a linter for PostgreSQL, is not installed, so locking hazards are not checked.",
    });
  }

  // A database that was named and cannot be reached stops the command before anything is replayed.
  const applied = sound ? await appliedIds(project, options) : undefined;
  const errors = findings.filter(({ severity, rule }) => severity === "error" && !ignored.has(rule));
  if (options.replay && errors.some((it) => !checked.inRollbacks.has(it))) {
    context.emit({
      type: "warning",
      message: "Nothing was replayed, since an error keeps a migration from being applied.",
    });
  } else if (options.replay) {
    const replaySetup = setup ?? scratchSetupOn(undefined, toolkit, options.parameters ?? {});
    const forwardOnly = new Set(errors.map(({ migration }) => migration));
    if (forwardOnly.size > 0) {
      const ids = someNames([...forwardOnly].filter((id) => typeof id === "string"));
      const message = `The replay leaves out each rollback that has an error, and runs the rest. Left out: ${ids}`;
      context.emit({ type: "warning", message });
    }
    // A replay starts on an empty database, and so at the latest baseline.
    const fromEmpty = resolveBaselines(catalog.migrations, { applied: new Map(), partial: new Map() });
    const { graph: built } = await checkStructure(fromEmpty);
    const replayed = await replay(project, replaySetup, {
      listed: built.ordered.map(({ migration }) => migration),
      hooks: [...application.create, ...catalog.hooks],
      forwardOnly,
    });
    findings.push(...replayed.findings);
    if (replayed.complete && !(ignored.has("undeclared-dependency") && ignored.has("order-matters")))
      findings.push(...(await tryOtherOrders(project, replaySetup, built)));
  }

  const rank = new Map([...graph.ordered, ...catalog.hooks].map(({ id }, index) => [id, index]));
  const rankOf = ({ migration }: Finding): number => rank.get(migration ?? "") ?? -1;
  const shown = findings
    .filter(({ rule }) => !ignored.has(rule))
    .filter(
      ({ severity, rule, migration }) =>
        severity === "error" || rule === "several-heads" || !applied?.has(migration ?? ""),
    )
    // Whether `apply` would refuse such a file is known only once a database has said that the file is pending.
    .map(
      (it): Finding =>
        applied && it.rule === "runs-forwards" && !isHook(it.migration ?? "") ? { ...it, severity: "error" } : it,
    )
    .sort((a, b) => rankOf(a) - rankOf(b) || Number(a.file?.length) - Number(b.file?.length) || a.line - b.line);
  const failing = options.strict ? ["error", "warning"] : ["error"];
  return { ok: !shown.some(({ severity }) => failing.includes(severity)), findings: shown };
}

/** Nothing if no database says. A database that only the config names may well be out of reach, as in CI. */
async function appliedIds(project: Project, options: Options): Promise<Set<string> | undefined> {
  if (!optionalTarget(project.settings)) return undefined;
  const deadline = AbortSignal.timeout(project.settings.waitMs + HISTORY_DEADLINE_MS);
  try {
    const { history } = await readView({
      ...project,
      signal: AbortSignal.any([deadline, ...(project.signal ? [project.signal] : [])]),
    });
    return new Set(project.ids.filter((id) => statusOf(id, history) === "applied"));
  } catch (error) {
    const unreachable = error instanceof MigrateError && error.code === "CONNECTION_FAILED";
    if (!deadline.aborted && (!unreachable || options.database !== undefined)) throw error;
    const why = deadline.aborted ? "The database did not answer." : messageOf(error);
    project.emit({
      type: "warning",
      message: `The history could not be read, so every migration is checked as if it were unapplied. ${why}`,
    });
    return undefined;
  }
}
