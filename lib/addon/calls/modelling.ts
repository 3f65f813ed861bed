// What the engine tells the modeller, and what it is told in return.
// native/engine/tenancy/model_port.h explains the calls.

/**
 * A pool is the engine's record of a tenant or of one of its penalty classes. A class has the
 * name and bounds of its tenant, whose id is `tenantId`.
 */
export interface SurveyedPool {
  id: number;
  tenantId: number;
  name: string;
  policy: number;
  samples: number;
  hasPenaltyClasses: boolean;
  ordered: boolean;
  curveIsWanted: boolean;
  reads: number;
  misses: number;
  entries: number;
  bytes: number;
  /** The part of `bytes` that is in the fast tier. */
  fastBytes: number;
  /** What its entries would take beyond `bytes` if none were compressed. */
  savedBytes: number;
  min: number;
  max: number;
  fixedBudget: number;
  budget: number;
  sampledBelow: number;
  missCost: number;
  isCostHinted: boolean;
  ttl: number;
}

export interface Survey {
  pools: SurveyedPool[];
  fastBytes: number;
  slowBytes: number;
  maxEntries: number;
  /**
   * The ticket of the latest request. `rebalanceTicket` is that of the latest request for new
   * budgets.
   */
  ticket: number;
  rebalanceTicket: number;
  hadModeller: boolean;
}

export interface Decision {
  id: number;
  budget: number;
  fastBudget: number;
  samples: number;
}

export interface ModellingCalls {
  borrow(cache: number): void;

  requestModel(cache: number, tenant: number): number;
  isServed(cache: number, ticket: number): boolean;
  readCurve(cache: number, tenant: number): Float64Array;
  claimModelling(cache: number): boolean;
  resignModelling(cache: number): void;
  waitForSamples(cache: number, milliseconds: number): void;
  /**
   * Moves samples into `exchange.bytes`, and returns their count. `header[0]` then says whether
   * requests are waiting, and `header[1]` how many samples were lost.
   */
  takeSamples(cache: number): number;
  recordSamples(
    cache: number,
    below: number,
    cursor: number,
  ): { count: number; lost: number; cursor: number };
  survey(cache: number): Survey;
  setSampling(cache: number, tenant: number, sampledBelow: number): void;
  decide(cache: number, decisions: readonly Decision[]): void;
  publishCurve(cache: number, tenant: number, pairs: Float64Array): void;
  serve(cache: number, ticket: number): void;
}
