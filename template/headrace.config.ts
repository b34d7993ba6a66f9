import { defineConfig } from 'headrace';
import { dailyRevenue } from './pipelines/daily-revenue';

export default defineConfig({ pipelines: [dailyRevenue] });
