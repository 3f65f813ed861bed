// Values that are kept on the JavaScript heap, to be copied or shared without being decoded again.
export { freezeDeeply } from './freeze';
export type { Part } from './parts';
export { type Ready, makeReady } from './tree';
export { weigh } from './weigh';
