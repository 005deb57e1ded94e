import { multipleInheritance } from "slinky-migrate/gis";

export default multipleInheritance(new URL("fittings.yaml", import.meta.url));
