// tiercache/model: the models that size tenants, for use on their own. It does not load the addon.
export { type Curve, type CurvePoint, mergeCurves, missRatioAt } from './curve';
export { CurveModel, type CurveModelOptions } from './curves/curve-model';
export type { Demand, Partitioner } from './partition/demand';
export { type PartitionStrategy, createPartitioner } from './partition/partitioner';
