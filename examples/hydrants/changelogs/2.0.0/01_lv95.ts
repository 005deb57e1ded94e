import { changeSrid } from "slinky-migrate/gis";

// The step is skipped in a database that was installed with another SRID than 21781.
export const steps = [
  changeSrid({ schemas: ["hydrants_data"], from: 21781, to: 2056, grid: "CHENYX06a.gsb", parameter: "SRID" }),
];
