// The heap tier's values, which are copied or shared without being decoded again.
export { freezeDeeply } from './freeze';
export type { Part } from './parts';
export { type Template, makeTemplate } from './template';
export { weigh } from './weigh';
