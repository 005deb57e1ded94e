import { loadBuild } from "./load-build.js";

loadBuild("worker.cjs");
