// The entry point "slinky-migrate/gis". Nothing else in the package loads this folder, except on demand.

