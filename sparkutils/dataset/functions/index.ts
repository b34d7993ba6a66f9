export * from './aggregate';
export * from './conditional';
