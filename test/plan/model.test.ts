import { expect, test } from "vitest";
import { apply, history, mark, rollback, unmark } from "../../src/index.js";
import { ALL, onEngines } from "../support/engines.js";
import { idsOf } from "../support/project.js";
import { randomFrom, randomGraph } from "../support/random.js";

const IDS = ["a", "b", "c", "d", "e", "f", "g", "h"];

/** The rules, stated as slowly and plainly as they can be. */
class Model {
  /** Oldest first. */
  applied: string[] = [];
  /** For each id: the times it ran, less the times it was rolled back. */
  balance = new Map(IDS.map((id) => [id, 0]));

  constructor(private graph: Map<string, string[]>) {}

  run(command: string, revision: string | undefined, count: number) {
    const forward = command === "apply" || command === "mark";
    const related = (id) => !revision || (forward ? this.reaches(revision, id) : this.reaches(id, revision));
    const candidates = forward ? IDS.filter((id) => !this.applied.includes(id)) : this.applied.toReversed();
    const chosen = candidates.filter(related);
    const done = [];
    while (chosen.length > 0 && done.length !== count) {
      const next = forward
        ? chosen.find((id) => !this.graph.get(id).some((other) => chosen.includes(other)))
        : chosen[0];
      done.push(...chosen.splice(chosen.indexOf(next), 1));
    }
    this.applied = forward ? [...this.applied, ...done] : this.applied.filter((id) => !done.includes(id));
    const change = { apply: 1, rollback: -1 }[command] ?? 0;
    for (const id of done) this.balance.set(id, this.balance.get(id) + change);
    return done;
  }

  private reaches(from: string, to: string) {
    return from === to || this.graph.get(from).some((id) => this.reaches(id, to));
  }
}

onEngines(ALL, (create, engine) => {
  test.each(engine === "sqlite" ? [1, 2, 3, 4, 5, 6] : [7, 8])(
    "random commands on graph %i do as the model does",
    async (seed) => {
      const random = randomFrom(seed);
      const graph = randomGraph(random, IDS);
      const db = await create();
      await db.query("CREATE TABLE balance (id VARCHAR(1), n INT)");
      await db.query(`INSERT INTO balance VALUES ${IDS.map((id) => `('${id}', 0)`).join(", ")}`);
      const migrations = IDS.map((id) => ({
        id,
        depends: graph.get(id),
        transactional: random.below(3) > 0,
        apply: `UPDATE balance SET n = n + 1 WHERE id = '${id}'; SELECT 1`,
        rollback: `UPDATE balance SET n = n - 1 WHERE id = '${id}'; SELECT 1`,
      }));
      const options = { database: db.url, migrations };
      const model = new Model(graph);
      for (let round = 0; round < 30; round++) {
        const [name, command] = random.pick(Object.entries({ apply, rollback, mark, unmark }));
        const [revision, count] = [random.pick([undefined, random.pick(IDS)]), random.pick([-1, -1, 1, 2, 3])];
        const label = `round ${round}: ${name} -r ${revision} --count ${count}`;
        expect(idsOf(await command({ ...options, revision, count })), label).toEqual(model.run(name, revision, count));
        expect(await db.applied(), label).toEqual(model.applied.toSorted());
        expect(await db.column("SELECT n FROM balance ORDER BY id"), label).toEqual([...model.balance.values()]);
      }
      const reported = (await history(options)).filter(({ status }) => status !== "unapplied");
      expect(reported.map(({ id, status }) => `${id} ${status}`).sort()).toEqual(
        model.applied.map((id) => `${id} applied`).sort(),
      );
    },
  );
});
