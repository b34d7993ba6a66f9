import { installGuard } from '../../conditions/guard';
import { closeConnections } from '../connections';
import { matchers } from '../matchers';

declare const expect: { extend(matchers: object): void };
declare const afterAll: (hook: () => Promise<void>) => void;

installGuard();
expect.extend(matchers);
afterAll(closeConnections);
