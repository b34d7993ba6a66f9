import { defineConfig } from 'headrace';

export default defineConfig({ pipelines: 'pipelines/**/*.ts' });
