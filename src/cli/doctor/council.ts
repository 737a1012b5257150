import type { Multisig } from "../../../programs-client/accounts.ts";
import type { Address } from "../../../programs-client/address.ts";
import type { Rpc } from "../../../programs-client/rpc.ts";
import { readCouncil, requirePolicy } from "../../ledger/council.ts";
import { isExecutor, laneTerms } from "../../protocol/lane.ts";
import { misfit } from "../../protocol/placement.ts";
import { demandOf, describeRule } from "../../protocol/policy/demand.ts";
import type { Executor, PolicyDocument, Service } from "../../protocol/policy/document.ts";
import { formatTime } from "../render-subject.ts";
import { type Chart, type Check, causeOf } from "./check.ts";
import type { HeldSecret, Patient } from "./patient.ts";

const EXPIRING_SECONDS = 7 * 86_400;

/** Checks the policy that the chain has in force, and a secret for each of its services. */
export async function examineCouncil(chart: Chart, rpc: Rpc, address: Address, patient: Patient): Promise<void> {
  const { holdings, executor } = patient;
  const found = await chart.attempt("policy", async () => {
    const state = await readCouncil(rpc, address);
    const { sequence, hash } = requirePolicy(state);
    if (holdings) return { ...state, holdings, policy: await holdings.policy(address, hash) };
    chart.note("policy", "skipped", `Policy ${sequence} is in force, but the gateway's copy is out of reach.`);
    return undefined;
  });
  if (!found) return chart.note("secrets", "skipped", "The policy's services are not known.");
  const { council, policy, now } = found;
  const faults = [...(executor ? executorFaults(council, policy, executor) : []), ...ruleFaults(council, policy)];
  for (const fault of faults) chart.note("policy", "fault", fault);
  if (faults.length === 0) {
    const named = executor ? ", and it names this executor" : "";
    chart.note("policy", "ok", `Policy ${policy.sequence} is in force and held. Its rules can be met${named}.`);
  }

  await chart.attempt("secrets", async () => {
    const held = await found.holdings.secrets(address);
    const services = Object.entries(policy.services).filter(([, { auth }]) => auth !== "none");
    if (services.length === 0) chart.note("secrets", "ok", "No service needs one.");
    for (const [name, service] of services) {
      const secret = held.find((each) => each.service === name);
      const [status, message] = judgeSecret(name, service, secret, now);
      chart.note("secrets", status, `${name}: ${message}`);
    }
  });
}

function executorFaults(council: Multisig, policy: PolicyDocument, { address, boxKey }: Executor): string[] {
  const named = policy.executors.find((each) => each.address === address);
  const mend = `Propose a policy whose \`executors\` has address ${address} with boxKey ${boxKey}.`;
  const faults: string[] = [];
  if (!named) faults.push(`The policy does not name this gateway's executor. ${mend}`);
  else if (named.boxKey !== boxKey) faults.push(`The policy has secrets sealed to a key that is not this one. ${mend}`);
  if (!isExecutor(council, address))
    faults.push(`${address} is not seated as an executor. Make it a member that can execute and cannot vote.`);
  return faults;
}

function ruleFaults(council: Multisig, policy: PolicyDocument): string[] {
  return policy.rules.flatMap((rule, at) => {
    try {
      if (!rule.deny) laneTerms(council, policy, demandOf([rule]));
      return [];
    } catch (error) {
      return [`Rule ${at + 1} (${describeRule(rule)}) cannot be met. ${causeOf(error)}`];
    }
  });
}

function judgeSecret(
  name: string,
  service: Service,
  secret: HeldSecret | undefined,
  now: number,
): [Check["status"], string] {
  const add = `A voter runs \`quorate secret add ${name}\`.`;
  if (!secret) return ["fault", `It has no secret. ${add}`];
  const { origin } = new URL(service.url);
  if (secret.origin !== origin) return ["fault", `Its secret is for ${secret.origin}, not ${origin}. ${add}`];
  const unfit = misfit(service, secret.placement);
  if (unfit) return ["fault", unfit];
  try {
    secret.open?.();
  } catch (error) {
    return ["fault", causeOf(error)];
  }
  const { expiresAt } = secret;
  if (expiresAt !== null && expiresAt <= now)
    return ["fault", `Its secret expired at ${formatTime(expiresAt)}. ${add}`];
  if (expiresAt !== null && expiresAt - now < EXPIRING_SECONDS)
    return ["warning", `Its secret expires at ${formatTime(expiresAt)}. ${add}`];
  return ["ok", secret.open ? "Its secret opens and fits." : "Its secret fits. Opening it takes the gateway's keys."];
}
