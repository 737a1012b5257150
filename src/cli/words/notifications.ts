import type { Command } from "commander";

export function addNotifications(_program: Command): void {}
