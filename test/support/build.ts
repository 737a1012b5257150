import { execSync } from "node:child_process";

/** Tests that start `quorate` as a process run the built package. Those in a browser build the console themselves. */
export default function build() {
  execSync("npm run --silent build:node", { stdio: "inherit" });
}
