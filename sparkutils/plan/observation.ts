import { walk } from './expression';
import { inputsOf, type Plan } from './plan';

/** The names of a plan's `observe` nodes through which each row passes once, so that their metrics can be believed. */
export function observedOnce(plan: Plan): Set<string> {
  const once = new Map<string, boolean>();
  const visit = (node: Plan, reliable: boolean) => {
    if (node.kind === 'observe') once.set(node.name, reliable && !once.has(node.name));
    for (const input of inputsOf(node)) visit(input, reliable && readsOnce(node));
  };
  visit(plan, true);
  return new Set([...once].flatMap(([name, reliable]) => (reliable ? name : [])));
}

/** A limit stops early, a sort first samples its input, and a join with no equality may go over one side many times. */
function readsOnce(node: Plan): boolean {
  if (node.kind !== 'join') return node.kind !== 'limit' && node.kind !== 'sort';
  const parts = node.on ? [...walk(node.on)] : [];
  const calls = (...names: string[]) => parts.some((part) => part.kind === 'call' && names.includes(part.name));
  return calls('=', '<=>') && !calls('or', 'not');
}
