import { type ASTNode, Environment, type ParseResult } from "@marcbachmann/cel-js";
import { QuorateError } from "../../../programs-client/error.ts";
import { memoize } from "../../../programs-client/memoize.ts";
import { compileRegex, withGuards } from "./guards.ts";
import { LIMITS } from "./limits.ts";

/** A checked CEL expression, and what it looks at. */
export type Expression = {
  source: string;
  result: "bool" | "int";
  program: ParseResult;
  /** Each variable that it uses, with the fields that it names directly on that variable. */
  fields: Map<string, Set<string>>;
  /** Every field name and string literal in it. */
  names: Set<string>;
  strings: Set<string>;
};

const LOOPS = ["all", "exists", "exists_one", "filter", "map"];
const GUARDED = ["int", "double", "matches"];
const PLAIN = "size string bool type dyn startsWith endsWith contains lowerAscii upperAscii trim split substring".split(
  " ",
);

function environment(maxAstNodes: number): Environment {
  return new Environment({ homogeneousAggregateLiterals: false, limits: { maxAstNodes, maxDepth: maxAstNodes } })
    .registerVariable("body", "dyn")
    .registerVariable("query", "map<string, dyn>")
    .registerVariable("headers", "map<string, string>")
    .registerVariable("params", "map<string, string>")
    .registerVariable("method", "string")
    .registerVariable("path", "string");
}

const asWritten = environment(LIMITS.expressionNodes);
const guarded = withGuards(environment(LIMITS.expressionNodes * 8));

function refuse(message: string): never {
  throw new QuorateError("invalid_policy", message);
}

/** Type-checks an expression as written, then compiles a copy in which every step is guarded and counted. */
export const compileExpression: (source: string, result: Expression["result"]) => Expression = memoize(
  (source, result) => {
    if (source.length > LIMITS.expressionLength) refuse(`is over ${LIMITS.expressionLength} characters`);
    const { valid, type, error } = asWritten.check(source);
    if (!valid) refuse(`does not compile: ${error?.summary ?? error?.message}`);
    if (type !== result && type !== "dyn") refuse(`must give ${result === "bool" ? "true or false" : "an integer"}`);
    const uses: Uses = { fields: new Map(), names: new Set(), strings: new Set() };
    const program = guarded.parse(rewrite(asWritten.parse(source).ast, uses, 0));
    const check = program.check();
    if (!check.valid) refuse(`does not compile: ${check.error?.summary}`);
    for (const name of uses.fields.get("headers") ?? []) {
      if (name !== name.toLowerCase()) refuse(`must name the header ${name} in lower case`);
    }
    return { source, result, program, ...uses };
  },
);

type Uses = Pick<Expression, "fields" | "names" | "strings">;

function pledged(text: string): string {
  return `(pledge() ? redeemed(${text}) : dyn(null))`;
}

function rewrite(root: ASTNode, uses: Uses, loops: number): string {
  const note = (owner: ASTNode, field: unknown): void => {
    if (typeof field !== "string") return;
    uses.names.add(field);
    if (owner.op === "id") uses.fields.get(owner.args)?.add(field);
  };
  const counted = (node: ASTNode): string => `counted(${print(node)})`;
  const list = (nodes: ASTNode[]): string => nodes.map(counted).join(", ");
  // Picking one field costs the same however large its owner is.
  const owner = (node: ASTNode): string => (["id", ".", "[]"].includes(node.op) ? print(node) : counted(node));

  function call(name: string, args: ASTNode[], receiver?: ASTNode): string {
    const [first, ...others] = args;
    const on = receiver ? `${counted(receiver)}.` : "";
    if (name === "has" && first && !receiver) return `has(${print(first)})`;
    if (LOOPS.includes(name) && first?.op === "id") {
      if (loops >= LIMITS.loopNesting) refuse(`nests loops more than ${LIMITS.loopNesting} deep`);
      return `${on}${name}(${first.args}, ${others.map((step) => pledged(rewrite(step, uses, loops + 1))).join(", ")})`;
    }
    if (name === "matches") {
      const pattern = args.at(-1);
      if (pattern?.op !== "value" || typeof pattern.args !== "string") refuse("must give matches a literal pattern");
      compileRegex(pattern.args);
    }
    if (GUARDED.includes(name)) return `guarded_${name}(${receiver ? on.replace(/\.$/, ", ") : ""}${list(args)})`;
    return PLAIN.includes(name) ? `${on}${name}(${list(args)})` : refuse(`uses ${name}(), which is not available`);
  }

  function print(node: ASTNode): string {
    switch (node.op) {
      case "value":
        if (typeof node.args === "string") uses.strings.add(node.args);
        return node.input.slice(node.start, node.end);
      case "id":
        if (!uses.fields.has(node.args)) uses.fields.set(node.args, new Set());
        return node.args;
      case ".":
      case "[]": {
        const [target, key] = node.args;
        const text = owner(target);
        note(target, typeof key === "string" ? key : key.op === "value" && key.args);
        return typeof key === "string" ? `${text}.${key}` : `${text}[${counted(key)}]`;
      }
      case "call":
        return call(node.args[0], node.args[1]);
      case "rcall":
        return call(node.args[0], node.args[2], node.args[1]);
      case "list":
        return `[${list(node.args)}]`;
      case "map":
        return `{${node.args.map((entry) => entry.map(counted).join(": ")).join(", ")}}`;
      case "?:":
        return `${counted(node.args[0])} ? ${counted(node.args[1])} : ${counted(node.args[2])}`;
      case "!_":
      case "-_":
        return `${node.op[0]}${counted(node.args)}`;
      case "==":
      case "!=":
        return `${node.op === "!=" ? "!" : ""}guarded_equal(${list(node.args)})`;
      case "&&":
      case "||":
        return node.args.map(counted).map(pledged).join(` ${node.op} `);
      case "in": {
        const text = `guarded_in(${list(node.args)})`;
        note(node.args[1], node.args[0].op === "value" && node.args[0].args);
        return text;
      }
      case ".?":
      case "[?]":
        return refuse("uses optional fields. Use has()");
      default:
        return node.args.map(counted).join(` ${node.op} `);
    }
  }
  return counted(root);
}
