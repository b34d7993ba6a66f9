// The program of a worker's child processes.
import { serveTasks } from '../steps/user-code/processes/serve';
import { loadProject } from '../workers/project';

void serveTasks(async ({ folder, sources }) => {
  const { pipelines } = await loadProject(folder, sources);
  return pipelines ?? (await import('../pipelines/index.js')).shipped;
});
