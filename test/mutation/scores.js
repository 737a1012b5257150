import { matchesGlob } from "node:path";
import { groups } from "./groups.js";

export const LEAST_SCORE = 90;

/** Prints each group's score, and fails the run if one is too low: in the total, a large group would hide a small one. */
function printScores({ files }) {
  const rows = groups.map(({ name, mutate }) => {
    const statuses = Object.entries(files)
      .filter(([path]) => mutate.some((pattern) => matchesGlob(path, pattern.split(":")[0])))
      .flatMap(([, { mutants }]) => mutants.map(({ status }) => status));
    const count = (wanted) => statuses.filter((status) => status === wanted).length;
    const [killed, timedOut, survived, uncovered] = ["Killed", "Timeout", "Survived", "NoCoverage"].map(count);
    const score = (100 * (killed + timedOut)) / (killed + timedOut + survived + uncovered);
    // A group with no mutants has no score, and fails too.
    if (!(score >= LEAST_SCORE)) process.exitCode = 1;
    const row = { mutants: statuses.length, killed, timedOut, survived, uncovered, score: Math.floor(score * 10) / 10 };
    return [name, row];
  });
  console.table(Object.fromEntries(rows));
}

export const strykerPlugins = [
  { kind: "Reporter", name: "groups", factory: () => ({ onMutationTestReportReady: printScores }) },
];
