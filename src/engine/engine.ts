import type { Backend, BackendFactory, ConnectOptions, Tenancy } from "./backend.js";
import type { Toolkit } from "./toolkit.js";

/** A library through which an application reaches an engine, and whose open handle can serve as the `database`. */
export interface Driver {
  /** The name under which users know the driver, such as its package's. */
  name: string;
  /** Whether the handle is this driver's. The check looks at the handle's shape, and must not load the driver. */
  recognises(handle: object): boolean;
  /** Loads the code that turns a recognised handle into a backend. */
  load(): Promise<{ borrow(handle: never, options: ConnectOptions): Promise<Backend> }>;
}

/** Describes one engine. A descriptor is loaded at every start, so it imports the engine's code only on demand. */
export interface Engine {
  /** The URL schemes that the engine serves, in lower case. */
  schemes: readonly string[];
  drivers: readonly Driver[];
  /** Loads the code that connects to a URL. */
  load(): Promise<{ connect: BackendFactory }>;
  toolkit(): Promise<{ toolkit: Toolkit }>;
  tenancy?(): Promise<{ tenancy: Tenancy }>;
}
