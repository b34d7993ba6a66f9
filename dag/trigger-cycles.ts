import type { Pipeline } from './pipeline';

/** Pipelines that would trigger or run each other for ever, in order and back to the first; or undefined if there are none. */
export function triggerCycle(pipelines: readonly Pipeline[]): string[] | undefined {
  const triggers = (from: Pipeline, to: Pipeline) =>
    from.children.includes(to) ||
    to.options.triggeredBy?.some(({ name }) => from.outputs.some((output) => output.name === name));
  const cleared = new Set<Pipeline>();

  function follow(current: Pipeline, path: readonly Pipeline[]): string[] | undefined {
    if (path.includes(current)) return [...path.slice(path.indexOf(current)), current].map(({ name }) => name);
    if (cleared.has(current)) return undefined;
    cleared.add(current);
    return firstCycle(
      pipelines.filter((next) => triggers(current, next)),
      [...path, current],
    );
  }
  const firstCycle = (starts: readonly Pipeline[], path: readonly Pipeline[]) =>
    starts.map((start) => follow(start, path)).find(Boolean);
  return firstCycle(pipelines, []);
}
