import type { Backend, ConnectOptions } from "../src/engine/backend.js";
import type { Driver, Engine } from "../src/engine/engine.js";
import { MigrateError } from "../src/errors.js";
import { ORMS } from "./orms/index.js";
import type { Orm } from "./orms/orm.js";

/** The way to the database behind an object that a caller has passed as the `database`. */
export interface HandleAccess {
  engine: Engine;
  /** The most connections that can be had at once, if the object is a pool or has one. */
  poolSize: number | undefined;
  /** Opens a backend on a borrowed connection. */
  open(options: ConnectOptions): Promise<Backend>;
}

interface Choice {
  engine: Engine;
  driver: Driver;
}

/** Recognises a driver's handle or an ORM's instance. Any other object is refused, with advice on what to pass. */
export function accessThrough(handle: object, engines: readonly Engine[]): HandleAccess {
  const choices = engines.flatMap((engine) => engine.drivers.map((driver) => ({ engine, driver })));
  const orm = ORMS.find(({ recognises }) => recognises(handle));
  const access = orm ? throughOrm(orm, handle, choices) : throughDriver(handle, choices);
  if (access) return access;
  if ("then" in handle) throw new MigrateError("USAGE", '"database" is a promise. Await it, and pass its result.');
  const names = choices.map(({ driver }) => driver.name).join(", ");
  const problem = orm ? `This ${orm.name} instance uses a driver that cannot run migrations. ` : "";
  throw new MigrateError("USAGE", `${problem}"database" must be a URL, or an open handle of one of: ${names}.`);
}

function throughDriver(handle: object, choices: readonly Choice[]): HandleAccess | undefined {
  const choice = choices.find(({ driver }) => driver.recognises(handle));
  return (
    choice && {
      engine: choice.engine,
      poolSize: choice.engine.tenancy?.poolSize?.(handle),
      open: async (options) => (await choice.driver.load()).borrow(handle as never, options),
    }
  );
}

function throughOrm({ name, reach }: Orm, instance: object, choices: readonly Choice[]): HandleAccess | undefined {
  const way = reach(instance as never);
  if ("advice" in way) {
    throw new MigrateError("USAGE", `This ${name} instance gives no access to its connection. ${way.advice}`);
  }
  if ("handle" in way) return throughDriver(way.handle, choices);
  const { lender } = way;
  const choice = choices.find(({ driver }) => driver.name === lender.driver);
  if (!choice) {
    const problem = `This ${name} instance uses the driver ${lender.driver}, which cannot run migrations.`;
    throw new MigrateError("USAGE", `${problem} Pass the database's URL.`);
  }
  return {
    engine: choice.engine,
    poolSize: lender.size,
    open: async (options) => (await import("./orms/borrow.js")).borrowFrom(lender, choice.driver, options),
  };
}
