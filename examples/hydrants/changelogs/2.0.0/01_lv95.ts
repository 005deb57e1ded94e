import { changeSrid } from "slinky-migrate/gis";

// Moves every geometry from the old Swiss coordinate system (SRID 21781) to the current one (SRID 2056).
// The step is skipped in a database that was installed with an SRID other than 21781.
export const steps = [
  changeSrid({ schemas: ["hydrants_data"], from: 21781, to: 2056, grid: "CHENYX06a.gsb", parameter: "SRID" }),
];
