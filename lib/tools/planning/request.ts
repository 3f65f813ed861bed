// One row of a trace, as the tools replay it.
import type { TraceDetail, TraceKey } from '../../traces/batch';

/** The object is reused. */
export interface Request {
  /** Its place in `Workload.tenants`. */
  tenant: number;
  key: TraceKey;
  /** Of key and value; 0 if the trace does not say. */
  size: number;
  /** Whether a later request may tell the size of the value, which this one does not. */
  lacksSize: boolean;
  operation: TraceDetail['operation'];
  count: number;
  time: number;
  /** When a value that it stores expires. */
  deadline: number;
}

export function blankRequest(): Request {
  return {
    tenant: 0,
    key: 0,
    size: 0,
    lacksSize: false,
    operation: 'read',
    count: 1,
    time: 0,
    deadline: Infinity,
  };
}

/** The size of a request's key and value. A `valueSize` that is given replaces the trace's. */
export function sizeOf(
  { key, size }: Request,
  valueSize: number | undefined,
  usual: number,
): number {
  return valueSize === undefined && size > 0 ? size : String(key).length + (valueSize ?? usual);
}
