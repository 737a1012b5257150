import { execSync } from "node:child_process";

/** Tests that start `quorate` as a process run the built package, so build it first. */
export default function build() {
  execSync("npm run --silent build:node", { stdio: "inherit" });
}
