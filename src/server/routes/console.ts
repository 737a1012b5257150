import type { Services } from "../app-context.ts";
import type { App } from "./describe.ts";

export function consoleRoutes(_app: App, _services: Services): void {}
