// The addon's calls for a cache's lists of field names. native/engine/region/shape_table.h explains them.

export interface ShapeCalls {
  shapeAt(cache: number, number: number): Buffer | undefined;
  offerShape(cache: number, shape: Uint8Array, timesWritten: number): number | undefined;
  adoptShape(cache: number, shape: Uint8Array): number | undefined;
}
