// What a task adds to a fingerprint. Fingerprints are in users' records, so this is a stored format.
import { withoutInsertions } from '../../conditions/site';
import type { Spelling } from '../../dag/step';
import type { Work } from '../user-code/call';

/**
 * What stands for the source of each of Headrace's own tasks. These texts are never run, and must never be edited:
 * that would make every interval of the pipelines that use them stale.
 */
const OWN_TASKS = {
  capture:
    '(_,run)=>{const{platform,passwordFor}=run.worker;constaddress=(0,postgres_url_1.requirePostgresUrl)(source.url);constpassword=address.password??passwordFor?.(address.url)??process.env.PGPASSWORD;return(0,capture_1.capture)(platform().engine,{...request,address:{...address,password}});}',
  'capture-log': 'capture-log',
  'advance-slot': 'advance-slot',
  'write-file': '(given)=>(0,write_1.writeToFile)(given,path,options).then(()=>path)',
  'maintain-database': 'async(_,run)=>work(awaitprepare(run))',
  'maintain-table': 'async(table,run)=>{const{maintainTable,job}=awaitprepare(run);returnmaintainTable(table,job);}',
};

export type OwnTask = keyof typeof OWN_TASKS;

export function sourceOf(work: Work, { code }: Spelling, own?: OwnTask): string {
  return own ? OWN_TASKS[own] : code(withoutInsertions(work.toString()));
}
