// tiercache/model: curves, partitioners and trace readers. It does not load the addon.
export { type Curve, type CurvePoint, mergeCurves, missRatioAt } from './model/curve';
export { CurveModel, type CurveModelOptions } from './model/curves/curve-model';
export type { Demand, Partitioner } from './model/partition/demand';
export { type PartitionStrategy, createPartitioner } from './model/partition/partitioner';
export type { TraceBatch, TraceDetail } from './traces/batch';
export type { TraceReading } from './traces/reading-notes';
export { type Trace, type TraceOptions, openTrace } from './traces/trace';
