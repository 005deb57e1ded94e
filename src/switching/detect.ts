import type { Project } from "../api/project.js";
import type { History } from "../history/history.js";
import type { Store } from "../history/tables.js";

export async function refuseForeignHistory(_store: Store, _history: History, _project: Project): Promise<void> {}
