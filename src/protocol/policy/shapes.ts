import { ambiguous, foldName } from "../call/values.ts";
import type { Expression } from "./expression.ts";
import { kindOf, spend, type Watcher } from "./guards.ts";

type Fields = Map<string, unknown>;
/** A name as it was sent, and the steps that a server may split it into: `t.amount` and `t[amount]` have two. */
type Name = { sent: string; steps: string[] };

/** The variables that hold the call's fields. */
export type Roots = { body: unknown; query: unknown; headers: unknown };

const indexes = new WeakMap<Fields, Map<string | undefined, Name[]>>();

/**
 * In CEL a field that is not where a condition looks is merely absent. These checks run at each place where it looks,
 * and refuse a call in which a server may find the field there all the same. What no condition reaches is left alone.
 */
export function watchShapes({ names, strings, fields }: Expression, roots: Roots): Omit<Watcher, "compare"> {
  const isRoot = (owner: unknown): boolean => Object.values(roots).includes(owner);
  const isSpelledOut = (name: string): boolean => names.has(name) || strings.has(name);

  function checkLookalikes(owner: Fields, wanted: string, alsoItself = false): void {
    const steps = stepsOf(wanted);
    const candidates = indexOf(owner).get(steps[0]) ?? [];
    spend(candidates.length);
    for (const name of candidates) {
      if (name.sent === wanted ? !alsoItself : isSpelledOut(name.sent)) continue;
      if (name.steps.some((step, at) => at < steps.length && step !== steps[at])) continue;
      if (name.steps.length < steps.length && typeof owner.get(name.sent) !== "object") continue;
      throw ambiguous(`a server may take its "${name.sent}" for "${wanted}", which the policy looks for`);
    }
  }

  function lookIn(owner: Fields, wanted: string): void {
    checkLookalikes(owner, wanted);
    // Many frameworks pour body and query into one bag.
    const other = owner === roots.body ? "query" : owner === roots.query && "body";
    if (other && roots[other] instanceof Map) checkLookalikes(roots[other], wanted, !fields.has(other));
  }

  return {
    field(owner, wanted) {
      if (owner instanceof Map) return lookIn(owner, wanted);
      // Null, or "" in a form, is how a client unsets an object. A plain object is the condition's own.
      const isUnset = owner === null || owner === "";
      if (isUnset ? owner !== roots.body : kindOf(owner) === "a map") return;
      throw ambiguous(
        `the policy looks for "${wanted}" in an object, and finds ${owner === null ? "null" : kindOf(owner)}`,
      );
    },
    search(owner, item) {
      if (!(owner instanceof Map) || typeof item !== "string") return;
      lookIn(owner, item);
      if (!isRoot(owner) && !owner.has(item) && [...owner.values()].includes(item)) throw standsForList();
    },
    loop(owner, readsValues) {
      if (!(owner instanceof Map)) return;
      spend(strings.size);
      for (const text of strings) if (/\w$/.test(text)) lookIn(owner, text);
      if (readsValues) return;
      for (const [name, value] of owner) {
        if (/^\d+$/.test(name) || (!isRoot(owner) && strings.has(value))) throw standsForList();
      }
    },
  };
}

/** CEL goes through an object's names. PHP goes through its values, and qs makes a list of `tags[5]=x`. */
function standsForList(): Error {
  return ambiguous("it holds an object where the policy may look for a list");
}

function stepsOf(name: string): string[] {
  return (name.match(/[^.[\]]+/g) ?? []).map(foldName);
}

/** An object's names, by their first step. */
function indexOf(owner: Fields): Map<string | undefined, Name[]> {
  let index = indexes.get(owner);
  if (index) return index;
  index = new Map();
  for (const sent of owner.keys()) {
    // PHP reads each dot or space in a name as an underscore.
    for (const spelling of new Set([sent, sent.trimStart().replace(/[. ]/g, "_")])) {
      const steps = stepsOf(spelling);
      const alike = index.get(steps[0]) ?? [];
      alike.push({ sent, steps });
      index.set(steps[0], alike);
    }
  }
  indexes.set(owner, index);
  return index;
}
