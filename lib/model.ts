// tiercache/model: curves, partitioners and trace readers. It does not load the addon.
export { type Curve, type CurvePoint, mergeCurves, missRatioAt } from './curve';
export { CurveModel, type CurveModelOptions } from './curves/curve-model';
export type { Demand, Partitioner } from './partition/demand';
export { type PartitionStrategy, createPartitioner } from './partition/partitioner';
export type { TraceBatch, TraceDetail } from '../traces/batch';
export { type Trace, type TraceOptions, openTrace } from '../traces/trace';
